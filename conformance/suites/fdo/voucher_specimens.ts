import { concat, flip, hex, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor, itemOf, odd } from "../../../reference/common/cbor/mod.ts";
import { generateKey, keyToPem, rsaTestKey, toSpki } from "../../../reference/common/crypto/mod.ts";
import { type Random, seededRandom } from "../../../reference/common/random.ts";
import type { VerifyOptions } from "../../../reference/common/verifier.ts";
import { type CertificateOptions, Identity, NOT_BEFORE, testHierarchy } from "../../../reference/common/x509/mod.ts";
import { holderOf, KEY_KINDS, type KeyKind, signWith } from "../../../reference/fdo/keys.ts";
import { testHolder } from "../../../reference/fdo/pki.ts";
import { rendezvousInfo } from "../../../reference/fdo/rendezvous_info.ts";
import type { FdoId } from "../../../reference/fdo/requirements.ts";
import { hashOf, hmacOf, PublicKeyFields } from "../../../reference/fdo/types.ts";
import { EntryFields, type EntryPayload, extendVoucher, makeVoucher, Voucher } from "../../../reference/fdo/voucher.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { specimens as tenants } from "../fdo-multi-tenancy/specimens.ts";
import { describeOrder, ENTRY_RULES, type Order, ship, type Shipment } from "./common/supply.ts";

type Finish = (shipment: Shipment, random: Random) => Voucher | Made;

function specimen(
  name: string,
  breaks: FdoId | undefined,
  order: Order | ((random: Random) => Order),
  finish: Finish = ({ voucher }) => voucher,
  also?: FdoId[],
): Specimen {
  return {
    name,
    breaks,
    also,
    make(): Made {
      const random = seededRandom(name);
      const made = finish(ship(random, typeof order === "function" ? order(random) : order), random);
      return "header" in made ? Voucher.encode(made) : made;
    },
  };
}

const extended = (changes: Partial<EntryPayload>): Finish => ({ voucher, owner }) =>
  extendVoucher(voucher, owner, owner.publicKey, changes);
const withOptions = (options: (shipment: Shipment, random: Random) => VerifyOptions): Finish => (shipment, random) => ({
  bytes: Voucher.encode(shipment.voucher),
  options: options(shipment, random),
});
const certified =
  (leaf: Partial<CertificateOptions>, intermediate?: Partial<CertificateOptions>) => (random: Random): Order => ({
    certificates: () => testHierarchy({ random, leaf, intermediate }).leaf.ders,
  });

const valid = (Object.keys(KEY_KINDS) as KeyKind[]).flatMap((keys) =>
  (["X509", "X5CHAIN", "COSEKEY"] as const).map((encoding) =>
    specimen(describeOrder({ keys, encoding }), undefined, { keys, encoding, entries: 1 })
  )
);

export const specimens: Specimen[] = [
  ...valid,
  specimen("no entries", undefined, { entries: 0 }),
  specimen("an EPID device", undefined, { certificates: () => null }),
  specimen(
    "the owner's key and the device's secret",
    undefined,
    {},
    withOptions(({ owner, credential }) => ({
      keys: [utf8(keyToPem(owner.key))],
      extra: { hmacSecret: utf8(hex(credential.hmacSecret)) },
    })),
  ),

  ...ENTRY_RULES.flatMap((breaks) =>
    [0, 1, 2].map((index) =>
      specimen(`a wrong ${breaks.split("/")[2]} in entry ${index}`, breaks, { entries: 3, flaw: { breaks, index } })
    )
  ),
  specimen("cut short", "fdo/3.1/well-formed", {}, ({ voucher }) => Voucher.encode(voucher).subarray(0, 300)),
  specimen(
    "an indefinite array",
    "fdo/3.1/definite",
    {},
    ({ voucher }) => encodeCbor(odd.indefinite(Voucher.toValue(voucher))),
  ),
  specimen(
    "a long array head",
    "fdo/3.1/shortest",
    {},
    ({ voucher }) => encodeCbor(odd.longHead(Voucher.toValue(voucher))),
  ),
  specimen(
    "a version in three bytes",
    "fdo/3.2/short-integers",
    {},
    ({ voucher }) => concat([0x85, 0x19, 0], Voucher.encode(voucher).subarray(2)),
  ),
  specimen(
    "no array of entries",
    "fdo/3.4.2/format",
    { entries: 0 },
    ({ voucher }) => Voucher.encode(voucher).with(0, 0x84).subarray(0, -1),
  ),
  specimen("another PEM label", "fdo/3.4/pem-label", {}, ({ voucher }) => {
    const bytes = Voucher.encode(voucher);
    return { bytes, pem: [{ label: "VOUCHER", bytes }] };
  }),
  specimen("an outer version of 102", "fdo/3.4.2/version", {}, ({ voucher }) => ({ ...voucher, version: 102 })),
  specimen("a header version of 102", "fdo/3.4.2/version", { header: { version: 102 } }),
  specimen("a GUID of 8 bytes", "fdo/3.3.8/guid", { header: { guid: new Uint8Array(8) } }),
  specimen(
    "256 entries",
    "fdo/F/entry-limit",
    {},
    ({ voucher }) => ({ ...voucher, entries: Array(256).fill(voucher.entries[0]) }),
  ),

  specimen("a wrong hash of the certificates", "fdo/3.4.2/chain-hash", { header: { chainHash: hashOf("sha256") } }),
  specimen("certificates and no hash of them", "fdo/3.4.2/chain-hash", { header: { chainHash: null } }),
  specimen(
    "a hash where the HMAC belongs",
    "fdo/3.3.2/hash",
    { entries: 0 },
    ({ voucher }) => ({ ...voucher, hmac: { ...voucher.hmac, bytes: voucher.hmac.bytes.with(1, 0x2f) } }),
  ),
  specimen(
    "a short HMAC",
    "fdo/3.3.2/length",
    { entries: 0 },
    ({ voucher }) => makeVoucher(voucher.header, { type: "sha256", value: new Uint8Array(20) }, voucher.certificates),
  ),
  specimen(
    "SHA-384 with P-256 keys",
    "fdo/3.3.2/hash-size",
    { entries: 0 },
    ({ voucher: { header, certificates } }) =>
      makeVoucher(header, hmacOf("sha384", utf8("secret"), header.bytes), certificates),
  ),
  specimen(
    "another device's HMAC",
    "fdo/3.4.6.4/hmac",
    {},
    withOptions((_, random) => ({ extra: { hmacSecret: utf8(hex(random.bytes(32))) } })),
  ),
  specimen(
    "another owner's voucher",
    "fdo/3.4.6.2/own-key",
    {},
    withOptions(({ holders }) => ({ keys: [utf8(keyToPem(holders[0].key))] })),
  ),

  specimen("empty RendezvousInfo", "fdo/3.3.13/format", { rendezvousInfo: [] }),
  specimen("a port as text", "fdo/3.7/values", {
    rendezvousInfo: [[...rendezvousInfo({ dns: "a.invalid" })[0], { variable: "devPort", value: encodeCbor("80") }]],
  }),
  specimen("a directive with only a port", "fdo/3.7/address", { rendezvousInfo: rendezvousInfo({ devPort: 80 }) }),

  specimen("a P-384 key that claims to be P-256", "fdo/3.3.4/public-key", {}, (shipment, random) => {
    const key = PublicKeyFields.prepare({
      type: "SECP256R1",
      encoding: "X509",
      body: itemOf(toSpki(generateKey("P-384", random))),
    });
    return extended({ key })(shipment, random);
  }, ["fdo/3.4.3/same-keys"]),
  specimen("a PSS key with the plain RSA identifier", "fdo/3.3.4/pss-identifier", () => {
    const key = rsaTestKey(2048);
    return {
      entries: 0,
      manufacturer: {
        key,
        publicKey: PublicKeyFields.prepare({ type: "RSAPSS", encoding: "X509", body: itemOf(toSpki(key)) }),
      },
    };
  }),
  specimen("a PKCS #1 key with the PSS identifier", "fdo/3.3.4/public-key", () => {
    const { key, publicKey } = holderOf(rsaTestKey(2048), { type: "RSAPSS", encoding: "X509" });
    return {
      entries: 0,
      manufacturer: { key, publicKey: PublicKeyFields.prepare({ ...publicKey.value, type: "RSAPKCS" }) },
    };
  }),
  specimen("a COSE_Key without its key type", "fdo/3.3.4/public-key", (random) => {
    const key = generateKey("P-256", random);
    const body = itemOf(new Map<number, number | Uint8Array>([[-1, 1], [-2, key.x], [-3, key.y]]));
    return {
      entries: 0,
      manufacturer: { key, publicKey: PublicKeyFields.prepare({ type: "SECP256R1", encoding: "COSEKEY", body }) },
    };
  }),
  specimen("an X5CHAIN key under a foreign root", "fdo/3.3.4/key-chain", (random) => {
    const [{ leaf }, { root }] = [testHierarchy({ random }), testHierarchy({ random })];
    return {
      encoding: "X5CHAIN",
      manufacturer: holderOf(leaf.key, { type: "SECP256R1", encoding: "X5CHAIN" }, [leaf.ders[0], ...root.ders]),
    };
  }),
  specimen(
    "a change of key type",
    "fdo/3.4.3/same-keys",
    (random) => ({ owner: testHolder("P-384", "X509", random, "b") }),
  ),
  specimen(
    "a change of key encoding",
    "fdo/3.4.3/same-keys",
    (random) => ({ owner: testHolder("P-256", "COSEKEY", random, "b") }),
  ),
  specimen(
    "a change of hash",
    "fdo/3.4.3/same-hashes",
    {},
    (shipment, random) =>
      extended({ previousHash: hashOf("sha384", shipment.voucher.entries[1].bytes) })(shipment, random),
  ),
  specimen(
    "an entry signed with SHA-384 by a P-256 key",
    "fdo/3.3.5/algorithm",
    { entries: 1 },
    ({ voucher, holders }) => ({
      ...voucher,
      entries: [EntryFields.prepare(signWith(holders[0].key, "ES384", voucher.entries[0].value.payload, {}))],
    }),
  ),
  specimen("text in OVEExtra", "fdo/3.4.2/extra", { entries: 0 }, (shipment, random) => {
    const { entries: [{ value }], ...rest } = extended({ extra: new Map([[-70000, utf8("x")]]) })(
      shipment,
      random,
    ) as Voucher;
    const bytes = Uint8Array.fromHex(hex(value.payload.bytes).replace("3a0001116f4178", "3a0001116f6178"));
    return {
      ...rest,
      entries: [EntryFields.prepare(signWith(shipment.owner.key, "ES256", { ...value.payload, bytes }, {}))],
    };
  }),
  specimen("an unassigned OVEExtra type", "fdo/3.4.2/extra-local", {}, extended({ extra: new Map([[7, utf8("x")]]) })),

  specimen("a certificate that is none", "fdo/3.4.5/x509", { certificates: () => [utf8("no certificate")] }),
  specimen("a forged device certificate", "fdo/3.3.4/device-chain", {
    certificates: ([leaf, ...rest]) => [flip(leaf), ...rest],
  }),
  specimen(
    "a device from another CA",
    "fdo/3.3.4/device-chain",
    {},
    withOptions((_, random) => ({ extra: { deviceCa: utf8(testHierarchy({ random }).root.pem) } })),
  ),
  specimen("a device CA that is not marked as one", "fdo/3.4.5/path", certified({}, { ca: false })),
  specimen("an expired device certificate", "fdo/3.4.5/validity", certified({ notAfter: NOT_BEFORE })),
  specimen("a device key that may not sign", "fdo/3.4.5/key-usage", certified({ keyUsage: ["keyAgreement"] })),
  specimen(
    "an Ed25519 device key",
    "fdo/3.4.5/device-key",
    (random) => ({
      certificates: () => Identity.root(generateKey("Ed25519", random), { subject: "Device", ca: false }).ders,
    }),
  ),
  ...tenants,
];
