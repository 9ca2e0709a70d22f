/** The ownership voucher (3.4.2): its layout, and making and extending one. */
import { concatAll, utf8 } from "../common/bytes.ts";
import { type AsymmetricKey, toPem } from "../common/crypto/mod.ts";
import type { Infer, Received } from "../common/schema/mod.ts";
import { parseCertificate } from "../common/x509/mod.ts";
import { hashFor, type Holder, signAs } from "./keys.ts";
import { PROTOCOL_VERSION } from "./requirements.ts";
import {
  Guid,
  Hash,
  type HashName,
  hashOf,
  HMac,
  NoHeaders,
  PublicKey,
  RendezvousInfo,
  s,
  signed,
  whole,
} from "./types.ts";

export const PEM_LABEL = "OWNERSHIP VOUCHER";
const MAX_ENTRIES = 255;

export const HeaderFields = whole(
  "fdo/3.4.2/format",
  s.array({
    version: s.uint(),
    guid: Guid,
    rendezvousInfo: RendezvousInfo,
    deviceInfo: s.text(),
    manufacturerKey: PublicKey,
    chainHash: s.nullable(Hash),
  }),
);
export const Header = s.embedded(s.received(HeaderFields));
export type Header = Infer<typeof Header>;

export const EntryPayload = whole(
  "fdo/3.4.2/format",
  s.array({
    previousHash: Hash,
    headerHash: Hash,
    extra: s.nullable(s.embedded(s.dictionary(s.int64(), s.bytes())).rule("fdo/3.4.2/extra")),
    key: PublicKey,
  }),
);
export type EntryPayload = Infer<typeof EntryPayload>;

export const EntryFields = whole("fdo/3.4.2/format", signed(EntryPayload, NoHeaders));
export const Entry = s.received(EntryFields);
export type Entry = Infer<typeof Entry>;

const Certificates = s.choice(
  s.list(s.bytes()).size({ min: 1 }),
  s.convert(s.bytes(), (only) => [only], ([only]) => only),
);

export const Voucher = whole(
  "fdo/3.4.2/format",
  s.array({
    version: s.uint(),
    header: Header,
    hmac: s.received(HMac),
    certificates: s.nullable(Certificates),
    entries: s.list(Entry).size({ max: MAX_ENTRIES }, "fdo/F/entry-limit"),
  }),
);
export type Voucher = Infer<typeof Voucher>;

export interface HeaderOptions {
  guid: Uint8Array;
  rendezvousInfo: RendezvousInfo;
  deviceInfo: string;
  manufacturer: Holder;
  /** DER, the device's first. Null for EPID. */
  certificates: Uint8Array[] | null;
  /** By default as the keys call for. */
  hash?: HashName;
}

export function makeHeader(
  { guid, rendezvousInfo, deviceInfo, manufacturer, certificates, hash }: HeaderOptions,
): Header {
  const type = hash ?? hashFor(deviceKeyOf({ certificates }), manufacturer.key);
  const chainHash = certificates && hashOf(type, concatAll(certificates));
  const manufacturerKey = manufacturer.publicKey;
  return HeaderFields.prepare({
    version: PROTOCOL_VERSION,
    guid,
    rendezvousInfo,
    deviceInfo,
    manufacturerKey,
    chainHash,
  });
}

/** A voucher with no entries, as DI and TO2 leave it. */
export function makeVoucher(header: Header, hmac: Hash, certificates: Uint8Array[] | null): Voucher {
  return { version: PROTOCOL_VERSION, header, hmac: HMac.prepare(hmac), certificates, entries: [] };
}

/** The voucher, signed over from its present owner to `next` (3.4.3). `changes` can add OVEExtra, or spoil the entry. */
export function extendVoucher(
  voucher: Voucher,
  owner: Holder,
  next: PublicKey,
  changes: Partial<EntryPayload> = {},
): Voucher {
  const { header, hmac, entries } = voucher;
  const first = entries.at(0)?.value.payload.value;
  const payload = EntryPayload.prepare({
    previousHash: hashOf(first?.previousHash.type ?? hmac.value.type, ...predecessorOf(voucher, entries.length)),
    headerHash: hashOf(first?.headerHash.type ?? hmac.value.type, ...headerInfoOf(header)),
    extra: null,
    key: next,
    ...changes,
  });
  return { ...voucher, entries: [...entries, EntryFields.prepare(signAs(owner, payload, {}))] };
}

/** The part of a voucher that TO2 carries. */
export type Chain = Pick<Voucher, "header" | "hmac" | "entries">;

/** What OVEHashPrevEntry of entry `index` covers. */
export function predecessorOf({ header, hmac, entries }: Chain, index: number): Uint8Array[] {
  return index === 0 ? [header.bytes, hmac.bytes] : [entries[index - 1].bytes];
}

/** What OVEHashHdrInfo covers. */
export function headerInfoOf({ value: { guid, deviceInfo } }: Header): Uint8Array[] {
  return [guid, utf8(deviceInfo)];
}

/** The key that signs entry `index`; by default the present owner's. */
export function ownerKeyOf({ header, entries }: Chain, index: number = entries.length): PublicKey {
  return index === 0 ? header.value.manufacturerKey : entries[index - 1].value.payload.value.key;
}

const deviceKeys = new WeakMap<Uint8Array, AsymmetricKey | undefined>();

export function deviceKeyOf({ certificates }: Pick<Voucher, "certificates">): AsymmetricKey | undefined {
  const leaf = certificates?.at(0);
  return leaf && deviceKeys.getOrInsertComputed(leaf, () => parseCertificate(leaf)?.key);
}

/** The header that the device has after TO2 (5.5.7). */
export function replacementHeader(
  old: Header,
  { guid, rendezvousInfo, owner2Key }: { guid: Uint8Array; rendezvousInfo: RendezvousInfo; owner2Key: PublicKey },
): Received<Header["value"]> {
  return HeaderFields.prepare({ ...old.value, guid, rendezvousInfo, manufacturerKey: owner2Key });
}

export function voucherToPem(voucher: Voucher): string {
  return toPem(PEM_LABEL, Voucher.encode(voucher));
}
