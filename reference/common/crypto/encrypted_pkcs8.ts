/** EncryptedPrivateKeyInfo with PBES2 and PBKDF2 (RFC 8018), which is what OpenSSL writes. */
import defer * as node from "node:crypto";
import { utf8 } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { type Der, Tag } from "../x509/der.ts";
import { aesCbcDecrypt } from "./cipher.ts";
import { plain } from "./hash.ts";
import type { AsymmetricKey } from "./key.ts";
import { keyFromPkcs8 } from "./key_der.ts";

const PBES2 = "1.2.840.113549.1.5.13";
const PBKDF2 = "1.2.840.113549.1.5.12";
const HMAC_SHA1 = "1.2.840.113549.2.7";
const HASHES = new Map([
  [HMAC_SHA1, "sha1"],
  ["1.2.840.113549.2.9", "sha256"],
  ["1.2.840.113549.2.10", "sha384"],
  ["1.2.840.113549.2.11", "sha512"],
]);
const AES_CBC_KEY_LENGTHS = new Map([
  ["2.16.840.1.101.3.4.1.2", 16],
  ["2.16.840.1.101.3.4.1.22", 24],
  ["2.16.840.1.101.3.4.1.42", 32],
]);
const MAX_ITERATIONS = 10_000_000n;

export function readEncryptedPkcs8(element: Der, passphrase: string | undefined): AsymmetricKey {
  if (passphrase === undefined) throw new InputError("The private key is encrypted; give its passphrase.");
  const unsupported = new InputError(
    "The private key is not encrypted with PBKDF2 and AES-CBC; convert it with `openssl pkcs8 -topk8 -v2 aes-256-cbc`.",
  );
  const fields = element.fields();
  const scheme = fields.next().fields();
  if (scheme.next().oid() !== PBES2) throw unsupported;
  const parts = scheme.next().fields();
  const [derivation, cipher] = [parts.next().fields(), parts.next().fields()];
  if (derivation.next().oid() !== PBKDF2) throw unsupported;
  const settings = derivation.next().fields();
  const [salt, iterations] = [settings.next().octets(), settings.next().integer()];
  settings.optional(Tag.integer);
  const hash = HASHES.get(settings.optional()?.fields().next().oid() ?? HMAC_SHA1);
  const length = AES_CBC_KEY_LENGTHS.get(cipher.next().oid());
  if (!hash || !length) throw unsupported;
  if (iterations < 1n || iterations > MAX_ITERATIONS) {
    throw new InputError(`The private key asks for ${iterations} rounds of PBKDF2; the limit is ${MAX_ITERATIONS}.`);
  }
  const secret = plain(node.pbkdf2Sync(utf8(passphrase), salt, Number(iterations), length, hash));
  const pkcs8 = aesCbcDecrypt(secret, cipher.next().octets(), fields.next().octets());
  const key = pkcs8 && keyFromPkcs8(pkcs8);
  if (!key) throw new InputError("The passphrase does not open the private key.");
  return key;
}
