/** Ways to get the form of a message wrong, which serve as a TAM's faults, a TEE's, and specimens. */
import { base64url, concat, flip, fromBase64url } from "../../../../reference/common/bytes.ts";
import { type JsonObject, signFlattened } from "../../../../reference/common/jose/mod.ts";
import { type Draft, encryptedContent, seal, toBytes, toObject } from "../../../../reference/tee/otrp/envelope.ts";
import type { Dialect } from "../../../../reference/tee/otrp/model.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import type { Flaw } from "./common.ts";

export interface DraftTamper {
  /** Changes a message in place before it is sealed. */
  draft?(draft: Draft, dialect: Dialect): unknown;
  bytes?(bytes: Uint8Array, draft: Draft): Uint8Array;
}

export function sealWith(dialect: Dialect, draft: Draft, tamper: DraftTamper = {}): Uint8Array {
  tamper.draft?.(draft, dialect);
  const bytes = seal(dialect, draft);
  return tamper.bytes?.(bytes, draft) ?? bytes;
}

export function flipped(text: string): string {
  return base64url(flip(fromBase64url(text)!));
}

/** The message with its JWS replaced. */
export function withJws(bytes: Uint8Array, change: (jws: Record<string, string>) => JsonObject): Uint8Array {
  return toBytes(JSON.parse(new TextDecoder().decode(bytes), (_, value) => value?.signature ? change(value) : value));
}

export const badSignature = (bytes: Uint8Array): Uint8Array =>
  withJws(bytes, (jws) => ({ ...jws, signature: flipped(jws.signature) }));

/** It spares the opening exchange, so that the device can still be identified. */
export function inCommands({ draft, bytes }: DraftTamper): DraftTamper {
  const spared = ({ command }: Draft): boolean => command === "GetDeviceState";
  return {
    draft: (message, dialect) => spared(message) || draft?.(message, dialect),
    bytes: (sealed, message) => spared(message) || !bytes ? sealed : bytes(sealed, message),
  };
}

export const FORM_FAULTS: Flaw<DraftTamper>[] = [
  ["signed", "signs wrongly", { bytes: badSignature }],
  ["json", "ends its messages with a NUL", { bytes: (bytes) => concat(bytes, [0]) }],
  ["naming", "adds a second member", { bytes: (bytes) => toBytes({ ...toObject(bytes), note: "" }) }],
  ["jws", "uses the general form", {
    bytes: (bytes) => withJws(bytes, ({ payload, ...rest }) => ({ payload, signatures: [rest] })),
  }],
  ["payload", "leaves TBS out of the payload's name", {
    bytes: (bytes, { signer }) =>
      withJws(bytes, (jws) => {
        const [[name, body]] = Object.entries(toObject(fromBase64url(jws.payload)!)!);
        return { ...jws, ...signFlattened(toBytes({ [name.replace("TBS", "")]: body }), signer) };
      }),
  }],
  [
    "basic-profile",
    "signs with EdDSA",
    inCommands({ draft: (draft) => draft.signer = testPki("P-256").edwardsKey("tam") }),
  ],
  [
    "jwe",
    "does not cut its tags",
    inCommands({
      draft(draft, dialect): void {
        const jwe = encryptedContent(dialect, draft);
        if (jwe) draft.head.content = { ...jwe, tag: base64url(concat(fromBase64url(jwe.tag)!, new Uint8Array(16))) };
      },
    }),
  ],
  [
    "encrypted",
    "encrypts to a key of nobody's",
    inCommands({
      draft: (draft) => Object.assign(draft, { cek: undefined, recipient: testPki("P-256").spareKey(0) }),
    }),
  ],
  [
    "base64",
    "writes did in base64url",
    inCommands({
      draft: (draft) =>
        draft.command === "CreateSD" && draft.content?.did &&
        (draft.more = { content: { did: base64url(draft.content.did) } }),
    }),
  ],
  ["json-types", "writes its booleans as strings", {
    draft: (draft) =>
      draft.response === (draft.command === "GetDeviceState") &&
      (draft.more = { head: { [draft.response ? "signerreq" : "nextdsi"]: "true" } }),
  }],
  [
    "version-form",
    "sets the reserved part of its version",
    inCommands({ draft: ({ head }) => head.version = "GPD.TEE.1.1.0.6" }),
  ],
];
