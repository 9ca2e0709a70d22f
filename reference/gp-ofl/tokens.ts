/** 11.3: signing and judging the three authentication tokens. */
import { equal } from "../common/bytes.ts";
import {
  type EcCurve,
  type EcKey,
  type Key as CryptoKey,
  keyFromSpki,
  SCHEMES,
  sign,
  toSpki,
  verify,
} from "../common/crypto/mod.ts";
import { Der, extension, EXTENSION_OIDS, ifWellFormed, readStandard } from "../common/x509/mod.ts";
import { ECDSA_SHA256 } from "./judge_certificates.ts";
import { CURVES } from "./pki.ts";
import { type Key, ofl, type OflRules } from "./requirements.ts";
import { OFL_VERSION, TBSToken, type Token } from "./messages.ts";

const SCHEME = { ...SCHEMES.ES256, der: true };
const OWN_RULES = { ofl: "11.3.2.1/token", ids2: "11.3.3.1.1/token", ids1: "11.3.3.2.1/token" } as const;
export type TokenKind = keyof typeof OWN_RULES;

export function tokenBody(key: EcKey, content: TBSToken["content"]): TBSToken {
  return { subjectPublicKeyInfo: toSpki(key), content, extensions: [extension.keyUsage("keyAgreement")] };
}

export function signToken(tbsToken: TBSToken, signer: EcKey): Token {
  return { tbsToken, signatureAlgorithm: ECDSA_SHA256, signature: sign(signer, SCHEME, TBSToken.encode(tbsToken)) };
}

export function tokenKey({ subjectPublicKeyInfo }: TBSToken): EcKey | undefined {
  const key = keyFromSpki(subjectPublicKeyInfo);
  return key?.type === "ec" ? key : undefined;
}

type MaybeSigned = Pick<Token, "tbsToken"> & Partial<Token>;

export function isTokenOf({ tbsToken, signature }: MaybeSigned, signer: CryptoKey): boolean {
  return !!signature && verify(signer, SCHEME, tbsToken.bytes ?? TBSToken.encode(tbsToken), signature);
}

/** False where it breaks a rule. Without `signer`, the signature is not checked. `agreed` is the curve of IDS1. */
export function checkToken(
  token: MaybeSigned,
  kind: TokenKind,
  signer: CryptoKey | undefined,
  rules: OflRules,
  agreed?: EcCurve,
): boolean {
  let valid = true;
  const check = (rule: Key, broken: boolean): void => {
    if (rules.broken(ofl(rule), broken, { path: `${kind} token` })) valid = false;
  };
  const { tbsToken, signatureAlgorithm = ECDSA_SHA256 } = token;
  const { version = 0, extensions = [], content } = tbsToken;
  check(OWN_RULES[kind], version !== 0 || content[kind]?.aOFLVersion[0] !== OFL_VERSION[0]);
  check("11.1.3.1/algorithm", !equal(signatureAlgorithm, ECDSA_SHA256));
  if (signer) check("11.3.1.1/signature", !isTokenOf(token, signer));
  const curve = tokenKey(tbsToken)?.curve;
  check("11.3.1.1/curve", !CURVES.includes(curve!) || curve !== (agreed ?? curve));
  const critical = extensions.filter((each) => each.critical);
  check("11.3.1.1/key-usage", !ifWellFormed(() => readStandard(critical))?.keyUsage?.includes("keyAgreement"));
  check("11.3.1.1/critical", critical.some(({ oid }) => oid !== EXTENSION_OIDS.keyUsage));
  return valid;
}

/** The DER element with which a decrypted text begins, without the padding after it. */
export function unpadded(plaintext: Uint8Array): Uint8Array {
  return ifWellFormed(() => Der.first(plaintext, () => {}).bytes) ?? plaintext;
}
