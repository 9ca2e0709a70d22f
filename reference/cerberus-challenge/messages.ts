/** Table 7, with each command's payloads. */
import { counted, type Fields, fixed, type Layout, optionalByte, rest, secret, u16, u24, u32, u8 } from "./layout.ts";

export interface Command {
  code: number;
  /** Table 6: 1 anywhere, 2 for setting a session up, 3 only inside one. With 0x80, it has the longer timeout. */
  type: number;
  /** Required, optional, or required of a master. */
  need: "R" | "O" | "M";
  request: Layout;
  /** Absent where the answer is ERROR with the code No Error. */
  response?: Layout;
}

export const NONCE_BYTES = 32;
export const PMR_COUNT = 5;
export const SEALING_BYTES = 64;

const nonce = fixed(NONCE_BYTES);
const capabilities = { maxMessage: u16, maxPacket: u16, mode: u8, features: u8, publicKey: u8, encryption: u8 };
const manifestId = { valid: u8, id: rest() };
const supported = { valid: u8, version: u32, list: rest() };
const data = { data: rest() };
const port = { port: u8 };
const size = { size: u32 };
const part = { data: rest(1) };
const update = { update: u8, port: u8 };

export const COMMANDS = {
  firmwareVersion: { code: 0x01, type: 0x01, need: "R", request: { area: u8 }, response: { version: fixed(32) } },
  capabilities: {
    code: 0x02,
    type: 0x01,
    need: "R",
    request: capabilities,
    response: { ...capabilities, timeout: u8, cryptoTimeout: u8 },
  },
  deviceId: {
    code: 0x03,
    type: 0x01,
    need: "R",
    request: {},
    response: { vendor: u16, device: u16, subsystemVendor: u16, subsystem: u16 },
  },
  deviceInformation: { code: 0x04, type: 0x01, need: "R", request: { index: u8 }, response: part },
  exportCsr: { code: 0x20, type: 0x01, need: "R", request: { index: u8 }, response: { csr: rest(1) } },
  importCertificate: { code: 0x21, type: 0x81, need: "R", request: { index: u8, certificate: counted(u16) } },
  certificateState: { code: 0x22, type: 0x01, need: "R", request: {}, response: { state: u8, details: u24 } },
  getDigests: {
    code: 0x81,
    type: 0x82,
    need: "R",
    request: { slot: u8, keyExchange: u8 },
    response: { capabilities: u8, digests: counted(u8, 32) },
  },
  getCertificate: {
    code: 0x82,
    type: 0x02,
    need: "R",
    request: { slot: u8, number: u8, offset: u16, length: u16 },
    response: { slot: u8, number: u8, contents: rest() },
  },
  challenge: {
    code: 0x83,
    type: 0x82,
    need: "R",
    request: { slot: u8, reserved: u8, nonce },
    response: {
      slot: u8,
      slotMask: u8,
      minVersion: u8,
      maxVersion: u8,
      reserved: u16,
      nonce,
      components: u8,
      pmr0: counted(u8),
      signature: rest(1),
    },
  },
  keyExchange: {
    code: 0x84,
    type: 0x82,
    need: "O",
    request: { keyType: u8, ...part },
    response: { keyType: u8, ...data },
  },
  sessionSync: { code: 0x85, type: 0x83, need: "O", request: { number: fixed(4) }, response: { hmac: rest(1) } },
  logInfo: { code: 0x4f, type: 0x01, need: "O", request: {}, response: { debug: u32, attestation: u32, tamper: u32 } },
  getLog: { code: 0x50, type: 0x01, need: "O", request: { log: u8, offset: u32 }, response: data },
  clearLog: { code: 0x51, type: 0x01, need: "O", request: { log: u8 } },
  attestationData: { code: 0x52, type: 0x01, need: "O", request: { pmr: u8, entry: u8, offset: u32 }, response: data },
  hostState: { code: 0x40, type: 0x01, need: "O", request: port, response: { state: u8 } },
  pfmId: {
    code: 0x59,
    type: 0x01,
    need: "O",
    request: { ...port, region: u8, identifier: optionalByte },
    response: manifestId,
  },
  pfmSupported: {
    code: 0x5a,
    type: 0x01,
    need: "O",
    request: { ...port, region: u8, offset: u32 },
    response: supported,
  },
  preparePfm: { code: 0x5b, type: 0x01, need: "O", request: { ...port, ...size } },
  updatePfm: { code: 0x5c, type: 0x01, need: "O", request: { ...port, ...part } },
  activatePfm: { code: 0x5d, type: 0x01, need: "O", request: { ...port, activation: u8 } },
  cfmId: { code: 0x5e, type: 0x01, need: "M", request: { region: u8, identifier: optionalByte }, response: manifestId },
  prepareCfm: { code: 0x5f, type: 0x01, need: "M", request: size },
  updateCfm: { code: 0x60, type: 0x01, need: "M", request: part },
  activateCfm: { code: 0x61, type: 0x01, need: "M", request: { activation: u8 } },
  cfmSupported: { code: 0x8d, type: 0x01, need: "M", request: { region: u8, offset: u32 }, response: supported },
  pcdId: { code: 0x62, type: 0x01, need: "M", request: { identifier: optionalByte }, response: manifestId },
  preparePcd: { code: 0x63, type: 0x01, need: "M", request: size },
  updatePcd: { code: 0x64, type: 0x01, need: "M", request: part },
  // The text has no payload here; later firmware takes an activation byte.
  activatePcd: { code: 0x65, type: 0x01, need: "M", request: { activation: optionalByte } },
  prepareFirmware: { code: 0x66, type: 0x01, need: "O", request: size },
  updateFirmware: { code: 0x67, type: 0x01, need: "O", request: part },
  updateStatus: { code: 0x68, type: 0x01, need: "M", request: update, response: { status: u32 } },
  extendedUpdateStatus: {
    code: 0x8e,
    type: 0x01,
    need: "M",
    request: update,
    response: { status: u32, remaining: u32 },
  },
  activateFirmware: { code: 0x69, type: 0x01, need: "O", request: {} },
  // It may be answered with a bare status too.
  resetConfiguration: {
    code: 0x6a,
    type: 0x81,
    need: "O",
    request: { operation: u8, authorization: secret(rest()) },
    response: { token: rest(1) },
  },
  configurationIds: {
    code: 0x70,
    type: 0x81,
    need: "M",
    request: { nonce },
    response: { nonce, pfms: u8, cfms: u8, idsAndSignature: rest(1) },
  },
  recoverFirmware: { code: 0x71, type: 0x01, need: "O", request: { ...port, enter: u8 } },
  prepareRecovery: { code: 0x72, type: 0x01, need: "O", request: { ...port, ...size } },
  updateRecovery: { code: 0x73, type: 0x01, need: "O", request: { ...port, ...part } },
  activateRecovery: { code: 0x74, type: 0x01, need: "O", request: port },
  recoveryId: {
    code: 0x75,
    type: 0x01,
    need: "O",
    request: { ...port, identifier: optionalByte },
    response: { id: rest() },
  },
  getPmr: {
    code: 0x80,
    type: 0x81,
    need: "O",
    request: { pmr: u8, nonce },
    response: { nonce, value: counted(u8), signature: rest(1) },
  },
  updatePmr: { code: 0x86, type: 0x83, need: "O", request: { pmr: u8, extension: rest(1) } },
  resetCounter: { code: 0x87, type: 0x01, need: "R", request: { counter: u8, ...port }, response: { count: u16 } },
  unseal: {
    code: 0x89,
    type: 0x81,
    need: "O",
    request: {
      types: u8,
      parameters: u8,
      seed: counted(u16),
      ciphertext: counted(u16),
      hmac: counted(u16),
      sealing: fixed(PMR_COUNT * SEALING_BYTES),
    },
  },
  unsealResult: { code: 0x8a, type: 0x01, need: "O", request: {}, response: { status: u32, result: secret(rest()) } },
} as const satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;
export type RequestOf<N extends CommandName> = Fields<typeof COMMANDS[N]["request"]>;
export type ResponseOf<N extends CommandName> = typeof COMMANDS[N] extends { response: infer L extends Layout }
  ? Fields<L>
  : Record<never, never>;

export const ERROR_COMMAND = 0x7f;
export const ERROR_LAYOUT = { code: u8, data: u32 };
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
export const SESSION_REQUEST = { hmacType: u8, key: rest(1) };
export const SESSION_RESPONSE = { reserved: u8, key: counted(u16), signature: counted(u16), hmac: counted(u16) };
export const PAIRING_REQUEST = { keyLength: u16, hmac: rest(1) };
/** What follows the status in Unseal Message Result, once it is complete. */
export const UNSEALED = { key: secret(counted(u16)) };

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
  return COMMANDS[name];
}

export function describeError({ code, data }: Fields<typeof ERROR_LAYOUT>): string {
  const name = Object.entries(ErrorCode).find(([, value]) => value === code)?.[0] ?? `code ${code}`;
  return `ERROR ${name}${data ? ` (0x${data.toString(16)})` : ""}`;
}
