/** The claims of a response (6, 7). Reading one judges them all; each test answers for some. */
import { lookUp } from "../../../../reference/common/cbor/mod.ts";
import { KEYS } from "../../../../reference/eat/editions.ts";
import { everyToken } from "../../../../reference/eat/token.ts";
import { eatEdition, type Edition } from "../../../../reference/gp-entity-attestation/editions.ts";
import { DEFINITIONS, REQUEST_CLAIMS, SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import type { Id } from "../../../../reference/gp-entity-attestation/requirements.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { WRONG_BUNDLES, WRONG_CLAIMS } from "../wrong.ts";
import type { Evidence } from "./driver.ts";
import { type Attester, test } from "./shape.ts";

/** Asks for these claims, where the table lets it, and is not applicable where the service has none of them. */
async function askFor({ service, notApplicable }: Context<Attester>, keys: number[], what: string): Promise<Evidence> {
  const evidence = await service.attest({ gp_important: keys.filter((key) => key >= 0) });
  if (!keys.some((key) => lookUp(evidence.payload, key))) notApplicable(`The service gives no ${what}.`);
  return evidence;
}

const rulesLike = (pattern: RegExp): Id[] => WRONG_CLAIMS.map(({ breaks }) => breaks).filter((id) => pattern.test(id));

function chapter(name: string, section: string, what: string, rules: RegExp, ...more: Id[]): Test<Attester> {
  const claims = DEFINITIONS.filter((claim) =>
    claim.section.startsWith(section) && !REQUEST_CLAIMS.includes(claim.name)
  );
  return test(`claims/${name}`, `gives its ${what} their defined types and values`, {
    covers: [...rulesLike(rules), ...more],
    async run(context) {
      const keys = claims.flatMap(({ name }) => context.service.claimKeys[name] ?? []);
      if (keys.length === 0) context.notApplicable(`The table of claim keys has no ${what}.`);
      await askFor(context, keys, `${what} that the table of claim keys has`);
    },
  });
}

export const tests = [
  test("claims/eat", "gives the claims of CWT and EAT their defined types and values", {
    covers: [
      ...rulesLike(/^eat\//),
      "eat/4/claim-keys",
      "eat/D/labels",
      "eat/7.1/one-encoding",
      `${SPEC}/6.4/dependencies`,
    ],
    async run(context) {
      const keys = Object.values(KEYS[eatEdition(context.edition as Edition)]).filter((key) =>
        key !== 10 && key !== 266
      );
      await askFor(context, keys, "claim of CWT or EAT");
    },
  }),
  chapter("common", "6.5.", "common claims", /^gp.*\/6\.5\./),
  chapter("secure-element", "6.6.", "secure element claims", /^gp.*\/6\.(6\.|1\.1)/),
  chapter("tee", "6.7.", "TEE claims", /^gp.*\/6\.7\./, `${SPEC}/6.7.19.4/is-root`),
  chapter("certification", "6.8.", "certification claims", /^gp.*\/6\.8\b/),

  test("claims/ueid", "has a UEID that is rightly made and does not change", {
    covers: ["eat/4.2.1.1/type", "eat/4.2.1.1/rand", "eat/4.2.1.1/eui", "eat/4.2.1.1/imei", "eat/4.2.1.1/permanent"],
    async run(context) {
      const [first, second] = [await askFor(context, [256], "UEID"), await askFor(context, [256], "UEID")];
      context.expect("eat/4.2.1.1/permanent", second.claims.ueid, "the second UEID").toBe(first.claims.ueid);
    },
  }),

  test("claims/subclaims", "keeps subclaims inside their claims", {
    covers: [`${SPEC}/7.1/in-place`],
    run: async ({ service }) => void await service.attest(),
  }),

  test("claims/detached", "sends detached claims sets that have the digests in its token", {
    covers: WRONG_BUNDLES.map(({ breaks }) => breaks),
    async run({ service, notApplicable }) {
      const { parcel } = await service.attest({ gp_important: [266] });
      const detaches = everyToken(parcel).some(({ kind }) => kind === "bundle" || kind === "digest");
      if (!detaches) notApplicable("The service sends no detached digest.");
    },
  }),

  test("claims/submodules", "rates no submodule above itself", {
    covers: [`${SPEC}/7.2/submods`, `${SPEC}/7.2/rating`],
    async run(context) {
      const rating = context.service.claimKeys.gp_security_rating;
      const { payload } = await askFor(context, rating === undefined ? [266] : [266, rating], "submodule");
      if (!lookUp(payload, 266)) context.notApplicable("The service gives no submodule.");
    },
  }),
];
