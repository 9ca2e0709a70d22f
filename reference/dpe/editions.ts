/** The commands of each edition, and how each wraps them. */
import type { Item, Value } from "../common/cbor/mod.ts";

/** Every argument of every command, input or output. */
export interface Args {
  handle?: Uint8Array;
  parentHandle?: Uint8Array;
  retain?: boolean;
  descriptor?: Value | Item;
  handshake?: Uint8Array;
  migratable?: boolean;
  sessionId?: number | bigint;
  counter?: number | bigint;
  identity?: Uint8Array;
  psk?: Uint8Array;
  exported?: Uint8Array;
  simulation?: boolean;
  useDefault?: boolean;
  seed?: Uint8Array;
  allowDerive?: boolean;
  createCertificate?: boolean;
  input?: Uint8Array;
  internalInputs?: number[];
  publicKey?: Uint8Array;
  label?: Uint8Array;
  policies?: number[];
  chain?: Uint8Array[];
  symmetric?: boolean;
  toBeSigned?: Uint8Array;
  signature?: Uint8Array;
  unsealPolicy?: Uint8Array;
  asymmetric?: boolean;
  data?: Uint8Array;
  moreData?: boolean;
  operation?: Uint8Array;
  // Only in the later editions.
  certificate?: Uint8Array;
  returnCertificate?: boolean;
  locality?: Value;
  allowExport?: boolean;
  exportCdi?: boolean;
  exportedCdi?: Uint8Array;
  recursive?: boolean;
  additionalInput?: Uint8Array;
  toDefault?: boolean;
  clear?: boolean;
}

export type ArgName = keyof Args;
export type ArgType = "bytes" | "bool" | "uint" | "uints" | "chain" | "any";

const BOOLEANS = ("retain migratable simulation useDefault allowDerive createCertificate symmetric asymmetric " +
  "moreData returnCertificate allowExport exportCdi recursive toDefault clear").split(" ");
const OTHER_TYPES: Partial<Record<ArgName, ArgType>> = {
  ...{ sessionId: "uint", counter: "uint", internalInputs: "uints", policies: "uints" },
  ...{ chain: "chain", descriptor: "any", locality: "any" },
};

export function typeOf(name: ArgName): ArgType {
  return OTHER_TYPES[name] ?? (BOOLEANS.includes(name) ? "bool" : "bytes");
}

export interface Layout {
  id: number;
  /** By key. */
  input: ReadonlyMap<number, ArgName>;
  output: ReadonlyMap<number, ArgName>;
  required: readonly ArgName[];
  /** The attribute that announces it; none where every DPE has it. */
  attribute?: string;
}

/** Arguments stand in the order of their keys, from 1. A mark follows a required one. */
function layout(id: number, attribute: string, input: string, output: string): Layout {
  const keyed = (text: string): Map<number, ArgName> =>
    new Map((text.match(/\w+/g) ?? []).map((name, index) => [index + 1, name as ArgName] as const))
      .set(100, "moreData").set(101, "operation");
  const required = (input.match(/\w+(?=!)/g) ?? []) as ArgName[];
  return { id, input: keyed(input), output: keyed(output), required, attribute: attribute && `supports-${attribute}` };
}

const DERIVE = "handle retain allowDerive createCertificate handshake";
const DRAFT = {
  GetProfile: layout(1, "get-profile", "", "descriptor"),
  OpenSession: layout(2, "open-session", "handshake! migratable", "handshake"),
  CloseSession: layout(3, "close-session", "", ""),
  SyncSession: layout(4, "sync-session", "sessionId! counter", "counter"),
  ExportSession: layout(5, "export-session", "sessionId! identity! psk", "exported"),
  ImportSession: layout(6, "import-session", "handle retain exported psk", "identity handle"),
  InitializeContext: layout(7, "init-context", "simulation useDefault seed", "handle"),
  DeriveChild: layout(8, "", `${DERIVE} migratable input! internalInputs`, "handle handshake parentHandle"),
  CertifyKey: layout(9, "certify-key", "handle retain publicKey label policies", "chain publicKey handle"),
  Sign: layout(10, "sign", "handle retain label symmetric toBeSigned!", "signature handle"),
  Seal: layout(11, "seal", "handle retain unsealPolicy label data!", "data handle"),
  Unseal: layout(12, "unseal", "handle retain asymmetric label data!", "data handle"),
  DeriveSealingPublicKey: layout(13, "sealing-public", "handle retain unsealPolicy label", "publicKey handle"),
  RotateContextHandle: layout(14, "rotate-context-handle", "handle", "handle"),
  DestroyContext: layout(15, "", "handle", ""),
};

/** DeriveChild is called DeriveContext there. */
const LATER = {
  DeriveChild: layout(
    8,
    "",
    `${DERIVE} input! internalInputs locality returnCertificate allowExport exportCdi recursive`,
    "handle handshake parentHandle certificate exportedCdi",
  ),
  CertifyKey: layout(
    9,
    "certify-key",
    "handle retain publicKey label policies additionalInput",
    "certificate publicKey handle",
  ),
  DestroyContext: layout(15, "", "handle recursive", ""),
  GetCertificateChain: layout(16, "certificates", "handle retain clear", "chain handle"),
};

export type CommandName = keyof typeof DRAFT | keyof typeof LATER;

export const ERRORS = { none: 0, internal: 1, command: 2, argument: 3, notSupported: 4 } as const;

export interface Edition {
  name: EditionName;
  commands: Partial<Record<CommandName, Layout>>;
  /** Whether a command travels inside a session message. */
  sessions: boolean;
  /** Whether the map of arguments is inside a byte string. */
  embedded: boolean;
  /** What follows the code of an error. */
  afterError: readonly Value[];
  exhausted: number;
  seedLocked: number;
  handleBytes: number;
  noiseHash: "sha256" | "sha512";
}

export const EDITION_NAMES = ["r0.6", "open-dice", "tf-m"] as const;
export type EditionName = typeof EDITION_NAMES[number];

const draft: Edition = {
  name: "r0.6",
  commands: DRAFT,
  sessions: true,
  embedded: false,
  afterError: [new Map()],
  exhausted: 5,
  seedLocked: ERRORS.argument,
  handleBytes: 16,
  noiseHash: "sha256",
};

const { ExportSession: _export, ImportSession: _import, ...KEPT } = DRAFT;

export const EDITIONS: Readonly<Record<EditionName, Edition>> = {
  "r0.6": draft,
  "open-dice": {
    ...draft,
    name: "open-dice",
    commands: {
      ...KEPT,
      ...LATER,
      OpenSession: layout(2, "open-session", "handshake!", "handshake"),
      Unseal: layout(12, "unseal", "handle retain asymmetric unsealPolicy label data!", "data handle"),
      RotateContextHandle: layout(14, "rotate-context-handle", "handle toDefault locality", "handle"),
    },
    embedded: true,
    afterError: [Uint8Array.of(0)],
    exhausted: 4,
    seedLocked: 5,
    noiseHash: "sha512",
  },
  "tf-m": { ...draft, name: "tf-m", commands: LATER, sessions: false, afterError: [], handleBytes: 4 },
};

export function editionNamed(name: string): Edition {
  return EDITIONS[name as EditionName];
}

export function commandWith(edition: Edition, id: number | undefined): CommandName | undefined {
  return (Object.keys(edition.commands) as CommandName[]).find((name) => edition.commands[name]!.id === id);
}

/** The only commands that a DPE with encrypted sessions takes in plaintext (5.7.1, 6.3). */
export const IN_PLAINTEXT: readonly (CommandName | undefined)[] = ["OpenSession", "SyncSession", "CloseSession"];
