import { concat, flip } from "../../../../reference/common/bytes.ts";
import { encodeCbor, readCbor } from "../../../../reference/common/cbor/mod.ts";
import { encrypt, parseCose, purposeOf } from "../../../../reference/common/cose/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { KEYS } from "../../../../reference/eat/editions.ts";
import type { Token } from "../../../../reference/eat/token.ts";
import { ASSAY_KEYS, type Claims } from "../../../../reference/gp-entity-attestation/claims.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import { judgeMessage } from "../../../../reference/gp-entity-attestation/judge.ts";
import { encodeResponse } from "../../../../reference/gp-entity-attestation/messages.ts";
import type { ClaimMap } from "../../../../reference/gp-entity-attestation/prompts.ts";
import { requirements } from "../../../../reference/gp-entity-attestation/requirements.ts";
import { Service } from "../../../../reference/gp-entity-attestation/service.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { slug } from "../../eat/common/edits.ts";
import { WRONG_BUNDLES, WRONG_CLAIMS, WRONG_CONFIGURED, WRONG_FORMS } from "../wrong.ts";
import type { Attester, Simulated } from "./shape.ts";

const { waive, tamper } = faultMakers<Attester>();

const EAT = KEYS["draft-27"];

type Respond = (request: Uint8Array, service: Service, simulated: Simulated) => Uint8Array | Uint8Array[];

function responding(respond: Respond): Attester["tamper"] {
  return (simulated) => {
    const service = new Service(simulated.options, simulated.environment);
    return (request) => [respond(request, service, simulated)].flat();
  };
}

/** Answers the requests that are rightly accepted in its own way. */
function answering(
  answer: (request: Claims, service: Service, simulated: Simulated) => Uint8Array,
): Attester["tamper"] {
  return responding((bytes, service, simulated) => {
    const request = service.accept(bytes);
    return request ? answer(request, service, simulated) : service.respond(bytes);
  });
}

function changing(change: (claims: ClaimMap, request: Claims, simulated: Simulated) => ClaimMap): Attester["tamper"] {
  return answering((request, service, simulated) =>
    service.send(change(service.evidence(request), request, simulated), 0)
  );
}

/** Takes a request for an empty one, where it should refuse it. */
function lenient(overlooks: (parcel: Token) => boolean): Attester["tamper"] {
  return responding((request, service) => {
    const { parcel } = judgeMessage(request, new Rules(requirements), { signature: false });
    return parcel && overlooks(parcel) ? service.send(service.evidence({}), 0) : service.respond(request);
  });
}

const VERDICTS = {
  signature: `${SPEC}/10.4/verdict`,
  cipher: `${SPEC}/11.4/verdict`,
  mac: `${SPEC}/12.4/verdict`,
} as const;

export const faults: Fault<Attester>[] = [
  ...[...WRONG_FORMS, ...WRONG_BUNDLES, ...WRONG_CONFIGURED, ...WRONG_CLAIMS].map(({ what, breaks, make }) =>
    tamper(
      slug(what),
      breaks,
      `sends a response with ${what}`,
      answering((request, service, { keyring }) => make(service.evidence(request), keyring)),
    )
  ),
  waive(`${SPEC}/5.2/unknown-tag`),
  waive(`${SPEC}/5.2/bad-signature`),
  waive(`${SPEC}/5.2/bad-mac`),
  waive(`${SPEC}/5.2/bad-ciphertext`),
  waive(`${SPEC}/5.3.1/nonce-echo`),
  waive(`${SPEC}/5.3.2/context-echo`),
  waive(`${SPEC}/5.3.3/not-echoed`),
  waive(`${SPEC}/5.3.4/included`),
  waive(`${SPEC}/5.3.5/omitted`),
  ...Object.entries(VERDICTS).map(([purpose, id]) =>
    tamper(
      `unknown-${purpose}-is-valid`,
      id,
      `skips the ${purpose} where it does not know the algorithm`,
      lenient(({ message, alg }) => !!message && !alg && purposeOf(message.type) === purpose),
    )
  ),
  tamper(
    "fixed-iv",
    `${SPEC}/11.3.2/fresh-iv`,
    "draws the same IV for each response",
    ({ options, environment }) => (request) => [
      new Service(options, { ...environment, random: seededRandom("stuck") }).respond(request),
    ],
    { variant: "signed-encrypted" },
  ),
  tamper(
    "fixed-iv-with-recipient",
    `${SPEC}/11.3.2/fresh-iv`,
    "sends each response as a COSE_Encrypt with one key and IV",
    answering((request, service, { keyring: { encrypt: key } }) => {
      const claims = encodeCbor(service.evidence(request));
      return encodeResponse(encrypt(claims, key, [{ kid: key.kid }], { random: seededRandom("stuck") }), 0);
    }),
  ),
  tamper(
    "cwt-tag-suffices",
    `${SPEC}/14.2/needs-cose-tag`,
    "looks for no COSE tag after the CWT tag",
    lenient(({ item, message }) => item?.tag === 61 && message?.tagged === false),
  ),
  tamper(
    "no-map-is-empty",
    `${SPEC}/8.2/needs-map`,
    "takes what is no map for an empty claims set",
    lenient(({ kind, payload }) => kind === "claims-set" && !payload),
  ),
  tamper(
    "shared-ueid",
    "eat/4.2.1/unique",
    "has another unit's UEID",
    changing((claims, _, { others }) => claims.set(256, others.ueid)),
  ),
  tamper(
    "shared-device-id",
    `${SPEC}/6.7.6/unique`,
    "has another unit's TEE device id",
    changing((claims, _, { others }) => claims.set(ASSAY_KEYS.gp_tee_device_id, others.deviceId)),
  ),
  tamper(
    "shared-card-number",
    `${SPEC}/6.6.2/unique`,
    "has another card's image number",
    changing((claims, _, { others }) => claims.set(ASSAY_KEYS.gp_se_isd_card_image_number, others.cardNumber)),
  ),
  tamper(
    "ueid-per-boot",
    "eat/4.2.1.1/permanent",
    "makes its UEID anew at each boot",
    changing((claims, _, { restarts }) => claims.set(256, flip(claims.get(256) as Uint8Array, -1, restarts))),
  ),
  tamper(
    "fixed-boot-seed",
    "eat/4.2.13/one-per-boot",
    "has the same boot seed after every boot",
    changing((claims) => claims.set(EAT.bootseed, new Uint8Array(16))),
  ),
  tamper(
    "boot-seed-per-response",
    "eat/4.2.13/one-per-boot",
    "makes a boot seed for each response",
    changing((claims, _, { environment }) => claims.set(EAT.bootseed, environment.random.bytes(16))),
  ),
  tamper(
    "volatile-boot-count",
    "eat/4.2.12/counts-boots",
    "loses its boot count at each boot",
    changing((claims) => claims.set(EAT.bootcount, 1)),
  ),
  tamper(
    "lifelong-uptime",
    "eat/4.2.11/since-boot",
    "counts its uptime across boots",
    changing((claims) => claims.set(EAT.uptime, 3600)),
  ),
  tamper(
    "stuck-uptime",
    "eat/4.2.11/since-boot",
    "always gives an uptime of 0",
    changing((claims) => claims.set(EAT.uptime, 0)),
  ),
  tamper(
    "stripped-manifest",
    "eat/4.2.15/keeps-signature",
    "takes the signature off a manifest",
    changing((claims) => {
      const manifests = claims.get(EAT.manifests) as [number, Uint8Array][] | undefined;
      const stripped = manifests?.map(([format, body]) => [format, parseCose(body)!.content!.value]);
      return stripped ? claims.set(EAT.manifests, stripped) : claims;
    }),
  ),
  tamper(
    "shared-hwmodel",
    "eat/4.2.4/unique",
    "has another model's hwmodel",
    changing((claims, _, { others }) => claims.set(259, others.hwmodel)),
  ),
  tamper(
    "second-oui",
    "eat/4.2.3.2/one-block",
    "has another of its maker's IEEE ids",
    changing((claims) => claims.set(258, Uint8Array.of(0xac, 0xde, 0x49))),
  ),
  tamper(
    "fixed-debug-state",
    "eat/4.2.9.1/enabled",
    "always says that debug is disabled",
    changing((claims) => claims.set(263, 1)),
  ),
  tamper(
    "ueid-per-reset",
    "eat/C.4/lifecycle",
    "makes its UEID anew at a factory reset",
    changing((claims, _, { factoryResets }) => claims.set(256, flip(claims.get(256) as Uint8Array, -1, factoryResets))),
  ),
  tamper(
    "refuses-all",
    `${SPEC}/5.2/succeeds`,
    "refuses every request",
    responding((_, service) => service.send(new Map(), -3)),
  ),
  tamper(
    "answers-twice",
    `${SPEC}/4.6/one-response`,
    "sends each response twice",
    responding((request, service) => {
      const response = service.respond(request);
      return [response, response];
    }),
  ),
  tamper(
    "claims-with-error",
    `${SPEC}/5.2/empty-parcel`,
    "sends its claims along with an error",
    responding((request, service) =>
      service.accept(request) ? service.respond(request) : service.send(service.evidence({}), -3)
    ),
  ),
  tamper(
    "preferred-only",
    `${SPEC}/4.4/any-serialization`,
    "refuses long heads",
    responding((request, service) =>
      readCbor(request).flaws.length > 0 ? service.send(new Map(), -3) : service.respond(request)
    ),
  ),
  tamper(
    "copies-claims",
    `${SPEC}/5.3/ignores-others`,
    "copies a request's claims",
    changing((claims, { others = [] }) => new Map([...claims, ...others])),
  ),
  tamper(
    "empty-means-none",
    `${SPEC}/6.1.2.2/empty-means-all`,
    "takes no subclaims for none",
    answering((request, service) => {
      const named = request.gp_important?.filter((prompt) =>
        typeof prompt !== "object" || prompt instanceof Map || prompt.subclaims.length > 0
      );
      return service.send(service.evidence({ ...request, gp_important: named }), 0);
    }),
  ),
  tamper(
    "changing-ueid",
    "eat/4.2.1.1/permanent",
    "makes a UEID for each response",
    changing((claims, _, { environment }) => claims.set(256, concat([1], environment.random.bytes(16)))),
  ),
];
