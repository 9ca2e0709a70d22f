/** 8.5 and 8.7: what a chip is given at the factory, and what it keeps. */
import type { EcKey } from "../../common/crypto/key.ts";
import type { Certificate } from "../../common/x509/mod.ts";
import type { ImageSession } from "../credentials.ts";
import type { Imd } from "../descriptors.ts";
import { EXAMPLE_PART, type Party, shortKeyId, type TestPki, uuidOf } from "../pki.ts";
import { DEFAULT_READINGS, type Readings } from "../readings.ts";
import { type Key, ofl, type OflRules } from "../requirements.ts";
import type { PseudonymSecrets } from "./pseudonyms.ts";

export const IMAGE_SESSIONS = 8;
export const MAX_FIRMWARES = 32;
/** For all firmware together. */
export const MEMORY_BYTES: number = 64 * 1024 * 1024;

/** In the order of their numbers in the registry, which for the loader start at 1. */
export const ARP_STATES = ["BLANK", "LOCKED", "UNLOCKED"] as const;
export const LOADER_STATES = ["ENABLED", "DISABLED", "TERMINATED"] as const;
export type ArpState = typeof ARP_STATES[number];

export interface ChipConfig {
  /** With its path, up to the issuer. */
  identity: Party;
  /** Issuers of servers' own paths. */
  serverIssuers: Certificate[];
  maker?: EcKey;
  /** A key locks it from the start. */
  authority: EcKey | "BLANK" | "UNLOCKED";
  partNumber: Uint8Array;
  secrets: PseudonymSecrets;
  readings: Readings;
}

/** A blank chip in the simulators' hierarchy. */
export function testChip(pki: TestPki, changes: Partial<ChipConfig> = {}): ChipConfig {
  const secret = (name: string, size: number): Uint8Array => uuidOf(["assay.example", name]).slice(0, size);
  return {
    identity: pki.chip,
    serverIssuers: [pki.serverIssuer.certificate],
    maker: pki.maker.key,
    authority: "BLANK",
    partNumber: uuidOf(EXAMPLE_PART),
    secrets: {
      partKey: secret("part", 16),
      batchKey: secret("batch", 16),
      batch: secret("BN", 8),
      serial: secret("SN", 8),
    },
    readings: DEFAULT_READINGS,
    ...changes,
  };
}

export interface Firmware
  extends Pick<Imd, "UUID_P" | "UUID_I" | "UUID_F" | "UUID_M" | "UUID_G" | "SHS_G" | "ID_AUTH_G"> {
  version: number;
  enabled: boolean;
  /** LOCAL_ARP. */
  rights: number;
  counter: number;
  /** Plaintext segments, by address. */
  memory: Map<number, Uint8Array>;
}

/** The loader answers ANY_E_NOK. */
export class Refusal extends Error {}

export function refuse(): never {
  throw new Refusal();
}

export class Chip {
  authority: ChipConfig["authority"];
  loader: typeof LOADER_STATES[number] = "ENABLED";
  /** Oldest first. */
  sessions: ImageSession[] = [];
  firmwares: Firmware[] = [];

  constructor(readonly config: ChipConfig, readonly rules: OflRules) {
    this.authority = config.authority;
  }

  get arpState(): ArpState {
    return typeof this.authority === "string" ? this.authority : "LOCKED";
  }

  /** UUID_OFLA. */
  get authorityId(): Uint8Array {
    const { authority } = this;
    return typeof authority === "string"
      ? new Uint8Array(16).fill(authority === "BLANK" ? 0xff : 0)
      : shortKeyId(authority);
  }

  refuseIf(rule: Key, broken: boolean): void {
    if (this.rules.broken(ofl(rule), broken)) refuse();
  }

  waived(rule: Key): boolean {
    return this.rules.waived(ofl(rule));
  }
}
