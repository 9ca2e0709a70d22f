/** The spoils that are particular to one message. Where several break one rule, the first is used as its fault. */
import { concat, flip, trimZeros } from "../../../../reference/common/bytes.ts";
import { encodeCbor, odd, readCbor } from "../../../../reference/common/cbor/mod.ts";
import { type AsymmetricKey, keyBits, type KeyKind, testKey } from "../../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../../reference/common/random.ts";
import { joinSized, splitSized } from "../../../../reference/fdo/key_exchange.ts";
import { holderOf, signAs, signWith } from "../../../../reference/fdo/keys.ts";
import {
  BlobFields,
  BlobPayload,
  type Body,
  ERROR_CODES,
  ProveDeviceClaims,
  ProveOvHdrPayload,
  ProveToRvClaims,
  SetupPayload,
  To0d,
  ueidOf,
} from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { hashOf, HMac, PublicKeyFields, type Signed } from "../../../../reference/fdo/types.ts";
import { inBody, inBytes, resigned, type Scene, schemeOf, type Spoil, withExtraMember } from "./tampering.ts";

type Changes<T> = (payload: T, scene: Scene) => Partial<T>;
type PayloadOf<T extends 32 | 61 | 64 | 65> = Body<T>["payload"]["value"];

/** Another key of the same kind. */
export function stranger(key: AsymmetricKey, random: Random, rsaLabel: string = "h"): AsymmetricKey {
  return testKey(key.type === "rsa" ? `RSA-${keyBits(key)}` as KeyKind : key.curve, random, rsaLabel);
}

export const in32 = (id: FdoId, about: string, changes: Changes<PayloadOf<32>>): Spoil =>
  inBody(
    id,
    32,
    about,
    (body, scene) => resigned(body, ProveToRvClaims, changes(body.payload.value, scene), scene.key(scene.run)),
  );
const in61 = (id: FdoId, about: string, changes: Changes<PayloadOf<61>>): Spoil =>
  inBody(
    id,
    61,
    about,
    (body, scene) => resigned(body, ProveOvHdrPayload, changes(body.payload.value, scene), scene.key(scene.run)),
  );
export const in64 = (id: FdoId, about: string, changes: Changes<PayloadOf<64>>): Spoil =>
  inBody(
    id,
    64,
    about,
    (body, scene) => resigned(body, ProveDeviceClaims, changes(body.payload.value, scene), scene.key(scene.run)),
  );
export const in65 = (id: FdoId, about: string, changes: Changes<PayloadOf<65>>): Spoil =>
  inBody(
    id,
    65,
    about,
    (body, scene) => resigned(body, SetupPayload, changes(body.payload.value, scene), scene.key(scene.run)),
  );

/** OwnerSign with changes to either part, and unless they say otherwise a hash and a signature that agree. */
export function in22(
  id: FdoId,
  about: string,
  changes: (
    body: Body<22>,
  ) => { to0d?: Partial<Body<22>["to0d"]["value"]>; blob?: Partial<Body<33>["value"]["payload"]["value"]> },
): Spoil {
  return inBody(id, 22, about, (body, { key, run }) => {
    const changed = changes(body);
    const to0d = To0d.prepare({ ...body.to0d.value, ...changed.to0d });
    const to0dHash = hashOf(body.blob.value.payload.value.to0dHash.type, to0d.bytes);
    return {
      to0d,
      blob: BlobFields.prepare(resigned(body.blob.value, BlobPayload, { to0dHash, ...changed.blob }, key(run))),
    };
  });
}

function forged<M extends Signed<unknown, unknown>>(message: M, { key, run, random }: Scene): M {
  return signWith(stranger(key(run), random), schemeOf(message), message.payload, message.unprotected) as M;
}

function badSignatures(id: FdoId, type: 32 | 61 | 64 | 65): Spoil[] {
  return [
    inBody(id, type, "signed with another key", forged),
    inBody(id, type, "with one bit of its signature changed", (body) => ({ ...body, signature: flip(body.signature) })),
  ];
}

function unsorted(type: 32 | 64): Spoil {
  return inBody("fdo/3.1/sorted", type, "with its claims in reverse order", (body, { key, run }) => {
    const claims = readCbor(body.payload.bytes).item!;
    const bytes = encodeCbor(
      odd.entries(claims.type === "map" ? claims.value.toReversed().map(({ key, value }) => [key, value]) : []),
    );
    return signWith(key(run), schemeOf(body), { ...body.payload, bytes }, body.unprotected) as typeof body;
  });
}

/** An ECDH share with changes to x, y and the random. */
export function reshared(share: Uint8Array, change: (parts: Uint8Array[]) => Uint8Array[]): Uint8Array {
  return joinSized(...change(splitSized(share)!));
}

const offCurve = ([x, y, random]: Uint8Array[]): Uint8Array[] => [x, flip(y), random];
const shortRandom = ([x, y, random]: Uint8Array[]): Uint8Array[] => [x, y, random.subarray(8)];
const signByte = ([x, y, random]: Uint8Array[]): Uint8Array[] => [concat([0], x), y, random];
export const dropZeros = ([x, y, random]: Uint8Array[]): Uint8Array[] => [trimZeros(x), trimZeros(y), random];

/** A hardware model (EAT claim 259). */
export const OTHER_CLAIMS = { others: new Map([[259, Uint8Array.of(1)]]) };

/** For a message that ends in an ECDSA SigInfo. */
function unknownSigType(bytes: Uint8Array): Uint8Array {
  return concat(bytes.subarray(0, bytes.lastIndexOf(0x82)), [0x82, 0, 0x40]);
}

const NONCE = "with another nonce";
const wrongNonce = ({ nonce }: { nonce: Uint8Array }): { nonce: Uint8Array } => ({ nonce: flip(nonce) });
const otherGuid = ({ ueid }: { ueid: Uint8Array }): { ueid: Uint8Array } => ({ ueid: ueidOf(flip(ueid.subarray(1))) });
const otherUeidType = ({ ueid }: { ueid: Uint8Array }): { ueid: Uint8Array } => ({ ueid: flip(ueid, 0, 3) });
const ADDRESS = { ip: null, dns: null, port: 8080, protocol: "http" } as const;

export const WRONG_MESSAGES: readonly Spoil[] = [
  inBody(
    "fdo/3.3.2/length",
    12,
    "with an HMAC one byte short",
    ({ hmac }) => ({ hmac: { ...hmac, value: hmac.value.subarray(1) } }),
  ),

  inBody("fdo/3.3.7/nonce", 21, "with a nonce of 15 bytes", ({ nonce }) => ({ nonce: nonce.subarray(1) })),
  in22("fdo/5.3.3/nonce", NONCE, ({ to0d }) => ({ to0d: wrongNonce(to0d.value) })),
  in22("fdo/5.3.3/to0d-hash", "with the hash of other data", ({ blob }) => ({
    blob: { to0dHash: hashOf(blob.value.payload.value.to0dHash.type, blob.bytes) },
  })),
  inBody(
    "fdo/5.3.3/signature",
    22,
    "signed with another key",
    ({ to0d, blob }, scene) => ({ to0d, blob: BlobFields.prepare(forged(blob.value, scene)) }),
  ),
  in22("fdo/3.2/range", "with a wait of 2^32 seconds", () => ({ to0d: { waitSeconds: 2 ** 32 } })),
  in22(
    "fdo/3.3.14/address",
    "with an address that has neither IP address nor name",
    () => ({ blob: { addresses: [ADDRESS] } }),
  ),
  in22(
    "fdo/3.3.9/ip",
    "with an IP address of 5 bytes",
    () => ({ blob: { addresses: [{ ...ADDRESS, ip: new Uint8Array(5) }] } }),
  ),
  in22(
    "fdo/3.3.2/length",
    "with a hash one byte short",
    () => ({ blob: { to0dHash: { type: "sha256", value: new Uint8Array(31) } } }),
  ),
  inBody("fdo/5.3.3/format", 22, "with a member too many in to0d", (body, { key, run }) => {
    const to0d = { ...body.to0d, bytes: withExtraMember(body.to0d.bytes) };
    const to0dHash = hashOf(body.blob.value.payload.value.to0dHash.type, to0d.bytes);
    return { to0d, blob: BlobFields.prepare(resigned(body.blob.value, BlobPayload, { to0dHash }, key(run))) };
  }),
  inBody(
    "fdo/5.3.4/wait",
    23,
    "that grants more than was offered",
    ({ waitSeconds }) => ({ waitSeconds: waitSeconds + 1 }),
  ),

  inBody(
    "fdo/3.5.2/empty-info",
    30,
    "with bytes in its ECDSA SigInfo",
    (body) => ({ ...body, sigInfo: { ...body.sigInfo, info: Uint8Array.of(0) } }),
  ),
  inBytes("fdo/3.3.3/sig-info", 30, "with an unknown signature type", unknownSigType),
  inBody(
    "fdo/3.3.3/sig-info",
    31,
    "with another signature type",
    (body) => ({ ...body, sigInfo: { ...body.sigInfo, type: "RS256" } }),
  ),
  inBody(
    "fdo/3.5.2/empty-info",
    31,
    "with bytes in its ECDSA SigInfo",
    (body) => ({ ...body, sigInfo: { ...body.sigInfo, info: Uint8Array.of(0) } }),
  ),
  in32("fdo/5.4.3/nonce", NONCE, wrongNonce),
  in32("fdo/3.3.6/ueid", "with another device's GUID", otherGuid),
  in32("fdo/3.3.6/ueid", "with a UEID of another type", otherUeidType),
  in32("fdo/3.5/unlinkable", "with a hardware model", () => OTHER_CLAIMS),
  inBody(
    "fdo/3.3.5/algorithm",
    32,
    "signed with SHA-512",
    (body, { key, run }) => signWith(key(run), "ES512", body.payload, body.unprotected),
  ),
  ...badSignatures("fdo/5.4.3/signature", 32),
  unsorted(32),
  inBody(
    "fdo/5.4.4/verbatim",
    33,
    "with a changed signature",
    ({ value }) => BlobFields.prepare({ ...value, signature: flip(value.signature) }),
  ),

  inBody("fdo/3.3.8/guid", 60, "with a GUID of 17 bytes", (hello) => ({ ...hello, guid: concat(hello.guid, [0]) })),
  inBytes(
    "fdo/3.3.3/sig-info",
    60,
    "with an unknown signature type",
    unknownSigType,
  ),
  inBody("fdo/3.2/range", 60, "with a size of 65536", (hello) => ({ ...hello, maxMessageSize: 65536 })),
  inBody("fdo/3.3.7/nonce", 60, "with a nonce of 15 bytes", (hello) => ({ ...hello, nonce: hello.nonce.subarray(1) })),
  {
    ...inBody("fdo/3.6/suite", 60, "with an unknown cipher", (hello) => ({ ...hello, cipher: -4242 })),
    codes: [ERROR_CODES.badBody, ERROR_CODES.invalidMessage],
  },
  {
    ...inBody("fdo/3.6/suite", 60, "with an unknown key exchange", (hello) => ({ ...hello, keyExchange: "ECDH1" })),
    codes: [ERROR_CODES.badBody, ERROR_CODES.invalidMessage],
  },

  ...badSignatures("fdo/5.5.3/signature", 61),
  in61("fdo/5.5.3/nonce", NONCE, wrongNonce),
  in61(
    "fdo/5.5.3/hello-hash",
    "with the hash of another HelloDevice",
    ({ helloHash }) => ({ helloHash: { ...helloHash, value: flip(helloHash.value) } }),
  ),
  in61("fdo/5.5.3/entry-count", "that announces 256 entries", () => ({ entryCount: 256 })),
  in61(
    "fdo/5.5.3/voucher",
    "with another HMAC",
    ({ hmac }) => ({ hmac: HMac.prepare({ ...hmac.value, value: flip(hmac.value.value) }) }),
  ),
  in61(
    "fdo/3.3.3/sig-info",
    "with another signature type",
    ({ sigInfo }) => ({ sigInfo: { ...sigInfo, type: "RS256" } }),
  ),
  in61(
    "fdo/3.5.2/empty-info",
    "with bytes in its ECDSA SigInfo",
    ({ sigInfo }) => ({ sigInfo: { ...sigInfo, info: Uint8Array.of(0) } }),
  ),
  in61("fdo/3.6.3/share", "with a point that is not on the curve", ({ xA }) => ({ xA: reshared(xA, offCurve) })),
  in61("fdo/3.6.3/random-size", "with a short random", ({ xA }) => ({ xA: reshared(xA, shortRandom) })),
  in61("fdo/3.6.3/full-width", "with a sign byte before a coordinate", ({ xA }) => ({ xA: reshared(xA, signByte) })),
  in61("fdo/3.6.1/share", "with the Diffie-Hellman value 1", () => ({ xA: Uint8Array.of(1) })),
  in61("fdo/3.6.2/share", "with a short random", ({ xA }) => ({ xA: xA.subarray(16) })),
  inBody(
    "fdo/3.3.5/algorithm",
    61,
    "signed with SHA-512",
    (body, { key, run }) => signWith(key(run), "ES512", body.payload, body.unprotected),
  ),
  inBody("fdo/5.5.5/owner-key", 61, "from someone whom the voucher does not name", (body, { key, run, random }) => {
    const impostor = holderOf(stranger(key(run), random), body.unprotected.ownerKey.value);
    return signAs(impostor, body.payload, { ...body.unprotected, ownerKey: impostor.publicKey });
  }),

  inBody(
    "fdo/5.5.4/range",
    62,
    "for the entry after the last",
    (_, { run }) => ({ number: run.seen[61]!.payload.value.entryCount }),
  ),
  inBody("fdo/5.5.4/range", 62, "for entry 200", () => ({ number: 200 })),
  inBody("fdo/5.5.4/successive", 62, "that always asks for entry 0", () => ({ number: 0 })),
  inBody("fdo/5.5.5/number", 63, "that counts from 1", (body) => ({ ...body, number: body.number + 1 })),

  ...badSignatures("fdo/5.5.6/signature", 64),
  in64("fdo/5.5.6/nonce", NONCE, wrongNonce),
  in64("fdo/3.3.6/ueid", "with another device's GUID", otherGuid),
  in64("fdo/3.3.6/ueid", "with a UEID of another type", otherUeidType),
  in64(
    "fdo/3.6.3/share",
    "with a point that is not on the curve",
    ({ fdo }) => ({ fdo: { xB: reshared(fdo.xB, offCurve) } }),
  ),
  in64("fdo/3.6.3/random-size", "with a short random", ({ fdo }) => ({ fdo: { xB: reshared(fdo.xB, shortRandom) } })),
  in64(
    "fdo/3.6.3/full-width",
    "with a sign byte before a coordinate",
    ({ fdo }) => ({ fdo: { xB: reshared(fdo.xB, signByte) } }),
  ),
  in64("fdo/3.6.1/share", "with the Diffie-Hellman value 1", () => ({ fdo: { xB: Uint8Array.of(1) } })),
  in64(
    "fdo/3.6.2/share",
    "with a random that is not encrypted",
    (_, { random }) => ({ fdo: { xB: random.bytes(32) } }),
  ),
  unsorted(64),

  ...badSignatures("fdo/5.5.7/signature", 65),
  in65("fdo/3.3.8/guid", "with a GUID of 8 bytes", ({ guid }) => ({ guid: guid.subarray(8) })),
  in65(
    "fdo/3.3.4/public-key",
    "whose P-256 Owner2 key claims to be P-384",
    ({ owner2Key }) => ({ owner2Key: PublicKeyFields.prepare({ ...owner2Key.value, type: "SECP384R1" }) }),
  ),
  in65("fdo/5.5.7/nonce", NONCE, wrongNonce),
  inBody(
    "fdo/5.5.8/replacement-hmac",
    66,
    "with the old header's HMAC",
    (body, { run }) => ({ ...body, hmac: run.chain!.hmac.value }),
  ),
  inBody("fdo/5.5.12/nonce", 70, NONCE, wrongNonce),
  inBody("fdo/5.5.13/nonce", 71, NONCE, wrongNonce),
];

/** The spoils of these messages that break the rule. */
export function wrong(id: FdoId, ...types: number[]): Spoil[] {
  const found = WRONG_MESSAGES.filter(({ breaks, type }) => breaks === id && types.includes(type));
  if (found.length === 0) throw new RangeError(`No spoil of ${types.join(" or ")} breaks ${id}.`);
  return found;
}
