/** The simulators' keys and certificates. Anyone can derive them, so they protect nothing. */
import { utf8 } from "../common/bytes.ts";
import { type EcKey, generateKey, rsaTestKey, sha256 } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { Random, seededRandom } from "../common/random.ts";
import { type CertificateOptions, Identity, issueCsr, testHierarchy } from "../common/x509/mod.ts";
import type { Measurement } from "./log.ts";
import type { RotIdentity } from "./rot/state.ts";

const made = new Map<string, unknown>();

function once<T>(name: string, make: () => T): T {
  return made.getOrInsertComputed(name, make) as T;
}

export function fixedKey(name: string): EcKey {
  return once(`key ${name}`, () => generateKey("P-256", seededRandom("cerberus", name)));
}

export function named(part: string): CertificateOptions {
  return { subject: { O: SIMULATOR_NAME, CN: `Cerberus ${part}` } };
}

/** An intermediate authority, with its root. Users load it into their requesters, so it must never change. */
export function testAuthority(): Identity {
  return once("authority", () => {
    const keys = ["root", "intermediate", "device id"];
    const random = new Random((length) => seededRandom("cerberus", keys.shift()!).bytes(length));
    return testHierarchy({ random, name: "Cerberus", intermediate: named("CA") }).intermediate;
  });
}

/** The simulated device's Device Id, as an authority signs it. */
export function certifiedDeviceId(authority: Identity = testAuthority(), more?: Partial<CertificateOptions>): Identity {
  return authority.issue(fixedKey("device id"), { ...named("Device Id"), ca: 0, ...more });
}

/** A device as it leaves the factory: its Device Id certificate is self-signed. */
export function testIdentity(): RotIdentity {
  return once("identity", (): RotIdentity => {
    const deviceId = Identity.root(fixedKey("device id"), { ...named("Device Id"), ca: 0 });
    const alias = deviceId.issue(fixedKey("alias"), named("Alias"));
    const unsealKey = rsaTestKey(2048);
    const unseal = deviceId.issue(unsealKey, { ...named("Attestation"), keyUsage: ["keyEncipherment"] });
    return {
      authorities: [],
      deviceId: deviceId.certificate.bytes,
      csr: issueCsr(deviceId.key, named("Device Id")),
      alias: { key: alias.key, certificate: alias.certificate.bytes },
      aliasFor(fwid): RotIdentity["alias"] {
        const { key, certificate } = deviceId.issue(
          generateKey("P-256", seededRandom("cerberus", fwid.toHex())),
          named("Alias"),
        );
        return { key, certificate: certificate.bytes };
      },
      unseal: { key: unsealKey, certificate: unseal.certificate.bytes },
    };
  });
}

export function testMeasurements(): Measurement[] {
  const parts = [[0, "boot loader"], [0, "RIoT core"], [0, "application"], [1, "configuration"]] as const;
  return parts.map(([pmr, name], index) => {
    const data = utf8(`${SIMULATOR_NAME} ${name}`);
    return { pmr, eventType: 0xe0000001 + index, digest: sha256(data), data };
  });
}
