/** What the verifiers of this family share: trust from key files, and the judging of paths and tokens under it. */
import { equal } from "../common/bytes.ts";
import { type EcKey, isPrivate, type Key as CryptoKey, parseKeys } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import type { VerifyOptions } from "../common/verifier.ts";
import { type Certificate, parseCertificates, sameName } from "../common/x509/mod.ts";
import { decode, type Type } from "./asn1.ts";
import { checkPath, judgeProfile, orderPath, roleOf } from "./judge_certificates.ts";
import { Binder, type EncryptedBlock } from "./messages.ts";
import { type Key, ofl, type OflRules } from "./requirements.ts";
import type { Role } from "./requirements/certificates.ts";
import { checkToken } from "./tokens.ts";

export class Judgement {
  readonly unchecked: string[] = [];
  /** Certificates, and keys that came without one. */
  readonly trusted: (Certificate | CryptoKey)[];
  /** Any of them may be that of IDS1. One alone vouches for no path. */
  readonly privateKeys: EcKey[];

  constructor(readonly rules: OflRules, readonly options: VerifyOptions) {
    const { keys = [] } = options;
    this.trusted = keys.flatMap(trustedIn).filter((one) => "tbs" in one || !isPrivate(one));
    this.privateKeys = keys.flatMap((file) => parseKeys(file)).filter((key): key is EcKey =>
      key.type === "ec" && isPrivate(key)
    );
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
    this.#serials([...chain, ...this.trusted.filter((one) => "tbs" in one)], chain.length);
    return chain;
  }

  /** Each of the first `count` against all. A root that signs itself is the issuer of two certificates on a path. */
  #serials(all: Certificate[], count: number): void {
    for (const [index, { bytes, serial, issuer }] of all.slice(0, count).entries()) {
      const twice = all.some((other) =>
        other.serial === serial && sameName(other.issuer, issuer) && !equal(other.bytes, bytes)
      );
      this.rules.broken(ofl("11.2.1/serial"), twice, { path: `path[${index}]` });
    }
  }

  blocks(blocks: Record<string, EncryptedBlock | undefined>): void {
    for (const [path, block] of Object.entries(blocks)) {
      if (!block) continue;
      const { aM, aH } = block;
      this.rules.broken(ofl("4.2.2/blocks"), aM.length % 16 !== 0 || ![12, 16].includes(aH.length), { path });
    }
  }

  binder(bytes: Uint8Array): Binder | undefined {
    const binder = this.read(Binder, bytes, "7.4.2/structure");
    const proof = binder?.aImageType.aUnicast ?? binder?.aImageType.aMulticast?.aAuthRequired;
    const { aMIDS2Extensions, aISID } = proof?.aIDS2Token.tbsToken.content.ids2 ?? {};
    this.blocks({ aMImd: binder?.aMImd, aMArp: binder?.aMArp, aMTimeStamp: proof?.aMTimeStamp, aMIDS2Extensions });
    if (binder?.aImageType.aUnicast && aMIDS2Extensions) {
      this.rules.broken(ofl("5.3.3/bound"), !aISID, { message: "Its token names no image session.", path: "aISID" });
    }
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
