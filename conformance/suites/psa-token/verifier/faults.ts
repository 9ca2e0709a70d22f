import { readCbor, readEmbedded } from "../../../../reference/common/cbor/mod.ts";
import { algOf } from "../../../../reference/common/cose/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { requirements } from "../../../../reference/psa-token/requirements.ts";
import { readToken, type Token } from "../../../../reference/psa-token/token.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { type Misjudge, refusing } from "../../eat/common/trials.ts";
import type { PsaVerifier } from "./shape.ts";

const { waive, tamper } = faultMakers<PsaVerifier>();

function fussy(dislikes: (token: Token) => unknown): Misjudge {
  return refusing(({ token }) => !!dislikes(readToken(token, new Rules(requirements))));
}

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
