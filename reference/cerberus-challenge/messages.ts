/** Table 7, with each command's payloads. */
import {
  counted,
  Layout,
  octets,
  optional,
  type RecordOf,
  rest,
  secret,
  type Slots,
  u16,
  u24,
  u32,
  u8,
} from "../common/layout.ts";

/** Numbers are little-endian. */
export function layout<T>(slots: Slots<T>): Layout<T> {
  return new Layout(slots, "little");
}

export type AnyLayout = Layout<Record<string, number | Uint8Array | undefined>>;

export interface Command<L = AnyLayout> {
  code: number;
  /** Table 6: 1 anywhere, 2 for setting a session up, 3 only inside one. With 0x80, it has the longer timeout. */
  type: number;
  /** Required, optional, or required of a master. */
  need: "R" | "O" | "M";
  request: L;
  /** Absent where the answer is ERROR with the code No Error. */
  response?: L;
}

export const NONCE_BYTES = 32;
export const PMR_COUNT = 5;
export const SEALING_BYTES = 64;

const nonce = octets(NONCE_BYTES);
const capabilities = { maxMessage: u16, maxPacket: u16, mode: u8, features: u8, publicKey: u8, encryption: u8 };
const manifestId = { valid: u8, id: rest() };
const supported = { valid: u8, version: u32, list: rest() };
const data = { data: rest() };
const port = { port: u8 };
const size = { size: u32 };
const part = { data: rest(1) };
const update = { update: u8, port: u8 };

export const COMMANDS = {
  firmwareVersion: {
    code: 0x01,
    type: 0x01,
    need: "R",
    request: layout({ area: u8 }),
    response: layout({ version: octets(32) }),
  },
  capabilities: {
    code: 0x02,
    type: 0x01,
    need: "R",
    request: layout(capabilities),
    response: layout({ ...capabilities, timeout: u8, cryptoTimeout: u8 }),
  },
  deviceId: {
    code: 0x03,
    type: 0x01,
    need: "R",
    request: layout({}),
    response: layout({ vendor: u16, device: u16, subsystemVendor: u16, subsystem: u16 }),
  },
  deviceInformation: { code: 0x04, type: 0x01, need: "R", request: layout({ index: u8 }), response: layout(part) },
  exportCsr: {
    code: 0x20,
    type: 0x01,
    need: "R",
    request: layout({ index: u8 }),
    response: layout({ csr: rest(1) }),
  },
  importCertificate: { code: 0x21, type: 0x81, need: "R", request: layout({ index: u8, certificate: counted(u16) }) },
  certificateState: {
    code: 0x22,
    type: 0x01,
    need: "R",
    request: layout({}),
    response: layout({ state: u8, details: u24 }),
  },
  getDigests: {
    code: 0x81,
    type: 0x82,
    need: "R",
    request: layout({ slot: u8, keyExchange: u8 }),
    response: layout({ capabilities: u8, digests: counted(u8, 32) }),
  },
  getCertificate: {
    code: 0x82,
    type: 0x02,
    need: "R",
    request: layout({ slot: u8, number: u8, offset: u16, length: u16 }),
    response: layout({ slot: u8, number: u8, contents: rest() }),
  },
  challenge: {
    code: 0x83,
    type: 0x82,
    need: "R",
    request: layout({ slot: u8, reserved: u8, nonce }),
    response: layout({
      slot: u8,
      slotMask: u8,
      minVersion: u8,
      maxVersion: u8,
      reserved: u16,
      nonce,
      components: u8,
      pmr0: counted(u8),
      signature: rest(1),
    }),
  },
  keyExchange: {
    code: 0x84,
    type: 0x82,
    need: "O",
    request: layout({ keyType: u8, ...part }),
    response: layout({ keyType: u8, ...data }),
  },
  sessionSync: {
    code: 0x85,
    type: 0x83,
    need: "O",
    request: layout({ number: octets(4) }),
    response: layout({ hmac: rest(1) }),
  },
  logInfo: {
    code: 0x4f,
    type: 0x01,
    need: "O",
    request: layout({}),
    response: layout({ debug: u32, attestation: u32, tamper: u32 }),
  },
  getLog: { code: 0x50, type: 0x01, need: "O", request: layout({ log: u8, offset: u32 }), response: layout(data) },
  clearLog: { code: 0x51, type: 0x01, need: "O", request: layout({ log: u8 }) },
  attestationData: {
    code: 0x52,
    type: 0x01,
    need: "O",
    request: layout({ pmr: u8, entry: u8, offset: u32 }),
    response: layout(data),
  },
  hostState: { code: 0x40, type: 0x01, need: "O", request: layout(port), response: layout({ state: u8 }) },
  pfmId: {
    code: 0x59,
    type: 0x01,
    need: "O",
    request: layout({ ...port, region: u8, identifier: optional(u8) }),
    response: layout(manifestId),
  },
  pfmSupported: {
    code: 0x5a,
    type: 0x01,
    need: "O",
    request: layout({ ...port, region: u8, offset: u32 }),
    response: layout(supported),
  },
  preparePfm: { code: 0x5b, type: 0x01, need: "O", request: layout({ ...port, ...size }) },
  updatePfm: { code: 0x5c, type: 0x01, need: "O", request: layout({ ...port, ...part }) },
  activatePfm: { code: 0x5d, type: 0x01, need: "O", request: layout({ ...port, activation: u8 }) },
  cfmId: {
    code: 0x5e,
    type: 0x01,
    need: "M",
    request: layout({ region: u8, identifier: optional(u8) }),
    response: layout(manifestId),
  },
  prepareCfm: { code: 0x5f, type: 0x01, need: "M", request: layout(size) },
  updateCfm: { code: 0x60, type: 0x01, need: "M", request: layout(part) },
  activateCfm: { code: 0x61, type: 0x01, need: "M", request: layout({ activation: u8 }) },
  cfmSupported: {
    code: 0x8d,
    type: 0x01,
    need: "M",
    request: layout({ region: u8, offset: u32 }),
    response: layout(supported),
  },
  pcdId: {
    code: 0x62,
    type: 0x01,
    need: "M",
    request: layout({ identifier: optional(u8) }),
    response: layout(manifestId),
  },
  preparePcd: { code: 0x63, type: 0x01, need: "M", request: layout(size) },
  updatePcd: { code: 0x64, type: 0x01, need: "M", request: layout(part) },
  // The text has no payload here; later firmware takes an activation byte.
  activatePcd: { code: 0x65, type: 0x01, need: "M", request: layout({ activation: optional(u8) }) },
  prepareFirmware: { code: 0x66, type: 0x01, need: "O", request: layout(size) },
  updateFirmware: { code: 0x67, type: 0x01, need: "O", request: layout(part) },
  updateStatus: { code: 0x68, type: 0x01, need: "M", request: layout(update), response: layout({ status: u32 }) },
  extendedUpdateStatus: {
    code: 0x8e,
    type: 0x01,
    need: "M",
    request: layout(update),
    response: layout({ status: u32, remaining: u32 }),
  },
  activateFirmware: { code: 0x69, type: 0x01, need: "O", request: layout({}) },
  // It may be answered with a bare status too.
  resetConfiguration: {
    code: 0x6a,
    type: 0x81,
    need: "O",
    request: layout({ operation: u8, authorization: secret(rest()) }),
    response: layout({ token: rest(1) }),
  },
  configurationIds: {
    code: 0x70,
    type: 0x81,
    need: "M",
    request: layout({ nonce }),
    response: layout({ nonce, pfms: u8, cfms: u8, idsAndSignature: rest(1) }),
  },
  recoverFirmware: { code: 0x71, type: 0x01, need: "O", request: layout({ ...port, enter: u8 }) },
  prepareRecovery: { code: 0x72, type: 0x01, need: "O", request: layout({ ...port, ...size }) },
  updateRecovery: { code: 0x73, type: 0x01, need: "O", request: layout({ ...port, ...part }) },
  activateRecovery: { code: 0x74, type: 0x01, need: "O", request: layout(port) },
  recoveryId: {
    code: 0x75,
    type: 0x01,
    need: "O",
    request: layout({ ...port, identifier: optional(u8) }),
    response: layout({ id: rest() }),
  },
  getPmr: {
    code: 0x80,
    type: 0x81,
    need: "O",
    request: layout({ pmr: u8, nonce }),
    response: layout({ nonce, value: counted(u8), signature: rest(1) }),
  },
  updatePmr: { code: 0x86, type: 0x83, need: "O", request: layout({ pmr: u8, extension: rest(1) }) },
  resetCounter: {
    code: 0x87,
    type: 0x01,
    need: "R",
    request: layout({ counter: u8, ...port }),
    response: layout({ count: u16 }),
  },
  unseal: {
    code: 0x89,
    type: 0x81,
    need: "O",
    request: layout({
      types: u8,
      parameters: u8,
      seed: counted(u16),
      ciphertext: counted(u16),
      hmac: counted(u16),
      sealing: octets(PMR_COUNT * SEALING_BYTES),
    }),
  },
  unsealResult: {
    code: 0x8a,
    type: 0x01,
    need: "O",
    request: layout({}),
    response: layout({ status: u32, result: secret(rest()) }),
  },
} as const satisfies Record<string, Command<object>>;

export type CommandName = keyof typeof COMMANDS;
export type RequestOf<N extends CommandName> = RecordOf<typeof COMMANDS[N]["request"]>;
export type ResponseOf<N extends CommandName> = typeof COMMANDS[N] extends { response: infer L } ? RecordOf<L>
  : Record<never, never>;

export const ERROR_COMMAND = 0x7f;
export const ERROR_LAYOUT = layout({ code: u8, data: u32 });
export const FIRST_RESERVED_COMMAND = 0xf0;

export const ErrorCode = {
  none: 0x00,
  invalidRequest: 0x01,
  busy: 0x03,
  unspecified: 0x04,
  invalidChecksum: 0xf0,
  outOfOrder: 0xf1,
  authentication: 0xf2,
  outOfSequence: 0xf3,
  invalidPacketLength: 0xf4,
  messageOverflow: 0xf5,
} as const;

export const KeyType = { session: 0, pairing: 1, close: 2 } as const;
export const Log = { debug: 1, attestation: 2, tamper: 3, tcg: 4 } as const;
export const Update = { firmware: 0, pfm: 1, cfm: 2, pcd: 3, hostFirmware: 4, recovery: 5, reset: 6 } as const;
export const CertificateState = { provisioned: 0, unprovisioned: 1, validating: 2 } as const;
export const ImportIndex = { deviceId: 0, root: 1, intermediate: 2 } as const;
export const SLOT_COUNT = 8;

/** What follows the key type in Key Exchange (Tables 31 to 35). */
export const SESSION_REQUEST = layout({ hmacType: u8, key: rest(1) });
export const SESSION_RESPONSE = layout({
  reserved: u8,
  key: counted(u16),
  signature: counted(u16),
  hmac: counted(u16),
});
export const PAIRING_REQUEST = layout({ keyLength: u16, hmac: rest(1) });
/** What follows the status in Unseal Message Result, once it is complete. */
export const UNSEALED = layout({ key: secret(counted(u16)) });

/** Bits of the capabilities. */
export const Mode = { platform: 0x40, external: 0x80, master: 0x10, slave: 0x20, confidentiality: 0x04 } as const;

export function isPlatform({ mode }: { mode: number }): boolean {
  return (mode & 0xc0) === Mode.platform;
}

const NAMES = new Map(Object.entries(COMMANDS).map(([name, { code }]) => [code as number, name as CommandName]));

export function commandName(code: number): CommandName | undefined {
  return NAMES.get(code);
}

export function commandOf(name: CommandName): Command {
  return COMMANDS[name] as Command<object> as Command;
}

export function describeError({ code, data }: RecordOf<typeof ERROR_LAYOUT>): string {
  const name = Object.entries(ErrorCode).find(([, value]) => value === code)?.[0] ?? `code ${code}`;
  return `ERROR ${name}${data ? ` (0x${data.toString(16)})` : ""}`;
}
