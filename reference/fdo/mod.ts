/**
 * FIDO Device Onboard 1.1: the four roles, vouchers and the verifiers.
 *
 * ```ts
 * import { readVoucherFile } from "@assay/assay/fdo";
 *
 * export function modelOf(file: Uint8Array): string {
 *   return readVoucherFile(file).voucher.header.value.deviceInfo;
 * }
 * ```
 *
 * @module
 */
export { exchangeOver, RunFailure } from "./client.ts";
export { type Credential, Device, type DeviceOptions } from "./device.ts";
export type { EpidGroup, EpidMember, EpidVerifier } from "./epid.ts";
export { announce, type JourneyOptions, onboard } from "./journey.ts";
export { type Holder, holderOf } from "./keys.ts";
export { Manufacturer, type ManufacturerOptions } from "./manufacturer.ts";
export { Owner, type OwnerOptions, type Ownership } from "./owner.ts";
export { Rendezvous } from "./rendezvous.ts";
export { addressOf, directiveFor, rendezvousInfo } from "./rendezvous_info.ts";
export { requirements } from "./requirements.ts";
export { FdoServer } from "./server.ts";
export { fdoVerifier } from "./verify.ts";
export { voucherVerifier } from "./verify_voucher.ts";
export { extendVoucher, type Voucher } from "./voucher.ts";
export { readVoucherFile, writeVoucherFile } from "./voucher_file.ts";
