/** The terms in which OTrP and GlobalPlatform's profile are one protocol. A `Dialect` maps them to either's JSON. */
import type { Catalogue } from "../../common/catalogue.ts";
import type { AsymmetricKey, Key } from "../../common/crypto/mod.ts";
import type { JsonObject } from "../../common/jose/mod.ts";
import type { Random } from "../../common/random.ts";
import type { Received, Schema } from "../../common/schema/mod.ts";
import type { Json } from "../../common/verifier.ts";
import type { Certificate, Identity } from "../../common/x509/mod.ts";
import type { Check, Checks } from "./rules.ts";

/** Each command, and the stem of the names of its rules. */
export const STEMS = {
  GetDeviceState: "state",
  CreateSD: "create-sd",
  UpdateSD: "update-sd",
  InstallTA: "install-ta",
  UpdateTA: "update-ta",
  DeleteTA: "delete-ta",
  DeleteSD: "delete-sd",
  StoreTEEProperty: "store-property",
  FactoryReset: "factory-reset",
} as const;

export type Command = keyof typeof STEMS;

export function managesTee(command: Command): boolean {
  return command === "StoreTEEProperty" || command === "FactoryReset";
}

/** Why a request is refused. */
export type Refusal =
  | "invalid"
  | "version"
  | "algorithm"
  | "untrusted"
  | "ocsp"
  | "stale"
  | "unauthorised"
  | "otherTee"
  | "otherDevice"
  | "firmware"
  | "busy"
  | "silent"
  | "failed"
  | "full"
  | "domainExists"
  | "nameTaken"
  | "noDomain"
  | "notEmpty"
  | "badId"
  | "badSigner"
  | "taExists"
  | "taInvalid"
  | "noTa"
  | "badData";

/** A provider's attestation key, to which TAs are encrypted. In the profile's form 1.1 another may verify. */
export type Aik = AsymmetricKey & { verifying?: AsymmetricKey };

/** The signed and unencrypted part of a request or response. */
export interface Head {
  version?: string;
  rid?: string;
  tid?: string;
  tee?: string;
  wantsState?: boolean;
  stateHash?: Uint8Array;
  nonce?: string;
  staples?: Uint8Array[];
  algorithms?: string[];
  status?: string;
  reason?: string;
  signerRequired?: boolean;
  /** A JWE. */
  content?: Json;
  /** OTrP's encrypted TA. */
  ta?: { key: string; iv: string; alg: string; binary?: Uint8Array; data?: Uint8Array };
  /** The profile's encrypted TA, as two JWEs. */
  taBinary?: Json;
  taData?: Json;
}

export interface Changes {
  newName?: string;
  newProvider?: string;
  addSigners?: Uint8Array[];
  /** SHA-256 hashes of certificates. */
  dropSigners?: Uint8Array[];
  renewAik?: boolean;
  domainData?: Uint8Array;
}

export interface Preserved {
  apps: string[];
  domains: string[];
}

/** The encrypted part of a request or response. Identifiers are as they travel. */
export interface Content {
  signerRequired?: boolean;
  owner?: string;
  did?: Uint8Array;
  provider?: string;
  domain?: string;
  signer?: Uint8Array;
  domainData?: Uint8Array;
  changes?: Changes;
  cascade?: boolean;
  app?: string;
  appVersion?: string;
  proof?: { key: Json; alg: string; signature: Uint8Array };
  property?: string;
  preserved?: Preserved;

  status?: string;
  reason?: string;
  aik?: Aik;
  aikType?: string;
  state?: Received<DeviceState>;
  nonce?: string;
}

export interface TaParts {
  binary?: Uint8Array;
  data?: Uint8Array;
}

/** What a TAM wants done. */
export interface Order extends Content, TaParts {
  command: Command;
  /** For GetDeviceState: the root domain with which to open the session. */
  root?: string;
}

export interface DomainEntry {
  id: string;
  provider: string;
  apps: { id: string; version?: string }[];
}

/** What the ASN.1 profile lets a domain do. */
export const PRIVILEGES = [
  "teeManagement",
  "rsdManagement",
  "sdManagement",
  "sdPersonalization",
  "taManagement",
  "taPersonalization",
] as const;
export type Privilege = typeof PRIVILEGES[number];

/** Where a domain stands among the others. Its parent is named by a UUID in text. */
export interface Standing {
  parent: string | null;
  root: boolean;
  privileges: readonly Privilege[];
}

/** The device state information, DSI. */
export interface DeviceState {
  firmware?: Json;
  tee: {
    name: string;
    version: string;
    certificate: Uint8Array;
    authorities: Uint8Array[];
    domains?: DomainEntry[];
    aiks?: { provider: string; key: Aik }[];
    properties?: Json[];
  };
}

/** Which bytes dsihash covers: the object {"dsi":…}, the value inside it, or all that was decrypted. */
export const HASH_READINGS = ["wrapped", "value", "plaintext"] as const;
export type HashReading = typeof HASH_READINGS[number];

/** Choices where the texts are unclear. Each that is absent has the default in docs/. */
export interface Readings {
  dsihash?: HashReading;
  sdidVersion?: 1 | 4;
  sdidVariant?: "rfc4122" | "literal";
  sdidProvider?: "decoded" | "base64";
  agreement?: "beside" | "header";
  taKey?: "bare" | "jwe";
}

export interface Layout {
  head: Schema<Head, Check>;
  content?: Schema<Content, Check>;
}

/** What a TEE tells an application about a TA. */
export interface TaInformation {
  app: string;
  provider: string;
  error?: string;
  version?: string;
  domain?: string;
  owner?: string;
  signer?: Uint8Array;
  ownerChain?: Uint8Array[];
}

/** The unprivileged query for a TA. */
export interface InformationCodec {
  names: readonly [request: string, response: string];
  request(app: string, provider: string, version: string): JsonObject;
  readRequest(body: Json | undefined, checks: Checks): { app: string; provider: string; version?: string } | undefined;
  response(information: TaInformation, version: string, aik?: Key): JsonObject;
  /** `aiks` may have signed it. Without them a signature is not judged. */
  readResponse(body: Json | undefined, checks: Checks, aiks?: readonly Key[]): Partial<TaInformation> | undefined;
}

export interface Dialect {
  /** The kind, and the first part of the suites' names. */
  name: "otrp" | "gp-otrp";
  catalogue: Catalogue;
  /** The version string of each edition, the latest first. */
  versions: ReadonlyMap<string, string>;
  commands: readonly Command[];
  /** The name of the opening request, less "Request". */
  opening: string;
  success: string;
  /** The code that the reference sends, then others that are a fair reading. */
  codes: Readonly<Record<Refusal, readonly string[]>>;
  minimumRsaBits: number;
  layout(command: Command, response: boolean, edition: string): Layout;
  state(edition: string): Schema<DeviceState, Check>;
  /** The identifiers that a TAM's certificate gives it. */
  ownersOf(certificate: Certificate): string[];
  providerId(name: string): string;
  appId(uuid: Uint8Array): string;
  /** `name` counts only where a domain's id is not derived. */
  domainId(owner: string, provider: string, name: string, readings: Readings): string;
  /** Where a domain's id is derived: whether this one is, by any reading. */
  isDerived?(domain: string, owner: string, provider: string): boolean;
  sealTa(parts: TaParts, aik: Key, random: Random, readings: Readings): Head;
  /** Undefined where a part does not decrypt. */
  openTa(head: Head, aik: Key): TaParts | undefined;
  /** Where a TA's id needs a proof of possession: whether the request has a valid one. */
  isProven?(content: Content, binary: Uint8Array | undefined): boolean;
  signFirmware(tid: string, firmware: Identity): Json;
  /** The firmware's certificates, and whether the first has signed the tid. */
  readFirmware(data: Json, tid: string): { chain: Uint8Array[]; signed: boolean };
  information: InformationCodec;
}
