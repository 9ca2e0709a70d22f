import { InputError } from "../common/errors.ts";

export const EDITION_NAMES = ["v1.00", "firmware-2026"] as const;
export type EditionName = typeof EDITION_NAMES[number];

/** What the open firmware does otherwise than the text. Rules that it has dropped are marked in the catalogue. */
export interface Edition {
  name: EditionName;
  /** Whether a damaged packet gets one of the codes F0 to F5, or silence. */
  reportsDamage: boolean;
  /** Whether a packet from the null id to the null id is answered. */
  answersNullPair: boolean;
  /** Whether every failure is the code 04, with a module and a reason as its data. */
  vendorErrors: boolean;
  /** Whether ERROR is encrypted where its request was. */
  encryptsErrors: boolean;
  /** How many of SHA-256, SHA-384 and SHA-512 a session's HMAC can use. */
  hmacTypes: number;
  /** Whether an RSA seed may have PKCS#1 v1.5 padding. */
  pkcs1: boolean;
  /** Whether log type 4 is the attestation log as a TCG event log. */
  tcgLog: boolean;
  /** Commands of the text that it lacks. */
  lacks: readonly number[];
}

export const EDITIONS: Readonly<Record<EditionName, Edition>> = {
  "v1.00": {
    name: "v1.00",
    reportsDamage: true,
    answersNullPair: true,
    vendorErrors: false,
    encryptsErrors: true,
    hmacTypes: 3,
    pkcs1: true,
    tcgLog: false,
    lacks: [],
  },
  "firmware-2026": {
    name: "firmware-2026",
    reportsDamage: false,
    answersNullPair: false,
    vendorErrors: true,
    encryptsErrors: false,
    hmacTypes: 1,
    pkcs1: false,
    tcgLog: true,
    lacks: [0x70, 0x71, 0x80, 0x86],
  },
};

/** The top byte of the data in the firmware's errors. */
export const FIRMWARE_ERROR_MARK = 0x7f;

export function editionNamed(name: string = "v1.00"): Edition {
  if (Object.hasOwn(EDITIONS, name)) return EDITIONS[name as EditionName];
  throw new InputError(`Cerberus has no edition "${name}". Choose ${EDITION_NAMES.join(" or ")}.`);
}
