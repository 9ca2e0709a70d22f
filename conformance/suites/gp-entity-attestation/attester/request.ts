/** The claims of a request (5.3), and prompts (6.1.2). */
import { lookUp, type Value, valueOf } from "../../../../reference/common/cbor/mod.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import { type ClaimMap, pathsOf, type Prompt, valueAt } from "../../../../reference/gp-entity-attestation/prompts.ts";
import { show } from "../../../engine/mod.ts";
import type { Driver, Evidence } from "./driver.ts";
import { test } from "./shape.ts";

const LOCATION = 264;
const SUBMODS = 266;

/** Claims that a request may not take away: the nonce, the ids on which others depend, and the submodules. */
const KEPT: readonly Value[] = [10, 258, 259, 270, SUBMODS];

const mapOf = ({ payload }: Evidence): ClaimMap => valueOf(payload) as ClaimMap;
const isKey = (key: Value): key is number => typeof key === "number" && key >= 0;
const has = (claims: ClaimMap, prompt: Prompt): boolean =>
  pathsOf(prompt).every((path) => valueAt(claims, path) !== undefined);

/** A prompt of each of the three forms, as far as the claims give something optional for it to name. */
function promptsFor(claims: ClaimMap, { claimKeys }: Driver): Prompt[] {
  const spare = (set: Value): number | undefined =>
    set instanceof Map
      ? [...set.keys()].findLast((key) => isKey(key) && !KEPT.includes(key) && key !== claimKeys.gp_context)
      : undefined;
  const simple = spare(claims);
  const subclaim = spare(claims.get(LOCATION));
  const submods = claims.get(SUBMODS);
  const [name, set] = submods instanceof Map ? [...submods].find(([, set]) => spare(set) !== undefined) ?? [] : [];
  return [
    ...simple === undefined ? [] : [simple],
    ...subclaim && subclaim > 2 ? [{ claim: LOCATION, subclaims: [subclaim] }] : [],
    ...name === undefined ? [] : [new Map([[SUBMODS, new Map([[name, [spare(set)!]]])]])],
  ];
}

export const tests = [
  test("request/nonce", "returns the nonce exactly", {
    covers: [`${SPEC}/5.3.1/nonce-echo`],
    async run({ service, entropy }) {
      // The text allows any length and EAT only these, so a service may do as it likes with others.
      for (const size of [8, 33, 64]) await service.attest({ eat_nonce: entropy.bytes(size) });
    },
  }),

  test("request/context", "returns the context exactly", {
    covers: [`${SPEC}/5.3.2/context-echo`],
    async run({ service, entropy }) {
      service.need("gp_context");
      for (const size of [1, 24]) await service.attest({ gp_context: entropy.bytes(size) });
    },
  }),

  test("request/justification", "does not return the justification", {
    covers: [`${SPEC}/5.3.3/not-echoed`],
    async run({ service, entropy }) {
      service.need("gp_justification");
      await service.attest({ gp_justification: entropy.bytes(16) });
    },
  }),

  test("request/other-claims", "ignores other claims in a request", {
    covers: [`${SPEC}/5.3/ignores-others`],
    async run({ service, entropy, expect }) {
      await service.attest();
      const claims = { eat_nonce: entropy.bytes(32), iss: "planted", others: new Map([[-80000, 1]]) };
      const judged = await service.send(service.parcel(service.claimMap(claims)));
      if (!expect(`${SPEC}/5.3/ignores-others`, judged.status, "the status").toBe(0)) return;
      const evidence = service.evidenceOf(judged);
      const copied = evidence.claims.iss === claims.iss || lookUp(evidence.payload, -80000) !== undefined;
      expect(`${SPEC}/5.3/ignores-others`, copied ? "copied" : "ignored", "the request's other claims").toBe("ignored");
    },
  }),

  test("prompts/important", "includes the claims that are called important", {
    covers: [`${SPEC}/5.3.4/included`],
    async run({ service, settings, expect, notApplicable }) {
      service.need("gp_important");
      const prompts = [...settings.onRequest, ...promptsFor(mapOf(await service.attest()), service)];
      if (prompts.length === 0) notApplicable("The service has no claim to prompt for.");
      const claims = mapOf(await service.attest({ gp_important: prompts }));
      for (const prompt of prompts) {
        expect(`${SPEC}/5.3.4/included`, has(claims, prompt) ? "present" : "absent", `the claim ${show(prompt)}`).toBe(
          "present",
        );
      }
    },
  }),

  test("prompts/unnecessary", "leaves out what each form of prompt calls unnecessary", {
    covers: [`${SPEC}/5.3.5/omitted`],
    async run({ service, expect, notApplicable }) {
      service.need("gp_unnecessary");
      const prompts = promptsFor(mapOf(await service.attest()), service);
      if (prompts.length === 0) notApplicable("The service has no claim to prompt for.");
      for (const prompt of prompts) {
        const claims = mapOf(await service.attest({ gp_unnecessary: [prompt] }));
        expect(`${SPEC}/5.3.5/omitted`, has(claims, prompt) ? "present" : "absent", `the claim ${show(prompt)}`).toBe(
          "absent",
        );
      }
    },
  }),

  test("prompts/all-subclaims", "takes a prompt with no subclaims for all of them", {
    covers: [`${SPEC}/6.1.2.2/empty-means-all`],
    async run({ service, settings, expect, notApplicable }) {
      service.need("gp_important");
      const parents = [LOCATION, service.claimKeys.gp_cert_dloa].filter(isKey)
        .toSorted((a, b) => Number(settings.onRequest.includes(b)) - Number(settings.onRequest.includes(a)));
      const whole = mapOf(await service.attest({ gp_important: parents }));
      const claim = parents.find((key) => whole.get(key) instanceof Map) ??
        notApplicable("No claim of the service has subclaims.");
      const prompted = mapOf(await service.attest({ gp_important: [{ claim, subclaims: [] }] }));
      const keysIn = (claims: ClaimMap): Set<Value> =>
        new Set(claims.get(claim) instanceof Map ? (claims.get(claim) as ClaimMap).keys() : []);
      expect(`${SPEC}/6.1.2.2/empty-means-all`, keysIn(prompted), `the subclaims of ${claim}`).toBe(keysIn(whole));
    },
  }),
];
