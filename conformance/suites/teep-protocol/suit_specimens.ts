import { flip, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor, type Value } from "../../../reference/common/cbor/mod.ts";
import { type Key, keyToPem, publicKey } from "../../../reference/common/crypto/mod.ts";
import { buildManifest, encodeEnvelope, signManifest } from "../../../reference/suit/build.ts";
import { CODES, Digest, digestOf } from "../../../reference/suit/commands.ts";
import type { SuitId } from "../../../reference/suit/requirements.ts";
import { SUITES } from "../../../reference/teep-protocol/messages.ts";
import type { Edition } from "../../../reference/teep-protocol/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";
import { keyOf, sampleManifest, strangerKey } from "./common.ts";

type Members = Map<Value, Value>;

interface Changes {
  edition?: Edition;
  manifest?(manifest: Members): unknown;
  envelope?(envelope: Members): Members;
  signers?(): Key[];
}

function specimen(name: string, breaks: SuitId | undefined, changes: Changes): Specimen<SuitId> {
  const make: Specimen["make"] = () => {
    const [key, options] = [keyOf("provider", SUITES.p256), sampleManifest(changes.edition ?? "draft-06")];
    const manifest = buildManifest(options);
    changes.manifest?.(manifest);
    const envelope = signManifest(manifest, changes.signers?.() ?? [key], options.payload);
    const bytes = encodeEnvelope(changes.envelope?.(envelope) ?? envelope, true);
    return { bytes, options: { keys: [utf8(keyToPem(publicKey(key)))] } };
  };
  return { name, breaks, make };
}

const TEXT = Uint8Array.of(0xa0);
const severText = (manifest: Members): Members => manifest.set(13, Digest.toValue(digestOf(encodeCbor(TEXT))));

export const specimens: Specimen<SuitId>[] = [
  specimen("suit-14", undefined, {}),
  specimen("suit-37", undefined, { edition: "draft-26" }),
  specimen("severable-text", undefined, { manifest: severText, envelope: (envelope) => envelope.set(13, TEXT) }),
  specimen("changed-text", "suit/envelope/severable", {
    manifest: severText,
    envelope: (envelope) => envelope.set(13, flip(TEXT)),
  }),
  specimen("no-manifest", "suit/envelope/structure", { envelope: (envelope) => new Map([...envelope].slice(0, 1)) }),
  specimen("wrapper-last", "suit/envelope/order", { envelope: (envelope) => new Map([...envelope].reverse()) }),
  specimen("changed-manifest", "suit/envelope/digest", {
    envelope: (envelope) => envelope.set(3, flip(envelope.get(3) as Uint8Array)),
  }),
  specimen("changed-payload", "suit/envelope/payload", { envelope: (envelope) => envelope.set("#tc", TEXT) }),
  specimen("unsigned", "suit/envelope/signed", { signers: () => [] }),
  specimen("stranger", "suit/envelope/signature", { signers: () => [strangerKey(SUITES.p256)] }),
  specimen("no-sequence-number", "suit/manifest/structure", { manifest: (manifest) => manifest.delete(2) }),
  specimen("version-2", "suit/manifest/version", { manifest: (manifest) => manifest.set(1, 2) }),
  specimen("odd-sequence", "suit/manifest/commands", {
    manifest: (manifest) => manifest.set(9, encodeCbor([CODES.fetch])),
  }),
  specimen("second-component", "suit/manifest/index", {
    manifest: (manifest) => manifest.set(9, encodeCbor([CODES["set component"], 1])),
  }),
];
