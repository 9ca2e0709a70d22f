/** Every message of chapter 5. */
import type { Infer, Schema } from "../common/schema/mod.ts";
import type { FdoId } from "./requirements.ts";
import {
  Guid,
  Hash,
  HMac,
  NoHeaders,
  Nonce,
  OwnerAddresses,
  PublicKey,
  RendezvousInfo,
  s,
  SigInfo,
  signed,
  uint,
  whole,
} from "./types.ts";
import { Entry, Header, Voucher } from "./voucher.ts";

export const ERROR_CODES = {
  invalidToken: 1,
  invalidVoucher: 2,
  invalidOwnerSignature: 3,
  invalidIpAddress: 4,
  invalidGuid: 5,
  notFound: 6,
  badBody: 100,
  invalidMessage: 101,
  reuseRefused: 102,
  internal: 500,
} as const;

export const To0d = whole("fdo/5.3.3/format", s.array({ voucher: Voucher, waitSeconds: uint(32), nonce: Nonce }));
export const BlobPayload = s.array({ addresses: OwnerAddresses, to0dHash: Hash });
/** to1d, the rendezvous blob. */
export const BlobFields = signed(BlobPayload, NoHeaders);
export const Blob = s.received(BlobFields);
export type Blob = Infer<typeof Blob>;

const claims = {
  nonce: s.required(10, Nonce),
  ueid: s.required(256, s.bytes()),
  others: s.others(),
};
const prefix = s.optional(-258, s.bytes());

export const ProveToRvClaims = whole("fdo/5.4.3/format", s.map(claims));
export const ProveDeviceClaims = whole(
  "fdo/5.5.6/format",
  s.map({ ...claims, fdo: s.required(-257, s.array({ xB: s.bytes() })) }),
);

export const ProveOvHdrPayload = whole(
  "fdo/5.5.3/format",
  s.array({
    header: Header,
    entryCount: s.uint().range(0, 255, "fdo/5.5.3/entry-count"),
    hmac: s.received(HMac),
    nonce: Nonce,
    sigInfo: SigInfo,
    xA: s.bytes(),
    helloHash: Hash,
    maxMessageSize: uint(16),
  }),
);

export const SetupPayload = whole(
  "fdo/5.5.7/format",
  s.array({ rendezvousInfo: RendezvousInfo, guid: Guid, nonce: Nonce, owner2Key: PublicKey }),
);

/** Null is read so that it can be reported without ending the run. Values may be credentials, so none is printed. */
const ServiceInfo = s.nullable(s.list(s.array({ key: s.text(), value: s.bytes().secret() })));
export type ServiceInfo = NonNullable<Infer<typeof ServiceInfo>>;

function message<T>(
  name: string,
  id: FdoId,
  schema: Schema<T, FdoId>,
): { name: string; id: FdoId; schema: Schema<T, FdoId> } {
  return { name, id, schema: whole(id, schema) };
}

export const MESSAGES = {
  10: message("DI.AppStart", "fdo/5.2.1/format", s.array({ info: s.embedded(s.item()) })),
  11: message("DI.SetCredentials", "fdo/5.2.2/format", s.array({ header: Header })),
  12: message("DI.SetHMAC", "fdo/5.2.3/format", s.array({ hmac: HMac })),
  13: message("DI.Done", "fdo/5.2.4/format", s.array({})),

  20: message("TO0.Hello", "fdo/5.3.1/format", s.array({})),
  21: message("TO0.HelloAck", "fdo/5.3.2/format", s.array({ nonce: Nonce })),
  22: message("TO0.OwnerSign", "fdo/5.3.3/format", s.array({ to0d: s.embedded(s.received(To0d)), blob: Blob })),
  23: message("TO0.AcceptOwner", "fdo/5.3.4/format", s.array({ waitSeconds: uint(32) })),

  30: message("TO1.HelloRV", "fdo/5.4.1/format", s.array({ guid: Guid, sigInfo: SigInfo })),
  31: message("TO1.HelloRVAck", "fdo/5.4.2/format", s.array({ nonce: Nonce, sigInfo: SigInfo })),
  32: message("TO1.ProveToRV", "fdo/5.4.3/format", signed(ProveToRvClaims, s.map({ prefix }))),
  33: message("TO1.RVRedirect", "fdo/5.4.4/format", Blob),

  60: message(
    "TO2.HelloDevice",
    "fdo/5.5.2/format",
    s.array({
      maxMessageSize: uint(16),
      guid: Guid,
      nonce: Nonce,
      keyExchange: s.text(),
      cipher: s.int(),
      sigInfo: SigInfo,
    }),
  ),
  61: message(
    "TO2.ProveOVHdr",
    "fdo/5.5.3/format",
    signed(ProveOvHdrPayload, s.map({ nonce: s.required(256, Nonce), ownerKey: s.required(257, PublicKey) })),
  ),
  62: message("TO2.GetOVNextEntry", "fdo/5.5.4/format", s.array({ number: uint(8) })),
  63: message("TO2.OVNextEntry", "fdo/5.5.5/format", s.array({ number: uint(8), entry: Entry })),
  64: message(
    "TO2.ProveDevice",
    "fdo/5.5.6/format",
    signed(ProveDeviceClaims, s.map({ prefix, nonce: s.required(-259, Nonce) })),
  ),
  65: message("TO2.SetupDevice", "fdo/5.5.7/format", signed(SetupPayload, NoHeaders)),
  66: message(
    "TO2.DeviceServiceInfoReady",
    "fdo/5.5.8/format",
    s.array({ hmac: s.nullable(HMac), maxSize: s.nullable(uint(16)) }),
  ),
  67: message("TO2.OwnerServiceInfoReady", "fdo/5.5.9/format", s.array({ maxSize: s.nullable(uint(16)) })),
  68: message("TO2.DeviceServiceInfo", "fdo/5.5.10/format", s.array({ more: s.bool(), info: ServiceInfo })),
  69: message(
    "TO2.OwnerServiceInfo",
    "fdo/5.5.11/format",
    s.array({ more: s.bool(), done: s.bool(), info: ServiceInfo }),
  ),
  70: message("TO2.Done", "fdo/5.5.12/format", s.array({ nonce: Nonce })),
  71: message("TO2.Done2", "fdo/5.5.13/format", s.array({ nonce: Nonce })),

  255: message(
    "Error",
    "fdo/5.1.1/format",
    s.array({ code: uint(16), previous: uint(8), text: s.text(), time: s.item(), correlation: s.nullable(s.uint64()) }),
  ),
};

export type MessageType = keyof typeof MESSAGES;
export type Body<T extends MessageType> = Infer<typeof MESSAGES[T]["schema"]>;
export type Message<T extends MessageType = MessageType> = { [K in T]: { type: K; body: Body<K> } }[T];

/** The messages with which a client begins, and those with which a server ends. */
export const FIRST_TYPES: readonly number[] = [10, 20, 30, 60];
export const LAST_TYPES: readonly number[] = [13, 23, 33, 71];

export function isMessageType(type: number | undefined): type is MessageType {
  return type !== undefined && Object.hasOwn(MESSAGES, type);
}

export function schemaOf<T extends MessageType>(type: T): Schema<Body<T>, FdoId> {
  return MESSAGES[type].schema as Schema<Body<T>, FdoId>;
}

/** Such as "TO2.Done (70)". */
export function nameOf(type: number | undefined): string {
  return isMessageType(type) ? `${MESSAGES[type].name} (${type})` : `a message of type ${type ?? "unknown"}`;
}

export function isEncrypted(type: number): boolean {
  return type >= 65 && type <= 71;
}

/** The first message of the protocol to which a type belongs. */
export function protocolOf(type: number): number {
  return Math.min(60, type - type % 10);
}

/** A device's GUID as an EAT UEID of type RAND. */
export function ueidOf(guid: Uint8Array): Uint8Array {
  return Uint8Array.of(1, ...guid);
}
