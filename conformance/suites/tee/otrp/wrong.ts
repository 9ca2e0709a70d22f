/** Ways to get the form of a message wrong, which serve as a TAM's faults, a TEE's, and specimens. */
import { base64url, concat, fromBase64url } from "../../../../reference/common/bytes.ts";
import { type JsonObject, signFlattened } from "../../../../reference/common/jose/mod.ts";
import { toBytes, toObject } from "../../../../reference/tee/otrp/envelope.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { ByName } from "./common.ts";
import { badSignature, type DraftTamper, inCommands, withJwe, withJws } from "./tampering.ts";

const { tamper } = faultMakers<ByName<DraftTamper>>();

export const FORM_FAULTS: Fault<ByName<DraftTamper>>[] = [
  tamper("signs-wrongly", "signed", "signs wrongly", { bytes: badSignature }),
  tamper("message-nul", "json", "ends its messages with a NUL", { bytes: (bytes) => concat(bytes, [0]) }),
  tamper("adds-second-member", "naming", "adds a second member", {
    bytes: (bytes) => toBytes({ ...toObject(bytes), note: "" }),
  }),
  tamper("uses-general-form", "jws", "uses the general form", {
    bytes: (bytes) => withJws(bytes, ({ payload, ...rest }) => ({ payload, signatures: [rest] })),
  }),
  tamper("no-tbs", "payload", "leaves TBS out of the payload's name", {
    bytes: (bytes, { signer }) =>
      withJws(bytes, (jws) => {
        const [[name, body]] = Object.entries(toObject(fromBase64url(jws.payload)!)!);
        return { ...jws, ...signFlattened(toBytes({ [name.replace("TBS", "")]: body }), signer) };
      }),
  }),
  tamper(
    "signs-eddsa",
    "basic-profile",
    "signs with EdDSA",
    inCommands({ draft: (draft) => draft.signer = testPki("P-256").edwardsKey("tam") }),
  ),
  tamper(
    "uncut-tags",
    "jwe",
    "does not cut its tags",
    inCommands(withJwe(({ tag }) => ({ tag: base64url(concat(fromBase64url(tag)!, new Uint8Array(16))) }))),
  ),
  tamper(
    "named-key",
    "key-id",
    "has a name for a kid",
    inCommands(
      withJwe(({ recipients: [one] }) => ({
        recipients: [{ ...one, header: { ...one.header as JsonObject, kid: "key 1" } }],
      })),
    ),
  ),
  tamper(
    "wrong-recipient",
    "encrypted",
    "encrypts to a key of nobody's",
    inCommands({
      draft: (draft) => Object.assign(draft, { cek: undefined, recipient: testPki("P-256").spareKey(0) }),
    }),
  ),
  tamper(
    "writes-did-base64url",
    "base64",
    "writes did in base64url",
    inCommands({
      draft: (draft) =>
        draft.command === "CreateSD" && draft.content?.did &&
        (draft.more = { content: { did: base64url(draft.content.did) } }),
    }),
  ),
  tamper("string-booleans", "json-types", "writes its booleans as strings", {
    draft: (draft) =>
      draft.response === (draft.command === "GetDeviceState") &&
      (draft.more = { head: { [draft.response ? "signerreq" : "nextdsi"]: "true" } }),
  }),
  tamper(
    "reserved-version",
    "version-form",
    "sets the reserved part of its version",
    inCommands({ draft: ({ head }) => head.version = "GPD.TEE.1.1.0.6" }),
  ),
];
