import { flip, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor, mapOf, Tagged, type Value } from "../../../reference/common/cbor/mod.ts";
import { encrypt0, HEADERS } from "../../../reference/common/cose/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import type { VerifyOptions } from "../../../reference/common/verifier.ts";
import { digestOf } from "../../../reference/eat/attester.ts";
import { CONSTRAINED } from "../../../reference/eat/profile.ts";
import { ASSAY_KEYS, type Claims, claimsSchema, gpMembers } from "../../../reference/gp-entity-attestation/claims.ts";
import { SPEC } from "../../../reference/gp-entity-attestation/definitions.ts";
import { SUBMODS } from "../../../reference/gp-entity-attestation/endorse.ts";
import { encodeRequest, encodeResponse, REQUEST_TAG } from "../../../reference/gp-entity-attestation/messages.ts";
import { EDITIONS } from "../../../reference/gp-entity-attestation/editions.ts";
import type { Id } from "../../../reference/gp-entity-attestation/requirements.ts";
import { sampleEvidence } from "../../../reference/gp-entity-attestation/service.ts";
import type { Specimen } from "../../engine/mod.ts";
import { type ClaimMap, editsOfEach, slug } from "../eat/common/edits.ts";
import { keyFile, makeKeyring, openingKeys } from "./common.ts";
import { endorsed, WRONG_BUNDLES, WRONG_CLAIMS, WRONG_CONFIGURED, WRONG_FORMS, type WrongResponse } from "./wrong.ts";

const random = seededRandom("gp-eap specimens");
const keyring = makeKeyring(random, "service");
const keys = [keyFile(...openingKeys(keyring))];
const toMap = (claims: Claims): ClaimMap => claimsSchema(ASSAY_KEYS, EDITIONS[0]).toValue(claims) as ClaimMap;
const nonce = random.bytes(16);
const context = random.bytes(4);
const evidence = toMap({ ...sampleEvidence(random, ASSAY_KEYS), eat_nonce: nonce, gp_context: context });

type Extra = VerifyOptions["extra"];

function specimen(name: string, breaks: Id | undefined, make: () => Uint8Array, extra?: Extra, also?: Id[]): Specimen {
  const options = { keys, extra: { assayKeys: true, attester: true, ...extra } };
  return { name, breaks, also, make: () => ({ bytes: make(), options }) };
}

function broken(wrongs: readonly WrongResponse[], extra?: Extra): Specimen[] {
  return wrongs.map(({ what, breaks, make, also }) =>
    specimen(slug(what), breaks, () => make(evidence, keyring), extra, also)
  );
}

const good = (name: string, parcel: () => Value, extra?: Extra): Specimen =>
  specimen(name, undefined, () => encodeResponse(parcel(), 0), extra);
const signed = (claims: Value = evidence): Value => endorsed(claims, keyring, "sign");
const response = (claims?: Value) => (): Uint8Array => encodeResponse(signed(claims), 0);
const request = (claims: Value) => (): Uint8Array => encodeRequest(endorsed(claims, keyring));
const set = encodeCbor(mapOf([270, "detached"]));

const DLOA: Value[][] = [[1, "platform"], [2, new Tagged(32, "https://registrar.example")]];

const asked: Claims = {
  eat_nonce: nonce,
  gp_context: context,
  gp_justification: context,
  gp_important: [263, { claim: 264, subclaims: [1, 2] }, new Map([[266, new Map([["board", [260]]])]])],
  gp_unnecessary: [256],
};

const constrained = (eat_nonce: Uint8Array): ClaimMap => toMap({ eat_nonce, eat_profile: CONSTRAINED.id });

/** Both sides of an exchange for each nonce, with a service of EAT's constrained device profile. */
function exchanges(name: string, breaks: Id | undefined, ...nonces: Uint8Array[]): Specimen {
  const transcript = (): TranscriptEntry[] =>
    nonces.flatMap((eat_nonce) => [
      { dir: "to-device", bytes: request(toMap({ eat_nonce }))() },
      { dir: "from-device", bytes: response(constrained(eat_nonce))() },
    ]);
  return { name, breaks, make: () => ({ transcript: transcript(), options: { keys, side: "both" } }) };
}

export const specimens: Specimen[] = [
  specimen("request", undefined, request(toMap(asked))),
  { name: "unendorsed", make: () => encodeCbor(endorsed(mapOf([1000, 5]), keyring)) },
  good("signed", signed, { nonce, context, teeExample: true }),
  good("in-byte-string", () => encodeCbor(signed())),
  good("maced", () => endorsed(evidence, keyring, "mac")),
  good("signed-then-encrypted", () => endorsed(evidence, keyring, "sign", "encrypt"), { nonce, teeExample: true }),
  good(
    "wrapped-plaintext",
    () =>
      encrypt0(encodeCbor(encodeCbor(evidence)), keyring.encrypt, {
        random,
        unprotected: [[HEADERS.kid, keyring.encrypt.kid]],
      }),
    { nonce },
  ),
  good(
    "submodules-as-array",
    () => signed(mapOf([270, "OS"], [SUBMODS, [new Tagged(601, new Map()), signed(), digestOf(set, "cbor")]])),
  ),
  good(
    "bundle",
    () =>
      new Tagged(602, [encodeCbor(signed(mapOf([SUBMODS, mapOf(["a", digestOf(set, "cbor")])]))), mapOf(["a", set])]),
  ),
  good("dloa-as-pairs", () => signed(mapOf([ASSAY_KEYS.gp_cert_dloa, DLOA]))),
  good("dloa-as-flat-pairs", () => signed(mapOf([ASSAY_KEYS.gp_cert_dloa, DLOA.flat()]))),
  good("protocol-as-in-the-cddl", () => {
    const subclaims = mapOf([ASSAY_KEYS.gp_tee_sd_protocols, [
      mapOf(["protocol", nonce]),
      mapOf(["protocolInfo", context]),
    ]]);
    return signed(mapOf([ASSAY_KEYS.gp_tee_security_domains, mapOf([nonce, subclaims])]));
  }),

  specimen(
    "dloa-pairs-without-registrar",
    `${SPEC}/6.8.1/cert-dloa`,
    response(mapOf([ASSAY_KEYS.gp_cert_dloa, [DLOA[0]]])),
  ),
  specimen(
    "forbidden-in-submodule",
    `${SPEC}/A/claims`,
    response(mapOf([SUBMODS, mapOf(["part", mapOf([270, "OS"])])])),
    {
      configuration: utf8('{"forbidden": ["swname"]}'),
    },
  ),
  exchanges("new-nonces", undefined, nonce, flip(nonce)),
  exchanges("repeated-nonce", "eat/6.4/new-nonce", nonce, nonce),
  specimen(
    "constrained-maced",
    "eat/6.4/sign1",
    () => encodeResponse(endorsed(constrained(nonce), keyring, "mac"), 0),
    {},
    ["eat/6.4/algorithm"],
  ),
  ...broken([...WRONG_FORMS, ...WRONG_BUNDLES, ...WRONG_CLAIMS]),
  ...broken(WRONG_CONFIGURED, { teeExample: true }),
  specimen("other-nonce", `${SPEC}/5.3.1/nonce-echo`, response(), { nonce: flip(nonce) }),
  specimen("other-context", `${SPEC}/5.3.2/context-echo`, response(), { context: flip(context) }),
  specimen("echoed-justification", `${SPEC}/5.3.3/not-echoed`, response(toMap({ gp_justification: context }))),

  specimen("request-without-parcel", `${SPEC}/4.7.2/request`, () => encodeCbor(new Tagged(REQUEST_TAG, new Map()))),
  specimen("empty-context", `${SPEC}/5.3.2/context`, request(toMap({ gp_context: new Uint8Array(0) }))),
  specimen("nothing-important", `${SPEC}/5.3.4/prompts`, request(toMap({ gp_important: [] }))),
  specimen("nothing-unnecessary", `${SPEC}/5.3.5/prompts`, request(toMap({ gp_unnecessary: [] }))),
  ...editsOfEach(gpMembers(ASSAY_KEYS, EDITIONS[0]), asked).map(({ title, requirement, apply, also }) =>
    specimen(`request-${slug(title)}`, requirement as Id, request(apply(toMap(asked))), {}, also as Id[])
  ),
];
