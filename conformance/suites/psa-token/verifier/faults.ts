import { equal } from "../../../../reference/common/bytes.ts";
import { lookUp, readCbor, readEmbedded } from "../../../../reference/common/cbor/mod.ts";
import { algOf, bytesHeader, HEADERS } from "../../../../reference/common/cose/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { KEYS } from "../../../../reference/psa-token/claims.ts";
import { requirements } from "../../../../reference/psa-token/requirements.ts";
import { readToken, type Token } from "../../../../reference/psa-token/token.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { Misjudge } from "../../eat/common/trials.ts";
import { accepting, refusing } from "../../eat/tampering.ts";
import type { PsaVerifier } from "./shape.ts";

const { waive, tamper } = faultMakers<PsaVerifier>();

function fussy(dislikes: (token: Token) => unknown): Misjudge {
  return refusing(({ token }) => !!dislikes(readToken(token, new Rules(requirements))));
}

function lax(overlooks: (token: Token, nonce: Uint8Array) => unknown): Misjudge {
  return accepting(({ token, nonce }) => !!overlooks(readToken(token, new Rules(requirements)), nonce));
}

/** Where a token has a key id, takes that key, whatever the instance id. */
const byKeyId: Misjudge = (appraisal, decide) => {
  const { message } = readToken(appraisal.token, new Rules(requirements));
  const kid = message && bytesHeader(message, HEADERS.kid);
  const named = appraisal.keys.filter((key) => kid && key.kid && equal(key.kid, kid));
  return decide(kid ? { ...appraisal, keys: named.map((key) => ({ ...key, kid: undefined })) } : appraisal);
};

/** Posts each token to the service that it names, where that is one on this machine or in a simulation. */
const forwarding: Misjudge = (appraisal, decide, dial) => {
  const { verificationService: uri = "" } = readToken(appraisal.token, new Rules(requirements)).claims;
  const post = async (): Promise<void> => {
    const link = await dial(uri);
    await link.write(appraisal.token, { method: "POST", path: "" }).then(() => link.read()).finally(() => link.close());
  };
  if (isLocal(uri)) post().catch(() => {});
  return decide(appraisal);
};

function isLocal(uri: string): boolean {
  const { protocol, hostname = "" } = URL.parse(uri) ?? {};
  return protocol === "http:" && /^(127(\.\d+){3}|localhost|\w+\.assay\.invalid|\[::1\])$/.test(hostname);
}

export const faults: Fault<PsaVerifier>[] = [
  waive("psa-token/8/signature"),
  waive("psa-token/8/encoding"),
  waive("psa-token/8/claims"),
  waive("psa-token/8/certificate-path"),
  waive("psa-token/8/revocation"),
  waive("psa-token/8/reference-implementation"),
  waive("psa-token/8/reference-client"),
  waive("psa-token/8/reference-software"),
  waive("psa-token/4.1.2/checked"),
  waive("psa-token/4.3.1/trusted-state"),
  waive("psa-token/4.6/accepts-legacy"),
  waive("psa-token/5.1.2/expected-nonce"),
  waive("psa-token/5.2/key-by-instance-id"),
  tamper("follows-indicator", "psa-token/4.5.1/never-contact", "contacts the service that a token names", forwarding),
  tamper("prefers-key-id", "psa-token/5.2/key-by-instance-id", "lets a key id overrule the instance id", byKeyId),
  tamper(
    "short-mac",
    "psa-token/8/signature",
    "compares only as much of a MAC as it is sent",
    lax(({ message }) => message?.type === "Mac0" && message.seal!.value.length < 32),
  ),
  tamper(
    "verifies-es256-only",
    "psa-token/8/signature",
    "takes ES384 and verifies nothing",
    lax(({ message }) => message && algOf(message) === -35),
  ),
  tamper(
    "nonce-if-any",
    "psa-token/5.1.2/expected-nonce",
    "compares the nonce only where there is one",
    lax(({ payload, edition }) => payload?.type === "map" && !lookUp(payload, KEYS[edition].nonce)),
  ),
  tamper(
    "nonce-prefix",
    "psa-token/5.1.2/expected-nonce",
    "compares only as many bytes as the challenge has",
    lax(({ claims }, nonce) => claims.nonce?.length === 48 && equal(claims.nonce.subarray(0, 32), nonce)),
  ),
  tamper(
    "lifecycle-nibble",
    "psa-token/4.3.1/trusted-state",
    "reads only four bits of the major state",
    lax(({ payload, edition }) => lookUp(payload, KEYS[edition].lifecycle)?.value === 0x3100),
  ),
  tamper(
    "revokes-leaves-only",
    "psa-token/8/revocation",
    "looks for no revocation of a CA",
    (appraisal, decide) => decide({ ...appraisal, crls: appraisal.crls?.slice(0, 1) }),
  ),
  tamper("refuses-all", "psa-token/5.1.3/optional-claims", "refuses every token", refusing(() => true)),
  tamper(
    "needs-boot-seed",
    "psa-token/5.1.3/optional-claims",
    "demands a boot seed",
    fussy(({ claims }) => !claims.bootSeed),
  ),
  tamper(
    "closed-map",
    "psa-token/5.1.3/unknown-claims",
    "refuses unknown claims",
    fussy(({ claims }) => claims.others),
  ),
  tamper(
    "es256-only",
    "psa-token/5.2/accepts-algorithms",
    "knows only ES256",
    fussy(({ message }) => message && algOf(message) !== -7),
  ),
  tamper(
    "preferred-only",
    "psa-token/5.1.1/tolerant",
    "demands the shortest heads in the claims",
    fussy(({ message }) => message?.content && readEmbedded(message.content).flaws.length),
  ),
  tamper(
    "reencodes-header",
    "psa-token/5.1.1/tolerant",
    "encodes the protected header anew before verifying",
    fussy(({ message }) => message && readCbor(message.protectedBytes).flaws.length),
  ),
];
