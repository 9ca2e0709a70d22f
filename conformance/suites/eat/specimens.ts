import { base64url, concat, flip, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor, type Format, mapOf, odd, Tagged, type Value } from "../../../reference/common/cbor/mod.ts";
import { encrypt0, HEADERS, sign, sign1, toCoseKey, type WriteOptions } from "../../../reference/common/cose/mod.ts";
import { generateKey, type Key, symmetricKey } from "../../../reference/common/crypto/mod.ts";
import { encryptCompact } from "../../../reference/common/jose/jwe.ts";
import { signCompact } from "../../../reference/common/jose/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { encodeJson } from "../../../reference/common/schema/mod.ts";
import type { VerifyOptions } from "../../../reference/common/verifier.ts";
import { testHierarchy } from "../../../reference/common/x509/mod.ts";
import { digestOf, encodeClaims, makeBundle, makeToken, nest, sampleClaims } from "../../../reference/eat/attester.ts";
import { claimMembers, type Claims, claimsSchema } from "../../../reference/eat/claims.ts";
import { CONSTRAINED } from "../../../reference/eat/profile.ts";
import type { Id } from "../../../reference/eat/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";
import { type ClaimMap, editsOfEach, slug } from "./common/edits.ts";

const FORMATS = ["cbor", "json"] as const;
const random = seededRandom("eat specimens");
const key = generateKey("P-256", random);
const inner = { ...generateKey("P-256", random), kid: utf8("inner") };
const secret = symmetricKey(random.bytes(32));
const short = symmetricKey(random.bytes(16));
const edwards = generateKey("Ed25519", random);
const keys = [key, inner, secret, short, edwards].map((one) => encodeCbor(toCoseKey(one)));
const samples = { cbor: sampleClaims(random, "cbor"), json: sampleClaims(random, "json") };
const { eat_nonce: nonce, ueid } = samples.cbor as { eat_nonce: Uint8Array; ueid: Uint8Array };

type Make = () => Uint8Array;
type Extra = VerifyOptions["extra"];

function specimen(name: string, breaks: Id | undefined, make: Make, extra?: Extra, also?: Id[]): Specimen {
  return { name, breaks, also, make: () => ({ bytes: make(), options: { keys, extra, edition: "draft-27" } }) };
}

const good = (name: string, make: Make, extra?: Extra): Specimen => specimen(name, undefined, make, extra);
const cwt = (claims: Claims, options?: WriteOptions, by: Key = key): Make => () =>
  makeToken(claims, by, "cbor", options);
const jwt = (claims: Claims, by: Key = key): Make => () => makeToken(claims, by, "json");
const holding = (part: Value, format: Format = "cbor"): Make => () =>
  makeToken({ submods: new Map([["part", part]]) }, key, format);
const setIn = (format: Format): Uint8Array => encodeClaims({ swname: "detached" }, format);
const mainOf = (format: Format, set: Uint8Array): Uint8Array => holding(digestOf(set, format), format)();
const nested = (format: Format): Uint8Array => makeToken({ swname: "nested" }, inner, format);

const FORMS = FORMATS.flatMap((outer) => [
  good(`${outer}-every-claim`, () => makeToken(samples[outer], key, outer), { attester: true }),
  good(`${outer}-maced`, () => makeToken(samples[outer], secret, outer)),
  good(`${outer}-claims-set-submodule`, holding(claimsSchema().toValue(samples[outer], outer), outer)),
  ...FORMATS.flatMap((other) => {
    const bundle = (): Uint8Array => makeBundle(mainOf(other, setIn(outer)), { part: setIn(outer) }, outer);
    return [
      good(`${outer}-nesting-${other}`, holding(nest(nested(other), outer), outer)),
      good(`${outer}-bundle-of-${other}`, bundle),
      good(`${other}-nesting-${outer}-bundle`, () => holding(nest(bundle(), other), other)()),
    ];
  }),
]);

/** Every way in which the schema can break a single claim, in each format. */
const CLAIMS = FORMATS.flatMap((format) => {
  const values = { ...samples[format], exp: 2 ** 32, submods: new Map([["part", new Map()]]) };
  const edits = [
    ...editsOfEach(claimMembers("draft-27"), values, format),
    ...editsOfEach(claimMembers("draft-27"), { oemid: 5 }, format),
  ];
  return [...new Map(edits.map((edit) => [edit.title, edit])).values()].map(({ title, requirement, also, apply }) => {
    const make = (): Uint8Array => {
      const claims = apply(claimsSchema().toValue(samples[format], format) as ClaimMap);
      return makeToken(format === "cbor" ? encodeCbor(claims) : encodeJson(claims), secret, format);
    };
    return specimen(`${format}-${slug(title)}`, requirement as Id, make, {}, also as Id[]);
  });
});

const made = (type: number, length: number, fill: number = 1): Make =>
  cwt({ ueid: concat([type], new Uint8Array(length).fill(fill)) });
const attester = { attester: true };

const RELATIONS = [
  specimen("hwmodel-alone", "eat/4.2.4/needs-oemid", cwt({ hwmodel: nonce })),
  specimen("hwversion-alone", "eat/4.2.5/needs-hwmodel", cwt({ hwversion: { version: "1" } })),
  specimen("swversion-alone", "eat/4.2.7/needs-swname", cwt({ swversion: { version: "1" } })),
  specimen(
    "oemboot-inherits",
    "eat/4.2.8/needs-oemid",
    cwt({ oemid: 1, submods: new Map([["part", mapOf([262, true])]]) }),
  ),
  specimen("dbgstat-alone", "eat/4.2.9.4/needs-oemid", cwt({ dbgstat: "disabled-permanently" })),
  specimen("name-in-cbor", "eat/4/claim-keys", cwt({ others: new Map([["ueid", ueid]]) })),
  specimen("number-in-json", "eat/4/claim-keys", jwt({ others: new Map([["256", "AQIDBAUGBw"]]) })),
  specimen("jwt-nonce", "eat/4.1/no-jwt-nonce", jwt({ others: new Map([["nonce", "12345678"]]) })),
  specimen("bytes-for-label", "eat/D/labels", () => makeToken(encodeCbor(mapOf([nonce, 1])), key)),
  specimen("ueid-type", "eat/4.2.1.1/type", made(4, 16), attester),
  specimen("short-rand", "eat/4.2.1.1/rand", made(1, 15), attester),
  specimen("long-eui", "eat/4.2.1.1/eui", made(2, 9), attester),
  specimen("imei-in-ascii", "eat/4.2.1.1/imei", made(3, 14, 0x33), attester),
  good("imei", made(3, 14), attester),
  good("stationary", cwt({ location: { latitude: 0, longitude: 0, speed: 0, heading: NaN } })),
  specimen("infinite-speed", "eat/4.2.10/ranges", cwt({ location: { latitude: 0, longitude: 0, speed: Infinity } })),
  good("whole-numbers-in-json", () => makeToken(utf8('{"uptime":1e3,"bootcount":2.0,"oemid":5.0}'), key, "json")),
  specimen("fraction-in-json", "eat/4.2.11/uptime", () => makeToken(utf8('{"uptime":1.5}'), key, "json")),
  specimen("stray-percent", "eat/4.3.2/profile", cwt({ eat_profile: "https://example.com/100%" })),
  specimen("expired", "eat/4/validity-period", cwt({ exp: 1_000_000_000 })),
  specimen("other-nonce", "eat/9.3/expected-nonce", cwt({ eat_nonce: nonce }), { nonce: flip(nonce) }),
  good("one-of-two-nonces", cwt({ eat_nonce: [flip(nonce), nonce] }), { nonce }),
];

const set = setIn("cbor");
const bundled = (main: Uint8Array, sets: Record<string, Uint8Array>): Make => () => makeBundle(main, sets, "cbor");
const headed = (header: string): Make => () => utf8(signCompact(utf8("{}"), key, { protected: header }));
const encoded = (value: Value): Make => () => encodeCbor(value);
const deep = Array.from({ length: 12 }).reduce<Uint8Array>(
  (token) =>
    makeToken({ submods: new Map([["a", mapOf([266, mapOf(["b", mapOf([266, mapOf(["c", token])])])])]]) }, secret),
  makeToken({}, secret),
);

const STRUCTURES = [
  good("two-signers", encoded(sign(set, [{ key }, { key: edwards }]))),
  good("signed-then-encrypted", () => encodeCbor(encrypt0(encodeCbor(sign1(set, key)), secret, { random }))),
  good(
    "jwt-signed-then-encrypted",
    () => utf8(encryptCompact(jwt({})(), secret, { random, protected: { cty: "JWT" } })),
  ),
  specimen(
    "jwt-under-other-key",
    "eat/3/protected",
    () => utf8(encryptCompact(setIn("json"), symmetricKey(nonce), { random })),
  ),
  good("self-described", encoded(new Tagged(55799, new Tagged(61, sign1(set, key))))),
  specimen("no-token", "eat/3/token", encoded(7)),
  specimen("alg-none", "eat/3/protected", () => utf8(`${base64url(utf8('{"alg":"none"}'))}.e30.`), {}, [
    "jws/4.1.1/alg",
  ]),
  specimen("changed-jwt", "jws/5.2/signature", () => utf8(signCompact(utf8("{}"), key).replace(".e30.", ".eyB9."))),
  specimen("jwt-of-four-parts", "jws/7/serialization", () => concat(jwt({})(), utf8(".e30"))),
  specimen("padded-jwt", "jws/2/base64url", () => concat(jwt({})(), utf8("=="))),
  specimen("header-is-array", "jws/4/header", headed("[]")),
  specimen("two-algorithms", "jws/4/unique-names", headed('{"alg":"none","alg":"ES256"}')),
  specimen("no-algorithm", "jws/4.1.1/alg", headed("{}")),
  specimen("unknown-critical", "jws/4.1.11/crit", headed('{"alg":"ES256","crit":["x"],"x":1}')),
  specimen("short-hmac-key", "eat/6.3.6/long-hmac-key", jwt({}, short)),
  specimen("cwt-tag-alone", "eat/D/cwt-tag", cwt({}, { tagged: false })),
  specimen("json-in-cwt", "eat/7.1/one-encoding", () => makeToken(setIn("json"), key)),
  specimen("array-of-claims", "eat/4.2.18.1/claims-set", () => makeToken(encodeCbor([1]), key)),
  specimen("number-for-submodule", "eat/4.2.18/kind", holding(7)),
  specimen("selector-of-one", "eat/4.2.18/selector", holding(["JWT"], "json")),
  specimen("digest-selector-in-cbor", "eat/4.2.18/no-digest-selector", holding('["DIGEST",[-16,"AA"]]')),
  specimen("untagged-nested", "eat/4.2.18/tagged", holding(encodeCbor(sign1(set, key, { tagged: false })))),
  specimen("nested-without-cwt-tag", "eat/4.2.18/outer-tag", holding(encodeCbor(sign1(set, key)))),
  specimen("changed-nested", "cose/4.4/signature", holding(flip(nested("cbor")))),
  specimen("too-deep", "eat/4.2.18/limits", () => deep),
  specimen("short-digest", "eat/4.2.18.2/digest", holding([-16, nonce])),
  specimen("signature-for-hash", "eat/4.2.18.2/digest", holding([-7, concat(nonce, nonce)])),
  specimen("short-shake", "eat/4.2.18.2/digest", holding(["SHAKE128", nonce])),
  specimen("self-described-nested", "eat/4.2.18/tagged", holding(encodeCbor(new Tagged(55799, new Map())))),
  specimen("one-name-for-two-digests", "eat/5/unique-names", () => {
    const submods = new Map([["part", digestOf(set, "cbor")], [
      "other",
      mapOf([266, mapOf(["part", digestOf(nonce, "cbor")])]),
    ]]);
    return bundled(cwt({ submods })(), { part: set })();
  }),
  {
    name: "unbound-certificate",
    breaks: "eat/9.6/bound-key-id",
    make() {
      const { root, leaf } = testHierarchy({ random });
      const bytes = cwt({}, { unprotected: [[HEADERS.x5chain, leaf.ders]] }, leaf.key)();
      return { bytes, options: { keys: [utf8(root.pem)] } };
    },
  },
  specimen("jose-hash-name", "eat/4.2.18.2/digest", holding(["S256", concat(nonce, nonce)])),
  specimen("digest-with-head", "eat/4.2.18.2/digest-matches", bundled(mainOf("cbor", encodeCbor(set)), { part: set })),
  specimen("empty-bundle", "eat/5/bundle", bundled(mainOf("cbor", set), {})),
  specimen("no-digest", "eat/5/has-digest", bundled(cwt({})(), { part: set }), {}, ["eat/5/digest-for-each"]),
  specimen("extra-set", "eat/5/digest-for-each", bundled(mainOf("cbor", set), { part: set, extra: set })),
  specimen(
    "bundle-in-bundle",
    "eat/5/main-is-no-bundle",
    bundled(bundled(mainOf("cbor", set), { part: set })(), { part: set }),
  ),
];

const constrained: Claims = { eat_profile: CONSTRAINED.id, eat_nonce: nonce, ueid };
const constrainedMap = claimsSchema().toValue(constrained) as ClaimMap;
const OID = Uint8Array.of(0x88, 0x37, 0x81, 0x01);
const under = (profile: object): Extra => ({ profile: utf8(JSON.stringify(profile)) });

const PROFILES = [
  good("constrained", cwt(constrained)),
  specimen("constrained-jwt", "eat/6.4/cbor", jwt({ ...constrained, eat_nonce: "12345678" }), {}, ["eat/6.4/sign1"]),
  specimen(
    "constrained-indefinite",
    "eat/6.4/definite",
    () => makeToken(encodeCbor(odd.indefinite(constrainedMap)), key),
  ),
  specimen(
    "constrained-long-head",
    "eat/6.4/preferred",
    () => makeToken(encodeCbor(odd.longHead(constrainedMap)), key),
  ),
  specimen("constrained-sign", "eat/6.4/sign1", encoded(sign(encodeClaims(constrained), [{ key }]))),
  specimen("constrained-eddsa", "eat/6.4/algorithm", cwt(constrained, {}, edwards)),
  specimen("constrained-no-key-id", "eat/6.4/key-identification", cwt({ ...constrained, ueid: undefined })),
  specimen("constrained-two-nonces", "eat/6.4/one-nonce", cwt({ ...constrained, eat_nonce: [nonce, nonce] })),
  specimen(
    "constrained-bundle",
    "eat/6.4/no-bundle",
    bundled(cwt({ ...constrained, submods: new Map([["part", digestOf(set, "cbor")]]) })(), { part: set }),
  ),
  good("own-profile", cwt({ ueid }), under({ algorithms: ["ES256"], keyIdentification: ["ueid"], required: ["ueid"] })),
  good("profile-by-oid", cwt({ eat_profile: OID }), under({ id: "2.999.129" })),
  specimen("other-profile-by-oid", "eat/6.3.12/claims", cwt({ eat_profile: OID }), under({ id: "2.999.1" })),
  specimen("forbidden-in-submodule", "eat/6.3.12/claims", holding(mapOf([256, ueid])), under({ forbidden: ["ueid"] })),
  specimen("profile-algorithm", "eat/6.3/profile", cwt({}), under({ algorithms: ["ES384"] })),
  specimen("profile-key-id", "eat/6.3.9/key-identification", cwt({ ueid }), under({ keyIdentification: ["kid"] })),
  specimen("profile-required", "eat/6.3.12/claims", cwt({}), under({ required: [-70000] })),
  specimen("profile-forbidden", "eat/6.3.12/claims", cwt({ ueid }), under({ forbidden: ["ueid"] })),
];

export const specimens: Specimen[] = [...FORMS, ...CLAIMS, ...RELATIONS, ...STRUCTURES, ...PROFILES];
