import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { serveAttester } from "../../../../reference/eat/attester_binding.ts";
import { KEYS } from "../../../../reference/eat/claims.ts";
import { ASSAY_KEYS, claimsSchema, eatEdition } from "../../../../reference/gp-entity-attestation/claims.ts";
import { TEE_EXAMPLE } from "../../../../reference/gp-entity-attestation/configuration.ts";
import type { Endorsement } from "../../../../reference/gp-entity-attestation/endorse.ts";
import { beginsResponse } from "../../../../reference/gp-entity-attestation/messages.ts";
import { coreOf, endorsementsOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import type { ClaimMap } from "../../../../reference/gp-entity-attestation/prompts.ts";
import { type Edition, EDITIONS, requirements } from "../../../../reference/gp-entity-attestation/requirements.ts";
import { sampleEvidence, Service } from "../../../../reference/gp-entity-attestation/service.ts";
import { judgeMessage } from "../../../../reference/gp-entity-attestation/judge.ts";
import { defineSuite, type Simulator, type SimulatorOptions, type Suite } from "../../../engine/mod.ts";
import { annotatorOf } from "../../eat/common/challenger.ts";
import { keyFile, makeKeyring, openingKeys } from "../keyring.ts";
import { tests as claims } from "./claims.ts";
import { claimKeysOf, Driver } from "./driver.ts";
import { tests as exchange } from "./exchange.ts";
import { faults } from "./faults.ts";
import { tests as request } from "./request.ts";
import { type Attester, settings } from "./shape.ts";

/** How each variant of the simulator endorses its responses. */
const ENDORSEMENTS: Record<string, Endorsement["how"][]> = {
  "signed": ["sign"],
  "unendorsed": [],
  "maced": ["mac"],
  "signed-encrypted": ["sign", "encrypt"],
  "console": ["sign"],
  "bundle": ["sign"],
};

export const suite: Suite = defineSuite<Attester>({
  name: "gp-eap.attester",
  title: "GlobalPlatform Entity Attestation Service",
  role: "service",
  device: "server",
  link: "stream",
  transports: ["tcp", "serial", "exec", "exec-pty", "http", "udp"],
  catalogue: requirements,
  editions: EDITIONS,
  evidence: {
    kind: "single layers",
    text: "Its judges agree with the parcels and prompts in the specification, and its COSE with two independent " +
      "libraries. No other implementation of the protocol is known. The binding is Assay's own.",
  },
  settings,
  timeout: 5000,

  async identify(session, chosen) {
    const service = new Driver(session);
    const response = await service.resynchronise();
    if (!response || !beginsResponse(response)) {
      return session.inconclusive(
        "The device answers a request with no response. Check the settings framing and request.",
      );
    }
    // The older claim keys are taken only where they make more sense of the claims.
    const [{ edition, parcel }] = (chosen ? [chosen as Edition] : EDITIONS).map((edition) => {
      const rules = new Rules(requirements);
      const { parcel } = service.judge(response, { edition }, rules);
      return { edition, parcel, faults: rules.findings.length };
    }).toSorted((a, b) => a.faults - b.faults);
    const { iss, ueid, swname } = parcel ? coreOf(parcel).claims : {};
    const endorsement = parcel && endorsementsOf(parcel).flatMap(({ message }) => message?.type ?? []).join(", ");
    const identity = Object.entries({
      issuer: iss,
      ueid: ueid && hex(ueid),
      software: swname,
      endorsement: endorsement || "none",
    })
      .filter((entry): entry is [string, string] => !!entry[1]);
    return { identity: Object.fromEntries(identity), facts: undefined, edition };
  },
  tools: (session) => ({ service: new Driver(session) }),
  annotator: ({ settings, edition }) =>
    annotatorOf(beginsResponse, (bytes) => {
      // With no keys, what was encrypted stays so in the report.
      const options = { claimKeys: claimKeysOf(settings), edition: edition as Edition, signature: false };
      const { status, parcel, walker } = judgeMessage(bytes, new Rules(requirements), options);
      const payload = parcel && coreOf(parcel).payload;
      return { text: `status ${status}, ${payload ? walker.schema.annotate(payload).text : "claims not read"}` };
    }),
  tests: [...exchange, ...request, ...claims],

  simulate,
  variants: Object.keys(ENDORSEMENTS).map((name, index) => ({ name, editions: index > 0 ? [EDITIONS[0]] : EDITIONS })),
  faults,
});

function simulate(environment: SimulatorOptions<Attester>): Simulator {
  const { random, variant, tamper } = environment;
  const edition = environment.edition as Edition;
  const [keyring, client] = [makeKeyring(random, "service"), makeKeyring(random, "client")];
  const claims = claimsSchema(ASSAY_KEYS, edition).toValue(sampleEvidence(random, ASSAY_KEYS)) as ClaimMap;
  const { iss, ueid, oemid, hwmodel, swname, swversion, location, submods } = KEYS[eatEdition(edition)];
  const own = ["gp_security_rating", "gp_tee_internal_core_api_version", "gp_tee_device_id"].map((name) =>
    ASSAY_KEYS[name]
  );
  const options = {
    edition,
    claimKeys: ASSAY_KEYS,
    claims,
    unasked: [iss, ueid, oemid, hwmodel, swname, swversion, location, submods, ...own],
    endorsements: ENDORSEMENTS[variant].map((how) => ({ how, key: keyring[how] })),
    detach: variant === "bundle",
    requestKeys: openingKeys(client),
  };
  const service = new Service(options, environment);
  const respond = tamper?.({ options, environment, keyring }) ?? ((request: Uint8Array) => [service.respond(request)]);
  const framing = variant === "console" ? "console" : "binary";
  return {
    serve: (link) => serveAttester(link, framing, respond),
    settings: {
      framing,
      ...variant !== "unendorsed" && { key: keyFile(...openingKeys(keyring)) },
      ...variant.startsWith("signed") && { configuration: utf8(JSON.stringify(TEE_EXAMPLE)) },
      claimKeys: utf8(JSON.stringify(ASSAY_KEYS)),
      onRequest: [ASSAY_KEYS.gp_mud_file_url, ASSAY_KEYS.gp_cert_dloa],
      requests: variant === "maced" ? "mac" : "unendorsed",
      requestSigningKey: keyFile(client.sign),
      requestMacKey: keyFile(client.mac),
      requestEncryptionKey: keyFile(client.encrypt),
    },
  };
}
