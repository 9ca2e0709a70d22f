/** What a judge of an exchange is given, and what it has learnt so far. */
import type { Key } from "../../common/crypto/mod.ts";
import type { Explanation } from "../../common/rules.ts";
import type { Certificate } from "../../common/x509/mod.ts";
import { BASELINE } from "../../mctp/packet.ts";
import type { CommandName, ERROR_LAYOUT, RequestOf, ResponseOf } from "../messages.ts";
import type { RecordOf } from "../../common/layout.ts";
import type { LogReading } from "../log.ts";
import { type Content, MAX_MESSAGE } from "../header.ts";
import type { CerberusId } from "../requirements.ts";
import type { Session } from "../session.ts";

/** Records a broken rule of one side. */
export interface Checker {
  broken(id: CerberusId, condition: boolean, explanation?: Explanation): boolean;
}

export interface Trust {
  /** Without them, a chain is judged by its links alone. */
  anchors?: readonly (Certificate | Key)[];
  time?: number;
}

export class Memory {
  /** Private keys open sessions and sealed messages, a symmetric one is a pairing key, and public ones check. */
  readonly keys: Key[] = [];
  /** What could not be judged, and why. */
  readonly unchecked: Set<string> = new Set();
  /** What was proved, for a summary. */
  readonly aspects: Record<string, string> = {};
  /** Nonces, ephemeral keys and initialisation vectors, each under a label. */
  readonly #used = new Set<string>();

  offered?: RequestOf<"capabilities">;
  capabilities?: ResponseOf<"capabilities">;
  chipId?: Uint8Array;
  provisioned?: boolean;
  readonly digests: Map<number, Uint8Array[]> = new Map();
  /** By slot and number: as much of the certificate as has been read from its start. */
  readonly certificates: Map<string, { bytes: Uint8Array; whole: boolean; parsed?: Certificate }> = new Map();
  /** The last GET DIGESTS. */
  announced?: { keyExchange: boolean };
  challenge?: { slot: number; rn1: Uint8Array; rn2: Uint8Array };
  pmr0?: Uint8Array;

  /** Undefined while the keys are not known. */
  session?: Session;
  formerSession?: Session;
  /** The rule by which there is certainly no session. */
  endedBy?: CerberusId;
  /** The rule by which the session must still work. */
  keptBy?: CerberusId;

  logLength?: number;
  logBytes: Uint8Array = new Uint8Array(0);
  /** Whether the last part of it was as long as a message can be. */
  logFilledMessage?: boolean;
  log?: LogReading;
  sealed?: RequestOf<"unseal">;
  /** The PMR0 for which a message has been unsealed, which shows that register where no challenge has. */
  unsealedFor?: Uint8Array;

  constructor(readonly trust: Trust = {}) {}

  /** The most that both sides take, as far as their capabilities have been seen. */
  agreed(size: "maxPacket" | "maxMessage"): number {
    return Math.max(
      BASELINE,
      Math.min(MAX_MESSAGE, this.offered?.[size] ?? Infinity, this.capabilities?.[size] ?? Infinity),
    );
  }

  /** Whether the value has been seen under this label before. */
  repeats(label: string, value: Uint8Array): boolean {
    const size = this.#used.size;
    return this.#used.add(`${label} ${value.toHex()}`).size === size;
  }

  /** Counted from the end of the slot's chain: 1 is the Alias certificate. */
  certificateFromEnd(slot: number, place: number): Certificate | undefined {
    return this.certificates.get(`${slot}/${(this.digests.get(slot)?.length ?? 0) - place}`)?.parsed;
  }
}

/** A request in clear or decrypted, and what came back. */
export interface Exchange {
  request: Content;
  response: Content;
  /** Whether each was encrypted. */
  secure: boolean;
  secureResponse: boolean;
  error?: RecordOf<typeof ERROR_LAYOUT>;
  /** Whether the device did as it was asked. */
  served: boolean;
  /** Whether it said no, and not merely that it was busy. */
  refused: boolean;
}

export interface Scene extends Exchange {
  rules: Checker;
  memory: Memory;
}

/** For each command, what must hold of a sound request's outcome. `response` is there if it has its layout. */
export type Judges = {
  [N in CommandName]?: (request: RequestOf<N>, response: ResponseOf<N> | undefined, scene: Scene) => void;
};
