/** Devices that derive the wrong things as they boot, or let the wrong components run. */
import { fixedKey, named, testIdentity } from "../../../../reference/cerberus-challenge/pki.ts";
import { sha256 } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { Identity, readCertificate } from "../../../../reference/common/x509/mod.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { reissuingAlias, resetting } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();
const platform = { variant: "platform" };

export const faults: Fault<RotShape>[] = [
  tamper(
    "same-seed",
    "cerberus-challenge/5.1.1/fresh-rn2",
    "gives the same nonces after each reset",
    resetting(({ state }) => void (state.random = seededRandom("fault"))),
  ),
  tamper(
    "measures-reset-count",
    "cerberus-challenge/6.50/pmr0-content",
    "measures its reset count into PMR0",
    resetting(({ state: { live, stored } }) =>
      live.measurements.push({ pmr: 0, eventType: 1, digest: sha256(Uint8Array.of(stored.resets)) })
    ),
  ),
  tamper(
    "random-device-id",
    "cerberus-challenge/2.1/dice",
    "makes a new Device Id key at each reset",
    resetting(({ state: { stored } }) => {
      const deviceId = Identity.root(fixedKey(`boot ${stored.resets}`), named("Device Id"));
      const { key, certificate } = deviceId.issue(stored.identity.alias.key, named("Alias"));
      stored.identity = {
        ...stored.identity,
        deviceId: deviceId.ders[0],
        alias: { key, certificate: certificate.bytes },
      };
    }),
    { variant: "unprovisioned" },
  ),
  waive("cerberus-challenge/2.1/dice"),
  waive("cerberus-challenge/2.2/chained"),
  tamper(
    "fixed-alias-serial",
    "cerberus-challenge/4.1.4/serial-source",
    "gives every Alias one serial number",
    resetting((rot) => reissuingAlias({ serial: readCertificate(testIdentity().alias.certificate).serial }).rot!(rot)),
  ),
  waive("cerberus-challenge/1.1/power-sequence", platform),
  waive("cerberus-challenge/7/release", platform),
  waive("cerberus-challenge/7.1/policy", platform),
];
