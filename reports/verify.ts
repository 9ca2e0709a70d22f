/** Checks a report's signatures against keys and authorities that the reader supplies. */
import { utf8 } from "../reference/common/bytes.ts";
import { type AsymmetricKey, type Key, parseKeys, verify } from "../reference/common/crypto/mod.ts";
import { InputError } from "../reference/common/errors.ts";
import { Rules } from "../reference/common/rules.ts";
import {
  type Certificate,
  type Crl,
  parseCertificates,
  validatePath,
  x509Requirements,
} from "../reference/common/x509/mod.ts";
import { digestOf, readEnvelope, reportIn, type Signature, signedBytes, strictBase64 } from "./envelope.ts";
import type { Report } from "./model.ts";
import { keyId, schemeFor } from "./sign.ts";

export interface TrustOptions {
  /** Revocation lists for the signers' chains. */
  crls?: readonly Crl[];
  /** When the certificates must be valid, in milliseconds; now when absent. */
  time?: number;
}

export interface CheckedSignature {
  keyid: string;
  /** The subject of its certificate, given only where a trusted authority vouches for it. */
  signer?: string;
  /** False where no file that the reader gave speaks for it. */
  trusted: boolean;
}

export type ReportCheck =
  | { valid: true; report: Report; digest: string; signatures: CheckedSignature[] }
  | { valid: false; reason: string };

interface Trust {
  keys: Key[];
  certificates: Certificate[];
}

/**
 * Each of `trusted` is the content of a file with public keys or the certificates of authorities, and each must be met
 * by a signature, so two files demand two signers. Throws an `InputError` only for such a file.
 */
export function verifyReport(
  file: Uint8Array,
  trusted: readonly Uint8Array[],
  options: TrustOptions = {},
): ReportCheck {
  if (trusted.length === 0) throw new InputError("Give the signer's public key or the CA's certificate, with --key.");
  const trusts = trusted.map((bytes) => ({ keys: parseKeys(bytes), certificates: certificatesIn(bytes) }));
  try {
    const envelope = readEnvelope(file);
    if (envelope.signatures.length === 0) return { valid: false, reason: "The report is not signed." };
    const data = signedBytes(envelope);
    const signatures: CheckedSignature[] = envelope.signatures.map(({ keyid }) => ({ keyid, trusted: false }));
    for (const [index, trust] of trusts.entries()) {
      const outcomes = envelope.signatures.map((signature) => check(signature, data, trust, options));
      outcomes.forEach((outcome, at) =>
        typeof outcome === "object" && (signatures[at] = { ...signatures[at], ...outcome })
      );
      if (outcomes.some((outcome) => typeof outcome === "object")) continue;
      const which = trusts.length > 1 ? `key ${index + 1} of the ${trusts.length} given` : "the key that was given";
      const reason = outcomes.find((outcome) => typeof outcome === "string");
      return { valid: false, reason: reason ?? `The report has no signature by ${which}.` };
    }
    return { valid: true, report: reportIn(envelope), digest: digestOf(envelope), signatures };
  } catch (error) {
    if (error instanceof InputError) return { valid: false, reason: error.message };
    throw error;
  }
}

function certificatesIn(file: Uint8Array): Certificate[] {
  try {
    return parseCertificates(file);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** The signature as trusted, the reason that it is bad, or undefined where `trust` has nothing to say of it. */
function check(
  { keyid, sig, cert }: Signature,
  data: Uint8Array,
  { keys, certificates }: Trust,
  { crls, time = Date.now() }: TrustOptions,
): CheckedSignature | string | undefined {
  const matches = (key?: Key): key is AsymmetricKey => !!key && key.type !== "symmetric" && keyId(key) === keyid;
  const own = certificates.filter(({ key }) => matches(key));
  const chain = own.length > 0 ? own.slice(0, 1) : certificates.length > 0 && cert ? certificatesIn(utf8(cert)) : [];
  const key = chain.length > 0 ? chain[0].key : keys.find(matches);
  if (!matches(key)) return undefined;
  const [signature, scheme] = [strictBase64(sig), schemeFor(key)];
  if (!signature || !scheme || !verify(key, scheme, data, signature)) {
    return "The signature does not match: the report was changed after it was signed.";
  }
  if (chain.length === 0) return { keyid, trusted: true };
  const rules = new Rules(x509Requirements);
  if (validatePath(chain, rules, { anchors: certificates, crls, time, usage: "digitalSignature" })) {
    return { keyid, signer: chain[0].subject.text, trusted: true };
  }
  const [{ requirement, message }] = rules.findings;
  return requirement.endsWith("/validity") ? `${message} --time checks it as of an earlier day.` : message;
}
