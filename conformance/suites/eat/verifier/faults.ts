import { equal } from "../../../../reference/common/bytes.ts";
import { certificatesOf } from "../../../../reference/common/cose/mod.ts";
import { toPem } from "../../../../reference/common/crypto/mod.ts";
import type { Claims } from "../../../../reference/eat/claims.ts";
import { innermost, type Token } from "../../../../reference/eat/token.ts";
import { judgeEat } from "../../../../reference/eat/judge.ts";
import type { Appraisal } from "../../../../reference/eat/verifier_binding.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { Misjudge } from "../common/trials.ts";
import { accepting, refusing } from "../tampering.ts";
import type { EatVerifier } from "./shape.ts";

const { waive, tamper } = faultMakers<EatVerifier>();

function fussy(dislikes: (claims: Claims, token: Token) => unknown): Misjudge {
  return refusing((appraisal) => {
    const { token } = judgeEat(appraisal.token, { signature: false });
    return !!dislikes(innermost(token).claims, token);
  });
}

function lax(overlooks: (token: Token, appraisal: Appraisal) => unknown): Misjudge {
  return accepting((appraisal) =>
    !!overlooks(judgeEat(appraisal.token, { signature: false, key: appraisal.keys }).token, appraisal)
  );
}

const anyKey: Misjudge = (appraisal, decide) => {
  const { token } = judgeEat(appraisal.token, { signature: false });
  const named = token.message?.unprotected.value[0]?.value.value as Uint8Array | undefined;
  return decide({ ...appraisal, keys: appraisal.keys.map((key) => ({ ...key, kid: named ?? key.kid })) });
};

export const faults: Fault<EatVerifier>[] = [
  waive("eat/3/checks-protection"),
  waive("eat/4/validity-period"),
  waive("eat/4/refuses-malformed"),
  waive("eat/4.2.9/no-inheritance"),
  waive("eat/4.2.18.2/digest-matches"),
  waive("eat/4.2.18.3/checks-nested"),
  waive("eat/4.3.1/refuses-float"),
  waive("eat/5/digest-for-each"),
  waive("eat/9.3/expected-nonce"),
  tamper(
    "trusts-x5chain",
    "eat/9.6/trusted-key",
    "trusts the certificate that a token carries",
    (appraisal, decide) => {
      const { message } = judgeEat(appraisal.token, { signature: false }).token;
      const anchors = message && certificatesOf(message).map((der) => toPem("CERTIFICATE", der));
      return decide({ ...appraisal, anchors });
    },
  ),
  tamper("ignores-crit", "eat/3/checks-protection", "pays no heed to crit", (appraisal, decide) => {
    const { findings } = judgeEat(appraisal.token, { signature: false }).rules;
    return findings.some(({ requirement }) => requirement.endsWith("/crit")) ? { accepted: true } : decide(appraisal);
  }),
  tamper(
    "short-mac",
    "eat/3/checks-protection",
    "compares only as much of a MAC as it is sent",
    lax(({ message }) => message?.type === "Mac0" && message.seal!.value.length < 32),
  ),
  tamper(
    "verifies-es256-only",
    "eat/3/checks-protection",
    "takes ES384 and verifies nothing",
    lax(({ alg }) => alg === "ES384"),
  ),
  tamper(
    "decryption-suffices",
    "eat/3/checks-protection",
    "verifies no signature inside what it has decrypted",
    lax(({ message, inner }) => message?.type === "Encrypt0" && inner),
  ),
  tamper("digests-suffice", "eat/3/checks-protection", "verifies no bundle's main token", (appraisal, decide) => {
    const { token, rules } = judgeEat(appraisal.token, { signature: false });
    return token.kind === "bundle" ? { accepted: !rules.failed } : decide(appraisal);
  }),
  tamper(
    "nonce-prefix",
    "eat/9.3/expected-nonce",
    "compares only as many bytes as the challenge has",
    lax(({ claims: { eat_nonce: seen } }, { nonce }) =>
      seen instanceof Uint8Array && seen.length > nonce.length && equal(seen.subarray(0, nonce.length), nonce)
    ),
  ),
  tamper("tries-every-key", "eat/6.4/finds-key", "tries every key, whatever the key id", anyKey),
  tamper(
    "needs-key-id",
    "eat/6.4/finds-key",
    "finds keys by key id alone",
    fussy((_, { message }) => message?.unprotected.value.length === 0),
  ),
  tamper("es256-only", "eat/6.4/accepts-algorithms", "knows only ES256", fussy((_, { alg }) => alg !== "ES256")),
  tamper(
    "signed-only",
    "eat/6.3.6/accepts-protection",
    "takes only signed tokens",
    fussy((_, { alg }) => alg && !alg.startsWith("ES")),
  ),
  tamper("refuses-all", "eat/1.2/no-claim-required", "refuses every token", refusing(() => true)),
  tamper("needs-ueid", "eat/1.2/no-claim-required", "demands a UEID", fussy(({ ueid }) => !ueid)),
  tamper("closed-map", "eat/4/ignores-unknown", "refuses unknown claims", fussy(({ others }) => others)),
  tamper(
    "small-nonces",
    "eat/4.1/largest-nonce",
    "holds 32 bytes of a nonce",
    fussy(({ eat_nonce = "" }) => eat_nonce.length > 32),
  ),
  tamper(
    "small-ueids",
    "eat/4.2.1.2/longest-ueid",
    "holds 32 bytes of a UEID",
    fussy(({ ueid }) => ueid?.length === 33),
  ),
  tamper(
    "rand-only",
    "eat/4.2.1.2/opaque-ueid",
    "takes only UEIDs of type RAND",
    fussy(({ ueid }) => ueid && ueid[0] !== 1),
  ),
  tamper("no-pen", "eat/4.2.3/all-forms", "holds oemid as bytes", fussy(({ oemid }) => typeof oemid === "number")),
  tamper(
    "text-models",
    "eat/4.2.4/any-model",
    "reads hwmodel as text",
    fussy(({ hwmodel }) => hwmodel?.includes(0xff)),
  ),
  tamper("no-submodules", "eat/4.2.18/tells-kinds", "refuses submodules", fussy(({ submods }) => submods)),
];
