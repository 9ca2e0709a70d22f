/** Devices that get the legacy registers wrong. */
import { Register, registerReply } from "../../../../reference/cerberus-challenge/legacy.ts";
import { certifiedDeviceId, fixedKey, testIdentity } from "../../../../reference/cerberus-challenge/pki.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import { sha256 } from "../../../../reference/common/crypto/mod.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { reissuingAlias, rewiring, shortened, type Tamper } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { tamper } = faultMakers<RotShape>();
const legacy = { variant: "legacy" };

const inRegister = (register: number, change: (value: Uint8Array) => Uint8Array | undefined): Tamper => ({
  port({ legacy }): void {
    const value = legacy.value.bind(legacy);
    legacy.value = (asked) => asked === register ? change(value(asked)!) : value(asked);
  },
});

export const faults: Fault<RotShape>[] = [
  tamper(
    "no-status-register",
    "cerberus-challenge/8/registers",
    "lacks the status register",
    inRegister(Register.status, () => undefined),
  ),
  tamper(
    "legacy-pec",
    "cerberus-challenge/8.2/pec",
    "has a wrong PEC in its block reads",
    rewiring((sent, heard) => heard.length === 2 ? sent.map((wire) => flip(wire)) : sent),
  ),
  tamper(
    "legacy-short-version",
    "cerberus-challenge/8.7.2/version",
    "gives 31 bytes of version",
    inRegister(Register.firmwareVersion, shortened),
  ),
  tamper(
    "legacy-short-id",
    "cerberus-challenge/8.7.3/device-id",
    "gives seven bytes of id",
    inRegister(Register.deviceId, shortened),
  ),
  tamper(
    "legacy-short-capabilities",
    "cerberus-challenge/8.7.4/capabilities",
    "gives eight bytes of capabilities",
    inRegister(Register.capabilities, (value) => value.subarray(0, 8)),
  ),
  tamper("legacy-self-signed", "cerberus-challenge/8.7.6/certificates", "holds a self-signed Device Id", {
    rot: ({ state }) => void (state.stored.identity = testIdentity()),
  }),
  tamper(
    "legacy-alias-digest",
    "cerberus-challenge/8.7.5/digest",
    "gives the Alias certificate's digest",
    inRegister(Register.certificateDigest, () => sha256(testIdentity().alias.certificate)),
  ),
  tamper(
    "legacy-long-block",
    "cerberus-challenge/8.3/segment",
    "sends blocks of 255 bytes",
    rewiring((sent, heard) =>
      heard.length === 2 && heard[1] === Register.certificateDigest && sent[0][1] > 0
        ? [registerReply(heard, new Uint8Array(255))]
        : sent
    ),
  ),
  tamper(
    "legacy-status-3",
    "cerberus-challenge/8.7.1/status",
    "gives the status 3",
    inRegister(Register.status, () => Uint8Array.of(3, 0)),
  ),
  tamper(
    "legacy-never-done",
    "cerberus-challenge/8.7.1/delay",
    "never ends its measurement",
    inRegister(Register.status, () => Uint8Array.of(1, 0)),
  ),
  tamper(
    "legacy-no-nonce",
    "cerberus-challenge/8.7.7/measurement",
    "leaves the nonce out",
    inRegister(Register.measurement, (value) => value.slice().fill(7, 1, 33)),
  ),
  tamper(
    "legacy-wrong-signature",
    "cerberus-challenge/8.7.7/signature",
    "signs its measurement wrongly",
    inRegister(Register.measurement, (value) => flip(value)),
  ),
  tamper(
    "legacy-version-1",
    "cerberus-challenge/4.1/version",
    "holds a version 1 certificate",
    reissuingAlias({ version: 1 }),
    legacy,
  ),
  tamper("legacy-forged", "cerberus-challenge/5.1/trusted-ca", "holds a Device Id that its authority did not sign", {
    rot({ state: { stored } }): void {
      const { certificate } = certifiedDeviceId(undefined, { signWith: fixedKey("stranger") });
      stored.identity = { ...stored.identity, deviceId: certificate.bytes };
    },
  }, legacy),
];
