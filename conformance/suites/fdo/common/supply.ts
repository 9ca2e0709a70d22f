/** A supply chain for tests: a device, its manufacturer, and vouchers that are right or wrong in one way. */
import { flip, utf8 } from "../../../../reference/common/bytes.ts";
import { type AsymmetricKey, generateKey } from "../../../../reference/common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import type { Random } from "../../../../reference/common/random.ts";
import type { Identity } from "../../../../reference/common/x509/mod.ts";
import { type Credential, credentialFor } from "../../../../reference/fdo/device.ts";
import type { EpidMember } from "../../../../reference/fdo/epid.ts";
import type { Holder, KeyEncoding, KeyKind } from "../../../../reference/fdo/keys.ts";
import type { Ownership } from "../../../../reference/fdo/owner.ts";
import { testDeviceCa, testHolder } from "../../../../reference/fdo/pki.ts";
import { rendezvousInfo } from "../../../../reference/fdo/rendezvous_info.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { hashOf, hmacOf, type RendezvousInfo } from "../../../../reference/fdo/types.ts";
import {
  EntryFields,
  extendVoucher,
  type Header,
  HeaderFields,
  makeHeader,
  makeVoucher,
  type Voucher,
} from "../../../../reference/fdo/voucher.ts";

/** Leads nowhere: it is for the device alone, so that an owner under test calls nobody. */
export const NO_RENDEZVOUS: RendezvousInfo = rendezvousInfo({ devOnly: true, dns: "rendezvous.invalid" });

export interface Order {
  device?: "P-256" | "P-384";
  /** The device attests with this, and its voucher has no certificates. */
  epid?: EpidMember;
  keys?: KeyKind;
  encoding?: KeyEncoding;
  /** Two by default. */
  entries?: number;
  rendezvousInfo?: RendezvousInfo;
  /** Keys that the party under test trusts or holds, in place of made-up ones. */
  manufacturer?: Holder;
  owner?: Holder;
  deviceCa?: Identity;
  /** Changes made before the HMAC, so that the rest of the voucher agrees with them. */
  header?: Partial<Header["value"]>;
  certificates?(sound: Uint8Array[]): Uint8Array[] | null;
  flaw?: EntryFlaw;
}

export interface EntryFlaw {
  breaks: typeof ENTRY_RULES[number];
  index: number;
}

export const ENTRY_RULES = [
  "fdo/3.4.6.1/signature",
  "fdo/3.4.6.1/previous-hash",
  "fdo/3.4.6.1/header-hash",
] as const satisfies FdoId[];

/** A device as it reaches its owner. */
export interface Shipment extends Ownership {
  key: AsymmetricKey;
  epid?: EpidMember;
  credential: Credential;
  /** The manufacturer, then the holder of each entry's key. */
  holders: Holder[];
}

export function ship(random: Random, order: Order = {}): Shipment {
  const { keys = "P-256", encoding = "X509", device = keys === "P-384" || keys.endsWith("3072") ? "P-384" : "P-256" } =
    order;
  const { entries = 2, manufacturer = testHolder(keys, encoding, random, "a") } = order;
  const key = generateKey(device, random);
  const ca = order.deviceCa ?? testDeviceCa(random);
  const sound = ca.issue(key, { subject: SIMULATOR_NAME }).ders;
  const certificates = order.epid ? null : order.certificates ? order.certificates(sound) : sound;
  const identity = {
    guid: random.bytes(16),
    deviceInfo: SIMULATOR_NAME,
    rendezvousInfo: order.rendezvousInfo ?? NO_RENDEZVOUS,
  };
  const made = makeHeader({ ...identity, manufacturer, certificates });
  const header = order.header ? HeaderFields.prepare({ ...made.value, ...order.header }) : made;
  const [hash, secret] = [made.value.chainHash?.type ?? "sha256", random.bytes(32)];
  const others = Array.from({ length: entries }, (_, index) => {
    const last = index === entries - 1;
    return last && order.owner || testHolder(keys, encoding, random, last ? "b" : "c");
  });
  const holders = [manufacturer, ...others];
  const voucher = passAlong(makeVoucher(header, hmacOf(hash, secret, header.bytes), certificates), holders, order.flaw);
  return {
    voucher,
    owner: holders.at(-1)!,
    key,
    epid: order.epid,
    credential: credentialFor(header, secret, hash),
    holders,
  };
}

/** Extends a voucher from the first holder through the others. Entries after a flawed one agree with it. */
export function passAlong(start: Voucher, holders: readonly Holder[], flaw?: EntryFlaw): Voucher {
  const wrongHash = hashOf(start.hmac.value.type, utf8("something else"));
  return holders.slice(1).reduce((voucher, next, index) => {
    const breaks = flaw?.index === index ? flaw.breaks : undefined;
    const extended = extendVoucher(voucher, holders[index], next.publicKey, {
      ...breaks === "fdo/3.4.6.1/previous-hash" && { previousHash: wrongHash },
      ...breaks === "fdo/3.4.6.1/header-hash" && { headerHash: wrongHash },
    });
    if (breaks !== "fdo/3.4.6.1/signature") return extended;
    const { value } = extended.entries.at(-1)!;
    return {
      ...voucher,
      entries: [...voucher.entries, EntryFields.prepare({ ...value, signature: flip(value.signature) })],
    };
  }, start);
}

/** The vouchers that 1.5.3 has every rendezvous server and owner take. */
export const BASE_PROFILE: readonly Order[] = [
  ...(["P-256", "P-384"] as const).flatMap((keys) =>
    (["X509", "X5CHAIN"] as const).map((encoding) => ({ keys, encoding }))
  ),
  ...(["RSA2048RESTR", "RSA2048", "RSA3072"] as const).map((keys) => ({ keys })),
];

/** The rows of 3.6.5 whose two keys differ in strength. */
export const MIXED_STRENGTHS: readonly Order[] = [
  { device: "P-384", keys: "P-256" },
  { device: "P-256", keys: "P-384" },
  { device: "P-384", keys: "RSA2048" },
  { device: "P-256", keys: "RSA3072" },
];

export function describeOrder({ keys = "P-256", encoding = "X509", device }: Order): string {
  return `${keys} keys as ${encoding}${device ? ` and a ${device} device` : ""}`;
}
