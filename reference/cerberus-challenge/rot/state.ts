/** What a reference root of trust holds, and the shape of its command handlers. */
import type { AsymmetricKey, Key, RsaKey } from "../../common/crypto/mod.ts";
import type { Environment } from "../../common/endpoint.ts";
import { type CommandName, ErrorCode, type RequestOf, type ResponseOf } from "../messages.ts";
import type { Edition } from "../editions.ts";
import type { Measurement } from "../log.ts";
import type { ImageKind, Manifest } from "../manifest.ts";
import type { CerberusId } from "../requirements.ts";
import type { Session } from "../session.ts";

/** Certificates are DER. */
export interface RotIdentity {
  /** Those above the Device Id, root first. A device that has any is provisioned. */
  authorities: readonly Uint8Array[];
  deviceId: Uint8Array;
  csr: Uint8Array;
  alias: { key: AsymmetricKey; certificate: Uint8Array };
  /** The Alias for the firmware with this digest, as the RIoT core derives it. Without it, the Alias never changes. */
  aliasFor?(fwid: Uint8Array): RotIdentity["alias"];
  /** For RSA seeds. Its certificate ends the chain in slot 1. */
  unseal?: { key: RsaKey; certificate?: Uint8Array };
}

export interface RotSettings {
  /** Only a platform RoT takes a CFM and a PCD. */
  role: "component" | "platform";
  identity: RotIdentity;
  measurements: readonly Measurement[];
  /** Checks manifests, images and reset tokens. */
  manifestKey: Key;
  /** Of the whole firmware, and of its RIoT core. */
  versions: readonly [string, string];
  ids: ResponseOf<"deviceId">;
  chipId: Uint8Array;
  maxMessage: number;
  maxPacket: number;
  address: number;
  eid: number;
}

/** One kind of manifest or image. */
export interface Store {
  active?: Manifest;
  pending?: Manifest;
  rebootOnly?: boolean;
  incoming?: { size: number; parts: Uint8Array[]; received: number };
  status: number;
}

/** What outlives a reset. */
export interface Stored {
  identity: RotIdentity;
  imported: Map<number, Uint8Array>;
  pairingKey?: Uint8Array;
  stores: Record<ImageKind, Store>;
  resets: number;
}

/** What a reset clears. */
export interface Volatile {
  maxMessage: number;
  maxPacket: number;
  measurements: Measurement[];
  debugLog: Uint8Array[];
  /** Whether GET DIGESTS has announced a key exchange. */
  exchangeAnnounced?: boolean;
  nonces?: [rn1: Uint8Array, rn2: Uint8Array];
  session?: Session;
  unsealed?: { key?: Uint8Array };
  tokens: Map<number, Uint8Array[]>;
  resetStatus: number;
  recovering?: boolean;
  /** The id of the running firmware, where an update has replaced the first. */
  firmware?: number;
  /** Whether a platform RoT lets its component out of reset. */
  released?: boolean;
}

export interface RotState extends Environment<CerberusId> {
  edition: Edition;
  settings: RotSettings;
  stored: Stored;
  live: Volatile;
}

export interface Call extends RotState {
  /** Whether the request came encrypted. */
  secure: boolean;
  payload: Uint8Array;
  /** The most payload that the response can have. */
  room: number;
}

/** No result means ERROR with the code No Error. */
export type Handlers = { [N in CommandName]?: (request: RequestOf<N>, call: Call) => ResponseOf<N> | void };

/** Ends a command with ERROR. */
export class Refusal extends Error {
  constructor(readonly code: number = ErrorCode.invalidRequest) {
    super("The request is refused.");
  }
}

export function refuseIf(condition: boolean, code?: number): asserts condition is false {
  if (condition) throw new Refusal(code);
}

export function present<T>(value: T | undefined, code?: number): T {
  if (value === undefined) throw new Refusal(code);
  return value;
}
