/** What the verifiers of this family share: trust from key files, and the judging of paths and tokens under it. */
import { type Key as CryptoKey, parseKeys } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import type { VerifyOptions } from "../common/verifier.ts";
import { type Certificate, parseCertificates } from "../common/x509/mod.ts";
import { decode, type Type } from "./asn1.ts";
import { checkPath, judgeProfile, orderPath, roleOf } from "./judge_certificates.ts";
import { type Key, ofl, type OflRules } from "./requirements.ts";
import type { Role } from "./requirements/certificates.ts";
import { checkToken } from "./tokens.ts";
import { Binder } from "./messages.ts";

export class Judgement {
  readonly unchecked: string[] = [];
  /** Certificates, and keys that came without one. */
  readonly trusted: (Certificate | CryptoKey)[];

  constructor(readonly rules: OflRules, readonly options: VerifyOptions) {
    this.trusted = (options.keys ?? []).flatMap(trustedIn);
  }

  /** Notes that a key is missing, unless the structure alone is to be judged. */
  lacks(what: string): void {
    if (this.options.signature !== false && !this.unchecked.includes(what)) this.unchecked.push(what);
  }

  read<T>(type: Type<T>, bytes: Uint8Array, rule: Key): T | undefined {
    const { value, error } = decode(
      type,
      bytes,
      (message, offset) => void this.rules.broken(ofl("6.2.1/der"), true, { message, offset }),
    );
    this.rules.broken(ofl(rule), !!error, { message: error?.message, offset: error?.offset, path: "" });
    return value;
  }

  /** Judges a path and each certificate on it, and gives it from the end entity up. */
  path(ders: readonly Uint8Array[], role?: Role): Certificate[] {
    const { signature, time = Date.now() } = this.options;
    const anchors = signature !== false && this.trusted.length > 0 ? this.trusted : undefined;
    if (!anchors) this.lacks("Whether the path leads to a trusted issuer; give its certificate with --key.");
    checkPath(ders, this.rules, { role, anchors, time });
    const chain = orderPath(ders) ?? [];
    for (const [index, certificate] of chain.entries()) {
      const own = (index === 0 ? role : undefined) ?? roleOf(certificate);
      this.rules.broken(ofl("11.1.2.1/policy"), !own, { message: "It has no policy of OFL.", path: `path[${index}]` });
      if (own) judgeProfile(certificate, own, this.rules, `path[${index}]`);
    }
    return chain;
  }

  binder(bytes: Uint8Array): Binder | undefined {
    const binder = this.read(Binder, bytes, "7.4.2/structure");
    const proof = binder?.aImageType.aUnicast ?? binder?.aImageType.aMulticast?.aAuthRequired;
    if (proof) {
      const [signer] = this.path(proof.aIDS2CertificationPath, "ids2");
      checkToken(proof.aIDS2Token, "ids2", this.options.signature === false ? undefined : signer?.key, this.rules);
    } else if (binder) this.lacks("A multicast image without a token, which only the group's secret can check.");
    return binder;
  }
}

function trustedIn(file: Uint8Array): (Certificate | CryptoKey)[] {
  try {
    return parseCertificates(file);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return parseKeys(file);
  }
}
