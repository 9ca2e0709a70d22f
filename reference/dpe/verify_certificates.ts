/** The kind `dice-cert`: a chain of DICE certificates, in X.509 or as the Open Profile's CBOR. */
import { encodeCbor, fieldsOf, type Item, jsonOf, lookUp, readCbor } from "../common/cbor/mod.ts";
import { type Key, parseKeys, SCHEMES, unlessRefused, verify } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { type Artefact, conclude, type Verification, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import {
  type Certificate,
  Der,
  findExtension,
  ifWellFormed,
  MAX_PATH_CERTIFICATES,
  parseCertificate,
  parseCertificates,
  x509Fields,
  x509Json,
} from "../common/x509/mod.ts";
import { judgeChain, printExtension, tcbInfosOf, tcgPolicies } from "./certificates.ts";
import { OPEN_PROFILE_OID } from "./derivation.ts";
import { requirements } from "./requirements.ts";

const NO_KEY = "Who vouches for the chain: give the root's certificate or key with --key.";
const [ISSUER, SUBJECT, SUBJECT_KEY, KEY_USAGE] = [1, 2, -4670552, -4670553];
/** In the first byte of the key usage, whose bits count from the lowest. */
const KEY_CERT_SIGN = 0x20;
const COSE_ALGORITHMS: Record<number, keyof typeof SCHEMES> = { [-8]: "EdDSA", [-7]: "ES256", [-35]: "ES384" };

const MAX_CHAIN_BYTES = 1024 * 1024;

function refuseLarge({ bytes }: Artefact): void {
  if (bytes.length > MAX_CHAIN_BYTES) throw new InputError(`A DICE chain may have ${MAX_CHAIN_BYTES} bytes at most.`);
}

/** PEM blocks, DER one after another, or the array that CertifyKey gives. */
function x509Chain({ bytes, pem }: Artefact): Uint8Array[] {
  if (pem) return pem.filter(({ label }) => label.endsWith("CERTIFICATE")).map((block) => block.bytes);
  const { item } = readCbor(bytes);
  if (item?.type === "array") return item.value.map((one) => one.type === "bytes" ? one.value : one.encoded);
  return ifWellFormed(() => Der.all(bytes).map((element) => element.bytes)) ?? [bytes];
}

interface CborChain {
  /** The COSE_Key that the chain gives for its root. It proves nothing. */
  root?: Item;
  chain: Item[][];
}

/** One COSE_Sign1, or an array of them from the root down, after any key. Undefined for anything else. */
function cborChain({ bytes, pem }: Artefact): CborChain | undefined {
  const sign1 = (item: Item): Item[] | undefined => {
    const inner = item.type === "tag" ? item.value : item;
    const types = inner.type === "array" && inner.value.map(({ type }) => type).join();
    return types === "bytes,map,bytes,bytes" ? inner.value as Item[] : undefined;
  };
  const { item, flaws } = readCbor(bytes);
  if (pem || !item || flaws.some(({ kind }) => kind === "trailing")) return undefined;
  const members = !sign1(item) && item.type === "array" ? item.value : [item];
  const root = members[0]?.type === "map" ? members[0] : undefined;
  const chain = members.slice(root ? 1 : 0).map(sign1);
  return chain.length > 0 && chain.length <= MAX_PATH_CERTIFICATES && chain.every(Boolean)
    ? { root, chain: chain as Item[][] }
    : undefined;
}

const keysIn = (bytes: Uint8Array): Key[] => unlessRefused(() => parseKeys(bytes)) ?? [];

function verifyCbor({ root, chain }: CborChain, options: VerifyOptions): Verification {
  const rules = new Rules(requirements);
  let keys: Key[] = options.keys?.flatMap((file) => parseKeys(file)) ?? [];
  const anchored = keys.length > 0;
  let above: Item | undefined;
  const decoded = chain.map((parts, index) => {
    const [header, , payload, signature] = parts.map(({ value }) => value as Uint8Array);
    const at = { path: `chain[${index}]`, offset: parts[0].offset };
    const claims = readCbor(payload).item;
    const scheme = SCHEMES[COSE_ALGORITHMS[Number(lookUp(readCbor(header).item, 1)?.value)]];
    const signed = encodeCbor(["Signature1", header, new Uint8Array(0), payload]);
    const signedBy = (keys: Key[]): boolean => !!scheme && keys.some((key) => verify(key, scheme, signed, signature));
    if (index > 0 || root) {
      rules.broken("x509/6.1.3/signature", !signedBy(index > 0 ? keys : keysIn(root!.encoded)), at);
    }
    if (index === 0 && anchored && options.signature !== false) rules.broken("x509/6.1/anchor", !signedBy(keys), at);
    const usage = lookUp(above, KEY_USAGE);
    rules.broken("x509/6.1.4/key-usage", !!usage && !(usage.type === "bytes" && usage.value[0] & KEY_CERT_SIGN), at);
    rules.broken(
      "x509/6.1.3/issuer-name",
      index > 0 && lookUp(claims, ISSUER)?.value !== lookUp(above, SUBJECT)?.value,
      at,
    );
    const key = lookUp(claims, SUBJECT_KEY);
    keys = key?.type === "bytes" ? keysIn(key.value) : [];
    const named = [ISSUER, SUBJECT].every((label) => lookUp(claims, label)?.type === "text");
    const message = "The certificate lacks an issuer, a subject or a subject key.";
    rules.broken("x509/4.1/structure", keys.length === 0 || !named, { ...at, message });
    above = claims;
    return claims ? jsonOf(claims) : null;
  });
  const unchecked = anchored || options.signature === false ? [] : [NO_KEY];
  return conclude(rules, { kind: "dice-cert", edition: "open-dice", decoded, unchecked });
}

/** The sample profile is only an example. Its chains have TCG's policies or a TcbInfo, and Ed25519 keys for ECAs. */
function editionOf(certificates: (Certificate | undefined)[]): string {
  const all = certificates.filter((one) => one !== undefined);
  if (all.some((one) => findExtension(one, OPEN_PROFILE_OID))) return "open-dice";
  const marked = all.filter((one) => tcgPolicies(one).length + tcbInfosOf(one).length > 0);
  // Under an ECA, the leaf's key may be a client's, of any type.
  const ecas = marked.filter(({ basicConstraints }) => basicConstraints?.ca);
  const own = ecas.length > 0 ? ecas : marked;
  return own.length > 0 && own.every(({ key }) => key?.type === "okp" && key.curve === "Ed25519")
    ? "r0.6"
    : "any-profile";
}

function anchorsIn(file: Uint8Array): (Certificate | Key)[] {
  return unlessRefused(() => parseCertificates(file)) ?? parseKeys(file);
}

export const diceCertificateVerifier: Verifier = {
  kind: "dice-cert",
  catalogue: requirements,
  editions: ["r0.6", "open-dice", "any-profile"],
  verify(artefact, options) {
    refuseLarge(artefact);
    const cbor = cborChain(artefact);
    if (cbor) return verifyCbor(cbor, options);
    const encoded = x509Chain(artefact).slice(0, MAX_PATH_CERTIFICATES + 1);
    const edition = options.edition ?? editionOf(encoded.map(parseCertificate));
    const rules = new Rules(requirements);
    const anchors = options.keys?.length && options.signature !== false ? options.keys.flatMap(anchorsIn) : undefined;
    rules.broken("x509/4.1/structure", encoded.length === 0, "The file holds no certificate.");
    const chain = judgeChain(encoded, rules, { sample: edition === "r0.6", anchors, time: options.time ?? Date.now() });
    const unchecked = anchors || options.signature === false ? [] : [NO_KEY];
    return conclude(rules, {
      kind: "dice-cert",
      edition,
      decoded: chain.map((one) => x509Json(one, printExtension)),
      unchecked,
    });
  },
  inspect(artefact) {
    refuseLarge(artefact);
    const cbor = cborChain(artefact)?.chain.map((parts) => fieldsOf(readCbor(parts[2].value as Uint8Array)));
    const all = cbor ?? x509Chain(artefact).map(parseCertificate).map((one) => one && x509Fields(one, printExtension));
    return all.map((children, index) => ({
      name: `certificate ${index}`,
      value: children ? undefined : "malformed",
      children,
    }));
  },
};
