/** The root of trust that Assay plays: for a requester, and as a platform RoT's component. */
import { Rot } from "../../../reference/cerberus-challenge/mod.ts";
import { certifiedDeviceId, testAuthority, testIdentity } from "../../../reference/cerberus-challenge/pki.ts";
import { requirements } from "../../../reference/cerberus-challenge/requirements.ts";
import { fromHex } from "../../../reference/common/bytes.ts";
import type { Clock } from "../../../reference/common/clock.ts";
import { type AsymmetricKey, isPrivate, parseKeys, sameKey } from "../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { buildPath, type CertificateOptions, Identity, parseCertificates } from "../../../reference/common/x509/mod.ts";
import { editing, type Tamper } from "./tampering.ts";

/** What it needs of either suite's session. */
interface Stage {
  clock: Clock;
  entropy: Random;
  settings: { authority?: Uint8Array; pmr0?: string };
  skip(why: string): never;
}

/** How the device differs from an honest one. */
export interface Disguise extends Tamper {
  /** Who signs its Device Id certificate, and with what changes. */
  authority?: Identity;
  deviceId?: Partial<CertificateOptions>;
}

/** The authority that the peer trusts. */
export function trustedAuthority({ settings: { authority }, skip }: Stage): Identity {
  if (!authority) return testAuthority();
  const key = parseKeys(authority).find(isPrivate) as AsymmetricKey | undefined;
  const certificates = parseCertificates(authority);
  const own = certificates.find((certificate) => key && certificate.key && sameKey(key, certificate.key));
  return own
    ? new Identity(key!, buildPath(own, certificates))
    : skip("authority must hold a private key and its certificate.");
}

export function playedDevice(stage: Stage, disguise: Disguise): Rot {
  const { clock, entropy, settings: { pmr0 } } = stage;
  const [deviceId, ...above] = certifiedDeviceId(disguise.authority ?? trustedAuthority(stage), disguise.deviceId).ders;
  // It answers at any id, and as the later edition does it drops damaged packets, so that noise gets no answer.
  const rules = new Rules(requirements, {
    waive: ["mctp/DSP0236/other-eid", "cerberus-challenge/6.5/transport-codes"],
  });
  const identity = { ...testIdentity(), deviceId, authorities: above.reverse() };
  const rot = new Rot({ clock, random: entropy, rules }, { identity });
  if (pmr0) editing("challenge", () => ({ pmr0: fromHex(pmr0) })).rot!(rot);
  disguise.rot?.(rot);
  return rot;
}
