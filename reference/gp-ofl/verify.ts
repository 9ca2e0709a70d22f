/** Judges tokens, both kinds of credentials, certificates and paths. */
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { uuidVersion } from "../common/uuid.ts";
import { type Artefact, conclude, type Field, type Verifier } from "../common/verifier.ts";
import { Der, type Extension, ifWellFormed, parseCertificate, x509Fields } from "../common/x509/mod.ts";
import { decode, type Type } from "./asn1.ts";
import { openCredentials } from "./credentials.ts";
import { EDITION } from "./editions.ts";
import { Ext } from "./extensions.ts";
import { Judgement } from "./judge.ts";
import { roleOf } from "./judge_certificates.ts";
import { ROLES } from "./pki.ts";
import { fieldJson } from "./print.ts";
import { DEFAULT_READINGS } from "./readings.ts";
import { type Key, ofl, requirements } from "./requirements.ts";
import { CertificationPath, IdsCredentials, TBSToken, Token, TokenChange, TrshCredentials } from "./messages.ts";
import { checkToken, isTokenOf, type TokenKind } from "./tokens.ts";

interface Form {
  name: string;
  type: Type<unknown>;
  judge(bytes: Uint8Array, judgement: Judgement): void;
}

function form<T>(
  name: string,
  type: Type<T>,
  judge: (value: T, judgement: Judgement, bytes: Uint8Array) => void,
): Form {
  return {
    name,
    type,
    judge(bytes, judgement): void {
      const value = judgement.read(type, bytes, "6.2.1/structure");
      if (value) judge(value, judgement, bytes);
    },
  };
}

const kindOf = ({ content }: TBSToken): TokenKind => Object.keys(content)[0] as TokenKind;

/** What a token holds. `extensions` are the chip's, where they have been decrypted. */
function judgeContent(
  { content: { ofl: chip, ids1, ids2 } }: TBSToken,
  judgement: Judgement,
  extensions?: Extension[],
): void {
  const check = (rule: Key, broken: boolean, path: string): void =>
    void judgement.rules.broken(ofl(rule), broken, { path });
  judgement.blocks({
    aMTrshExt: chip?.aMTrshExt,
    aMTimeStamp: ids1?.aMTimeStamp,
    aMIDS2Extensions: ids2?.aMIDS2Extensions,
  });
  const session = (chip ?? ids1 ?? ids2)?.aISID;
  if (session) check("2.3.1.2/isid", ![4, 5].includes(uuidVersion(session)!), "aISID");
  if (ids1) judgement.path(ids1.aPNCertificationPath);
  const critical = (ids1?.aTRSHExtensions ?? extensions)?.filter((each) => each.critical);
  if (!critical) return;
  check("11.3.2.2/repeats", !Ext.code.from(critical), "extensions");
  check("11.3.2.2/authority", !Ext.authority.from(critical), "extensions");
  check("11.3.2.2/is-pseudonym", Ext.isPseudonym.from(critical) === undefined, "extensions");
}

const SIGNED = form("token", Token, (token, judgement) => {
  const given = judgement.options.signature === false ? [] : [...judgement.trusted, ...judgement.privateKeys];
  const keys = given.map((one) => "tbs" in one ? one.key : one);
  const signer = keys.find((key) => key && isTokenOf(token, key)) ?? keys.at(0);
  if (!signer) judgement.lacks("The token's signature; give its signer's certificate with --key.");
  checkToken(token, kindOf(token.tbsToken), signer, judgement.rules);
  judgeContent(token.tbsToken, judgement);
});

const UNSIGNED = form("token body", TBSToken, (tbsToken, judgement) => {
  // Only the hand-over between a server's modules may go unsigned.
  checkToken({ tbsToken }, "ids1", undefined, judgement.rules);
  judgeContent(tbsToken, judgement);
});

function judgeChipCredentials(credentials: TrshCredentials, judgement: Judgement, bytes: Uint8Array): void {
  const { aOFLToken, aPNCertificationPath, aMCertOFL } = credentials;
  const { rules } = judgement;
  // Under a wrong key, neither part would decode.
  const opened = judgement.privateKeys.map((key) => openCredentials(bytes, key, DEFAULT_READINGS))
    .find((opened) => opened?.certificate ?? opened?.extensions);
  const leaf = opened?.certificate;
  if (opened) {
    rules.broken(ofl("4.2.1/keys"), !opened.authentic || !leaf || !opened.extensions, { path: "encrypted parts" });
    rules.broken(ofl("4.2.2/padding"), opened.padding.some((byte) => byte !== 0xff), { path: "encrypted parts" });
  } else {judgement.lacks(
      "The token's signature, whose certificate is encrypted; give the private key of IDS1 with --key.",
    );}
  const exposed = aPNCertificationPath.map(parseCertificate).some((one) => one && roleOf(one) === "ofl");
  rules.broken(ofl("5.5/private"), exposed, { path: "aPNCertificationPath" });
  judgement.blocks({ aMCertOFL });
  judgement.path([...leaf ? [leaf.bytes] : [], ...aPNCertificationPath], leaf && "ofl");
  checkToken(aOFLToken, "ofl", leaf?.key, rules);
  judgeContent(aOFLToken.tbsToken, judgement, opened?.extensions);
}

const BY_TAG: Record<number, Form> = {
  0x31: form("certification path", CertificationPath, (path, judgement) => judgement.path(path)),
  0x61: form("IDS credentials", IdsCredentials, ({ aIDS1CertificationPath, aIDS1Extensions }, judgement) => {
    judgement.path(aIDS1CertificationPath, "ids1-ecka");
    const critical = aIDS1Extensions.filter(({ critical }) => critical);
    judgement.rules.broken(ofl("6.2.2.2/code"), !Ext.code.from(critical), { path: "aIDS1Extensions" });
  }),
  0x62: form("TRSH credentials", TrshCredentials, judgeChipCredentials),
  0x64: form(
    "operation token",
    TokenChange,
    (_, judgement) => judgement.lacks("The token's value, whose seed is secret."),
  ),
};

function formOf(bytes: Uint8Array): Form {
  // A body begins with its key, or its version, and has tagged content where a token has an algorithm.
  const unsigned = ifWellFormed(() => Der.read(bytes, () => {}).children().some(({ tag }) => tag === 0xe9));
  return BY_TAG[bytes[0]] ?? (unsigned ? UNSIGNED : SIGNED);
}

function certificatesIn({ bytes, pem }: Artefact): Uint8Array[] | undefined {
  return pem?.map((block) => block.bytes) ?? (parseCertificate(bytes) && [bytes]);
}

function inspect(artefact: Artefact): Field[] {
  const { name, type } = formOf(artefact.bytes);
  return certificatesIn(artefact)?.map((bytes, index) => {
    const certificate = parseCertificate(bytes);
    return { name: `certificate ${index + 1}`, children: certificate && x509Fields(certificate) };
  }) ?? [decode(type, artefact.bytes, undefined, name).field];
}

/** The verifier of `ofl-token`. */
export const tokenVerifier: Verifier = {
  kind: "ofl-token",
  catalogue: requirements,
  editions: [EDITION],

  verify(artefact, options) {
    const rules = new Rules(requirements);
    const judgement = new Judgement(rules, options);
    const role = ROLES.find((role) => role === options.extra?.role);
    if (options.extra?.role !== undefined && !role) throw new InputError(`--role is one of ${ROLES.join(", ")}.`);
    const certificates = certificatesIn(artefact);
    if (certificates) judgement.path(certificates, role);
    else formOf(artefact.bytes).judge(artefact.bytes, judgement);
    const decoded = Object.fromEntries(inspect(artefact).map((field) => [field.name, fieldJson(field)]));
    return conclude(rules, { kind: "ofl-token", edition: EDITION, unchecked: judgement.unchecked, decoded });
  },

  inspect,
};
