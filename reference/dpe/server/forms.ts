/** The profiles that the reference DPE can take. */
import { utf8 } from "../../common/bytes.ts";
import type { Value } from "../../common/cbor/mod.ts";
import { keyFromSecret, type OkpKey, sha256 } from "../../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../../common/endpoint.ts";
import { type Attributes, flags, SAMPLE, WELL_KNOWN, writeDescriptor } from "../descriptor.ts";
import { type Edition, EDITIONS } from "../editions.ts";

export interface Form {
  edition: Edition;
  profile: Attributes;
  descriptor: Value;
  /** It does not retain its seed for simulation contexts, as 5.6.3 would allow. */
  forgetsSeed?: boolean;
  /** The one length that its to-be-signed-format has. */
  signedBytes?: number;
}

function fromSample(name: string, changes: Attributes): Form {
  const own = { name: `example.assay.${name} (${SIMULATOR_NAME})`, ...changes };
  return { edition: EDITIONS["r0.6"], profile: { ...SAMPLE, ...own }, descriptor: writeDescriptor(own, SAMPLE) };
}

function byName(edition: Edition, name: string): Form {
  return { edition, profile: WELL_KNOWN.get(name)!, descriptor: writeDescriptor({ name }) };
}

const NO_SESSIONS: Attributes = flags(
  false,
  `encrypted-sessions derived-sessions session-sync session-migration open-session close-session sync-session
  export-session import-session`,
);

export type FormName = "sample" | "plain" | "minimal" | "narrow" | "open-dice" | "tf-m";

export const FORMS: Readonly<Record<FormName, Form>> = {
  "sample": fromSample("sample", {}),
  "plain": fromSample("plain", {
    ...NO_SESSIONS,
    "uses-multi-part-messages": true,
    "supports-concurrent-operations": true,
    "max-context-handle-size": 32,
  }),
  "minimal": fromSample("minimal", {
    ...NO_SESSIONS,
    ...flags(false, "context-handles simulation init-context rotate-context-handle symmetric-sign external-key"),
    ...flags(false, "sealing seal unseal sealing-public unseal-policy asymmetric-unseal"),
    "supports-auto-init": true,
    "max-certificate-size": 65535,
  }),
  "narrow": {
    ...fromSample("narrow", {
      ...flags(false, "session-migration export-session import-session"),
      "max-message-size": 4096,
      "max-sessions": 2,
      "max-contexts-per-session": 2,
      "max-certificate-chain-size": 4,
      "to-be-signed-format": "example.assay.sha384-digest",
    }),
    forgetsSeed: true,
    signedBytes: 48,
  },
  "open-dice": byName(EDITIONS["open-dice"], "com.google.opd.default"),
  "tf-m": byName(EDITIONS["tf-m"], "org.trustedfirmware.tf-m"),
};

/** A form of r0.6 that announces another max-message-size. */
export function withMessageSize(form: Form, size: number): Form {
  const own = { "name": `example.assay.size-${size} (${SIMULATOR_NAME})`, "max-message-size": size };
  return { ...form, profile: { ...form.profile, ...own }, descriptor: writeDescriptor(own, form.profile) };
}

/** A simulator's secrets follow from its name, so it keeps one identity, and anyone can tell that it is one. */
export function simulatorSecrets(which: string = ""): { internalSeed: Uint8Array; identity: OkpKey } {
  const secret = (purpose: string): Uint8Array => sha256(utf8(`${SIMULATOR_NAME} ${which} ${purpose}`));
  return { internalSeed: secret("seed"), identity: keyFromSecret("X25519", secret("identity"))! };
}
