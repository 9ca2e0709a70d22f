/** The checks of chains, keys and signatures that need no earlier message. */
import { describeKey, type Key, keyBits, sha256 } from "../../common/crypto/mod.ts";
import { signerOf } from "../../common/jose/mod.ts";
import { type Certificate, ocspStatus, parseCertificate, parseOcsp } from "../../common/x509/mod.ts";
import type { Opened } from "./envelope.ts";
import { base64 } from "./messages.ts";
import { STEMS } from "./model.ts";
import type { Checks } from "./rules.ts";

const MAX_CHAIN = 8;

const parsed = new Map<string, Certificate | undefined>();
const MAX_PARSED = 256;

/** Empty unless every one is a certificate. A chain comes again with each message, so the last few are kept. */
export function parseChain(ders: readonly Uint8Array[] = []): Certificate[] {
  if (parsed.size > MAX_PARSED) parsed.clear();
  const chain = ders.slice(0, MAX_CHAIN).map((der) =>
    parsed.getOrInsertComputed(base64(sha256(der)), () => parseCertificate(der))
  );
  return ders.length <= MAX_CHAIN && chain.every((one) => one !== undefined) ? chain : [];
}

/** The first certificate of the chain whose stapled status is not good, or else when the statuses run out. */
export function chainStatus(
  chain: readonly Certificate[],
  staples: readonly Uint8Array[],
  time?: number,
): { fault?: string; until: number } {
  const responses = staples.slice(0, 2 * MAX_CHAIN).flatMap((bytes) => parseOcsp(bytes) ?? []);
  const statuses = chain.slice(0, -1).map((certificate, index) =>
    ocspStatus(responses, certificate, chain[index + 1], time)
  );
  const index = statuses.findIndex(({ status }) => status !== "good");
  const fault = index < 0
    ? undefined
    : `The OCSP status of "${chain[index].subject.text}" is ${statuses[index].status}.`;
  return { fault, until: Math.min(...statuses.map(({ until = 0 }) => until)) };
}

/** OTrP has one version. The profile's have a rule of their own, which leaves room for later ones. */
export function judgeVersion({ command, response, edition, head: { version } }: Opened, checks: Checks): void {
  if (checks.has("version-form") || version === undefined) return;
  const rule = `${STEMS[command]}-${response ? "response" : "request"}` as const;
  checks.broken(rule, version !== checks.dialect.versions.get(edition), `ver is ${JSON.stringify(version)}.`);
}

export function judgeKeySize(key: Key, checks: Checks): void {
  const least = key.type === "rsa" ? checks.dialect.minimumRsaBits : 224;
  checks.broken("key-size", keyBits(key) < least, `The signer's key is ${describeKey(key)}.`);
}

export function judgeSignature({ jws }: Opened, certificate: Certificate | undefined, checks: Checks): boolean {
  if (!certificate?.key) return false;
  judgeKeySize(certificate.key, checks);
  checks.broken("signed", !signerOf(jws, [certificate.key]));
  return true;
}
