/** The manufacturer's side of DI (5.2). */
import type { Item } from "../common/cbor/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { type Identity, ifWellFormed, isSignedBy, readCsr } from "../common/x509/mod.ts";
import { fitsType, type Holder, holderOf, type KeyForm, usualForm } from "./keys.ts";
import { ERROR_CODES, type Message } from "./messages.ts";
import type { FdoEnvironment } from "./party.ts";
import { Refusal } from "./refusals.ts";
import type { Run } from "./run.ts";
import type { Responder } from "./server.ts";
import { type RendezvousInfo, s } from "./types.ts";
import { makeHeader, makeVoucher, type Voucher } from "./voucher.ts";
import type { AsymmetricKey } from "../common/crypto/mod.ts";

/** DeviceMfgInfo is any item. This is the layout on which implementations have settled. */
export const MfgInfo = s.array(
  {
    type: s.enumeration({ RSA2048RESTR: 1, RSAPKCS: 5, RSAPSS: 6, SECP256R1: 10, SECP384R1: 11 }),
    encoding: s.enumeration({ Crypto: 0, X509: 1, X5CHAIN: 2, COSEKEY: 3 }),
    serial: s.text(),
    deviceInfo: s.text(),
    csr: s.bytes(),
  },
  {},
  { open: true },
).rule("fdo/5.2.1/format");

export interface ManufacturerOptions {
  /** The key for a device that asks for this form of key, or for none in particular. */
  keyFor(form?: KeyForm): AsymmetricKey;
  /** Certifies the key of a device's request. */
  deviceCa: Identity;
  rendezvousInfo: RendezvousInfo;
  /** Told of each voucher before the device hears that DI is done. */
  onVoucher(voucher: Voucher, manufacturer: Holder): void;
}

export class Manufacturer implements Responder {
  readonly serves: readonly number[] = [10];
  readonly #pending = new WeakMap<Run, { certificates: Uint8Array[] | null; manufacturer: Holder }>();

  constructor(private readonly environment: FdoEnvironment, private readonly options: ManufacturerOptions) {}

  respond(message: Message, run: Run): Message {
    if (message.type === 10) return this.#setCredentials(message.body.info, run);
    const { certificates, manufacturer } = this.#pending.get(run)!;
    this.options.onVoucher(makeVoucher(run.seen[11]!.header, run.seen[12]!.hmac, certificates), manufacturer);
    return { type: 13, body: {} };
  }

  #setCredentials(item: Item, run: Run): Message {
    const { keyFor, deviceCa, rendezvousInfo } = this.options;
    const info = MfgInfo.parse(item);
    const csr = info && ifWellFormed(() => readCsr(info.csr));
    if (csr && !isSignedBy(csr, csr.key)) {
      throw new Refusal(ERROR_CODES.invalidMessage, "The request's signature is wrong.");
    }
    // With no request to certify, the voucher has no certificates, as for EPID.
    const certificates = csr ? deviceCa.issue(csr.key!, { subject: csr.subject.bytes }).ders : null;
    const key = keyFor(info);
    const manufacturer = holderOf(
      key,
      info && info.encoding !== "Crypto" && fitsType(key, info.type) ? info : usualForm(key),
    );
    this.#pending.set(run, { certificates, manufacturer });
    const guid = this.environment.random.bytes(16);
    const deviceInfo = info?.deviceInfo ?? SIMULATOR_NAME;
    return { type: 11, body: { header: makeHeader({ guid, rendezvousInfo, deviceInfo, manufacturer, certificates }) } };
  }
}
