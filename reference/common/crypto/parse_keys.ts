/** Reads users' key files, in whatever form they come. */
import { equal, fromAnyBase64, fromHex, fromUtf8 } from "../bytes.ts";
import { readCoseKeyFile } from "../cose/key.ts";
import { InputError, messageOf } from "../errors.ts";
import { attempt, Der, DerError, ifWellFormed, Tag } from "../x509/der.ts";
import { unlessRefused } from "./cipher.ts";
import { readEncryptedPkcs8 } from "./encrypted_pkcs8.ts";
import { readJwk } from "./jwk.ts";
import { type AsymmetricKey, type Key, keyFromPoint, symmetricKey } from "./key.ts";
import { readPkcs1, readPkcs8, readSec1, readSpki } from "./key_der.ts";
import { parsePem } from "./pem.ts";

export interface ParseKeysOptions {
  /** For encrypted PKCS#8. */
  passphrase?: string;
}

const MAX_KEY_FILE_BYTES: number = 16 * 1024 * 1024;

/** Bytes with no structure are taken as a symmetric key only at these lengths, so that a wrong file is noticed. */
const SYMMETRIC_LENGTHS = [16, 20, 24, 32, 48, 64, 128];

/**
 * Every key in a file, and at least one: PEM with any number of blocks; DER (SubjectPublicKeyInfo, PKCS#8, SEC 1,
 * PKCS#1, certificates, a CSR); a JWK, a JWK set or an array of JWKs; a COSE_Key or a set of them; an uncompressed
 * NIST point; or a symmetric key. The binary forms may be written in hex or base64. Throws an `InputError` that says
 * what is wrong.
 */
export function parseKeys(file: Uint8Array, options: ParseKeysOptions = {}): Key[] {
  if (options.passphrase !== undefined) return readKeyFile(file, options);
  let entry = parsed.get(file);
  if (!entry || !equal(entry.content, file)) {
    parsed.set(file, entry = { keys: readKeyFile(file, options), content: new Uint8Array(file) });
  }
  return [...entry.keys];
}

/** One key file often checks thousands of artefacts, and back ends import each key object once. */
const parsed = new WeakMap<Uint8Array, { keys: Key[]; content: Uint8Array }>();

function readKeyFile(file: Uint8Array, options: ParseKeysOptions): Key[] {
  if (file.length > MAX_KEY_FILE_BYTES) {
    throw new InputError(`The key file is larger than ${MAX_KEY_FILE_BYTES} bytes.`);
  }
  const text = textOf(file);
  if (text === "") throw new InputError("The key file is empty.");
  if (text !== undefined && /^(\{|\[\s*[{\]])/.test(text)) return fromJson(text);
  const lossy = text ?? new TextDecoder("latin1").decode(file);
  if (lossy.includes("-----BEGIN ")) return fromPem(lossy, options);
  if (/^(ssh-|ecdsa-sha2-)/.test(lossy)) {
    throw new InputError("This is an SSH key; export it with `ssh-keygen -e -m PKCS8`.");
  }
  const bytes = text === undefined ? file : unwrap(text);
  const keys = bytes && fromBinary(bytes, options);
  if (keys) return keys;
  throw new InputError(
    "The key file is not PEM, DER, a certificate, a JWK, a COSE_Key, an uncompressed point, or a symmetric key of " +
      `${SYMMETRIC_LENGTHS.join(", ")} bytes in binary, hex or base64.`,
  );
}

/** Trimmed, from UTF-8 or from the UTF-16 that Windows shells write. */
function textOf(file: Uint8Array): string | undefined {
  const mark = file[0] * 256 + file[1];
  const wide = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : undefined;
  const text = wide ? new TextDecoder(wide).decode(file) : fromUtf8(file);
  return text === undefined || /[^\P{Cc}\s]/u.test(text) ? undefined : text.trim();
}

function unwrap(text: string): Uint8Array | undefined {
  return unlessRefused(() => fromHex(text.replace(/\b0x|[:,]/gi, ""))) ??
    fromAnyBase64(text);
}

function fromJson(text: string): Key[] {
  let json: { keys?: unknown };
  try {
    json = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may be a secret.
    throw new InputError("The key file begins like a JWK but is not valid JSON.");
  }
  const list: unknown = Array.isArray(json) ? json : json.keys;
  if (!Array.isArray(list)) return [readJwk(json)];
  if (list.length === 0) throw new InputError("The JWK set holds no key.");
  // RFC 7517 5: a reader passes over the keys of a set that it cannot use.
  const keys = list.flatMap((jwk) => unlessRefused(() => readJwk(jwk)) ?? []);
  return keys.length > 0 ? keys : [readJwk(list[0])];
}

function fromPem(text: string, options: ParseKeysOptions): Key[] {
  const blocks = parsePem(text);
  const keys = blocks.flatMap(({ label, bytes }, index) => {
    if (!/KEY$|CERTIFICATE/.test(label)) return [];
    if (label.startsWith("OPENSSH")) {
      throw new InputError("This is an SSH key; convert it with `ssh-keygen -p -m PKCS8`.");
    }
    const key = attempt(() => readAnyKey(Der.first(bytes, () => {}), options));
    if (key instanceof DerError) throw new InputError(`PEM block ${index + 1} (${label}) is damaged: ${key.message}`);
    return [key];
  });
  if (keys.length > 0) return keys;
  const labels = [...new Set(blocks.map(({ label }) => label))].join(", ") || "a damaged BEGIN line";
  throw new InputError(`The PEM file holds no key or certificate, only ${labels}.`);
}

function fromBinary(bytes: Uint8Array, options: ParseKeysOptions): Key[] | undefined {
  const elements = ifWellFormed(() => Der.all(bytes, () => {}));
  const keys = elements?.length && elements.every(({ tag }) => tag === Tag.sequence)
    ? attempt(() => elements.map((element) => readAnyKey(element, options)))
    : undefined;
  if (Array.isArray(keys)) return keys;
  const coseKeys = readCoseKeyFile(bytes);
  if (coseKeys) return coseKeys;
  for (const curve of bytes[0] === 4 ? ["P-256", "P-384", "P-521"] as const : []) {
    const key = keyFromPoint(curve, bytes);
    if (key) return [key];
  }
  if (SYMMETRIC_LENGTHS.includes(bytes.length)) return [symmetricKey(bytes)];
  const fault = keys ?? (bytes[0] === Tag.sequence ? attempt(() => Der.read(bytes)) : undefined);
  if (fault instanceof DerError) throw new InputError(`The key file is damaged DER: ${messageOf(fault)}`);
  return undefined;
}

/** Tells the structures apart by their members' types, since PEM labels are often wrong. */
function readAnyKey(element: Der, { passphrase }: ParseKeysOptions): AsymmetricKey {
  const members = element.children();
  const begins = (...tags: number[]): boolean => tags.every((tag, index) => members.at(index)?.tag === tag);
  if (begins(Tag.sequence, Tag.bitString)) return readSpki(element);
  if (begins(Tag.sequence, Tag.octetString)) return readEncryptedPkcs8(element, passphrase);
  if (begins(Tag.integer, Tag.sequence)) return readPkcs8(element);
  if (begins(Tag.integer, Tag.octetString)) return readSec1(element);
  if (begins(Tag.integer, Tag.integer)) return readPkcs1(element);
  if (begins(Tag.sequence, Tag.sequence, Tag.bitString)) {
    // In a certificate and in a CSR alike, the key is the last SEQUENCE of the signed part.
    const spki = members[0].children().findLast(({ tag }) => tag === Tag.sequence);
    if (spki) return readSpki(spki);
  }
  throw element.error("It is neither a key nor a certificate.");
}
