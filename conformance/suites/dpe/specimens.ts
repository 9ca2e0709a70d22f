import { concat, flip, fromHex, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor, type Value } from "../../../reference/common/cbor/mod.ts";
import { generateKey, keyToPem, type OkpKey, publicKey, SCHEMES, sign } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { EXTENSION_OIDS, issueCertificate } from "../../../reference/common/x509/mod.ts";
import { issue } from "../../../reference/dpe/pki.ts";
import { keyPair, sampleScheme } from "../../../reference/dpe/derivation.ts";
import { type Attributes, SAMPLE, writeDescriptor } from "../../../reference/dpe/descriptor.ts";
import { EDITIONS } from "../../../reference/dpe/editions.ts";
import { wrap } from "../../../reference/dpe/messages.ts";
import type { Id } from "../../../reference/dpe/requirements.ts";
import { FORMS } from "../../../reference/dpe/server/forms.ts";
import type { Made, Specimen } from "../../engine/mod.ts";

const HANDLE = `50${"11".repeat(16)}`;
const plaintext = (text: string): Uint8Array => wrap(EDITIONS["r0.6"], 0, fromHex(text));

/** Commands and responses in turn, in the plaintext session. */
function messages(name: string, breaks: Id | undefined, ...texts: string[]): Specimen {
  return { name, breaks, make: () => concat(...texts.map(plaintext)) };
}

function descriptor(name: string, breaks: Id | undefined, make: () => Value): Specimen {
  return { name, breaks, make: () => encodeCbor(make()) };
}

const changed = (changes: Attributes) => (): Value => writeDescriptor({ name: "example.changed", ...changes }, SAMPLE);

/** GetProfile, which gives these attributes under a name, and then more messages. */
function profiled(name: string, breaks: Id, changes: Attributes, ...texts: string[]): Specimen {
  const response = encodeCbor([
    0,
    new Map([[1, writeDescriptor({ name: "example.changed", ...changes }, FORMS.plain.profile)]]),
  ]);
  return messages(name, breaks, "8201a0", response.toHex(), ...texts);
}

export const messageSpecimens: Specimen[] = [
  messages(
    "conversation",
    undefined,
    "8207a0",
    `8200a101${HANDLE}`,
    `820fa101${HANDLE}`,
    "8200a0",
    "821880a0",
    "8202a0",
  ),
  { name: "tf-m-command", make: () => fromHex("820fa1014400000001") },
  descriptor("sample-descriptor", undefined, () => writeDescriptor(SAMPLE)),
  descriptor("descriptor-by-name", undefined, () => writeDescriptor({ name: SAMPLE.name })),
  messages("unsorted-keys", "dpe/5.9.2/deterministic", "8207a202f401f4"),
  messages("float", "dpe/5.9.2/plain-types", "8207a109f93c00"),
  messages("text-key", "dpe/5.9.2/integer-keys", "8207a16161f4"),
  messages("no-arguments", "dpe/5.9.4/header", "8107"),
  messages("number-for-truth", "dpe/5.9.4/types", "8207a10101"),
  messages("reserved-command", "dpe/5.9.6/reserved", "821840a0"),
  messages("no-input", "dpe/6/required-argument", "8208a0"),
  messages("no-handle-given", "dpe/6/outputs", "8207a0", "8200a0"),
  messages("handle-returned", "dpe/5.6/single-use", `820ea101${HANDLE}`, `8200a101${HANDLE}`),
  messages("short-handle", "dpe/5.6/handle-length", "8207a0", "8200a1014101"),
  profiled(
    "response-above-profile",
    "dpe/7.2/message-size",
    { "max-message-size": 4096 },
    "820ba10540",
    `8200a101591000${"00".repeat(4096)}`,
  ),
  profiled("descriptor-above-profile", "dpe/7.2/message-size", { "max-message-size": 256 }),
  profiled(
    "handle-above-profile",
    "dpe/5.6/handle-limit",
    { "max-context-handle-size": 8 },
    "8207a0",
    `8200a101${HANDLE}`,
  ),
  profiled("plaintext-beside-sessions", "dpe/5.7.1/encrypted-only", { ...SAMPLE, name: "example.changed" }),
  descriptor("text-for-truth", "dpe/7.4/form", changed({ "supports-simulation": "yes" })),
  descriptor("nameless-and-bare", "dpe/7.4/full-list", () => writeDescriptor({ "dpe-spec-version": 1 })),
  descriptor("simulation-without-handles", "dpe/7.2/no-handles", changed({ "supports-context-handles": false })),
  descriptor("words-for-no-value", undefined, changed({ "internal-inputs": "Empty", "certificate-policies": "NA" })),
  descriptor(
    "simulation-with-handles-unsaid",
    "dpe/7.2/no-handles",
    () => writeDescriptor({ ...SAMPLE, "name": "example.changed", "supports-context-handles": undefined }),
  ),
  descriptor(
    "name-and-version",
    "dpe/7.4/name-alone",
    () => writeDescriptor({ "name": SAMPLE.name, "dpe-spec-version": 1 }),
  ),
  descriptor("borrowed-name", "dpe/7.1/reserved", () => writeDescriptor({ ...SAMPLE, "supports-simulation": false })),
];

type Change = Partial<Parameters<typeof issue>[2]>;

/** A leaf under one ECA, with the root's key to check them. */
function chain(name: string, breaks: Id | undefined, eca: Change, leaf: Change = {}, damage?: "signature"): Specimen {
  return {
    name,
    breaks,
    make() {
      const [root, middle, end] = ["root", "middle", "end"].map((text) => keyPair(utf8(text), "ECA"));
      const extensions = [{ oid: EXTENSION_OIDS.tcgDiceTcbInfo, value: sampleScheme.example("layer") }];
      const first = issue(end, middle, { policies: [9], extensions: [...extensions, ...extensions], ...leaf });
      const bytes = concat(
        damage ? flip(first, -20) : first,
        issue(middle, root, { ca: 0, policies: [12], extensions, ...eca }),
      );
      return { bytes, options: { keys: [utf8(keyToPem(publicKey(root)))] } };
    },
  };
}

/** The Open Profile's CBOR: the root's key, and three certificates from the root down. */
function cborChain(
  name: string,
  breaks: Id | undefined,
  change: { issuer?: string; usage?: number; signer?: number; root?: number },
): Specimen {
  const coseKey = ({ x }: OkpKey): Value => new Map<Value, Value>([[1, 1], [3, -8], [-1, 6], [-2, x]]);
  return {
    name,
    breaks,
    make() {
      const keys = [0, 1, 2, 3].map((layer) => keyPair(Uint8Array.of(layer), "ECA"));
      const certificates = [1, 2, 3].map((layer) => {
        const { issuer = `0${layer - 1}`, usage = 0x20, signer = layer - 1 } = layer === 2 ? change : {};
        const claims: [Value, Value][] = [[1, issuer], [2, `0${layer}`], [-4670552, encodeCbor(coseKey(keys[layer]))]];
        const payload = encodeCbor(new Map([...claims, [-4670553, Uint8Array.of(usage)]]));
        const header = encodeCbor(new Map([[1, -8]]));
        const signed = encodeCbor(["Signature1", header, new Uint8Array(0), payload]);
        return [header, new Map(), payload, sign(keys[signer], SCHEMES.EdDSA, signed)];
      });
      const bytes = encodeCbor([coseKey(keys[change.root ?? 0]), ...certificates]);
      return { bytes, options: { keys: [utf8(keyToPem(publicKey(keys[0])))] } };
    },
  };
}

/** A DICE leaf of another profile than the sample's, which may have basic constraints. */
function otherProfile(): Made {
  const [root, leaf] = ["root", "leaf"].map((seed) => generateKey("P-256", seededRandom(seed)));
  const extensions = [{ oid: EXTENSION_OIDS.tcgDiceTcbInfo, value: sampleScheme.example("layer") }];
  const bytes = issueCertificate(leaf, {
    subject: { CN: "leaf" },
    issuerName: { CN: "root" },
    signWith: root,
    extensions,
  });
  return { bytes, options: { keys: [utf8(keyToPem(publicKey(root)))] } };
}

export const certificateSpecimens: Specimen[] = [
  { name: "other-profile", make: otherProfile },
  cborChain("cbor-chain", undefined, {}),
  cborChain("cbor-other-signer", "x509/6.1.3/signature", { signer: 0 }),
  cborChain("cbor-other-root", "x509/6.1.3/signature", { root: 3 }),
  cborChain("cbor-other-issuer", "x509/6.1.3/issuer-name", { issuer: "00" }),
  cborChain("cbor-issued-by-leaf", "x509/6.1.4/key-usage", { usage: 1 }),
  chain("sample-chain", undefined, {}),
  chain("eca-that-signs", "dpe/7.3/eca-usage", { keyUsage: ["keyCertSign", "digitalSignature"] }),
  chain("eca-that-attests", "dpe/7.3/eca-policy", { policies: [9, 12] }),
  chain("not-a-tcb-info", "dpe/7.3/tcb-info", { extensions: [{ oid: "2.23.133.5.4.1", value: fromHex("0400") }] }),
  chain("leaf-with-constraints", "dpe/7.3/leaf-usage", {}, { omit: [] }),
  chain("leaf-with-eca-policy", "dpe/7.3/leaf-policy", {}, { policies: [12] }),
  chain("bad-signature", "x509/6.1.3/signature", {}, {}, "signature"),
];
