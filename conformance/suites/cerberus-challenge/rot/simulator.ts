import { type ImageKind, writeManifest } from "../../../../reference/cerberus-challenge/manifest.ts";
import { Register } from "../../../../reference/cerberus-challenge/legacy.ts";
import { registerValue } from "../../../../reference/cerberus-challenge/log.ts";
import { attestComponent, bindingFor, Rot, RotPort, serveRot } from "../../../../reference/cerberus-challenge/mod.ts";
import * as identities from "../../../../reference/cerberus-challenge/pki.ts";
import { concat, utf8 } from "../../../../reference/common/bytes.ts";
import { systemClock } from "../../../../reference/common/clock.ts";
import { keyToPem } from "../../../../reference/common/crypto/mod.ts";
import type { Identity } from "../../../../reference/common/x509/mod.ts";
import { LinkError } from "../../../../transports/link.ts";
import { rewritten, type Simulator, type SimulatorOptions } from "../../../engine/mod.ts";
import { intercept, resetting, rewiring } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

export const variants = [
  { name: "component" },
  { name: "unprovisioned", editions: ["v1.00"] },
  { name: "platform", editions: ["v1.00"] },
  { name: "serial", editions: ["v1.00"] },
  { name: "legacy", editions: ["v1.00"] },
];

/** A device may refuse a read beyond a register of fixed length. */
const endsAtItsDigest = rewiring((sent, heard) =>
  heard[1] === Register.certificateDigest ? sent.filter((wire) => wire[1] > 0) : sent
);

let made: { deviceId: Identity; files: Record<string, Uint8Array> } | undefined;

/** What a vendor would hold for the simulated device. */
function vendorFiles(): NonNullable<typeof made> {
  const key = identities.fixedKey("manifests");
  const deviceId = identities.certifiedDeviceId();
  // Two allowed values make a list that is long enough to fill a message.
  const content = concat(registerValue(identities.testMeasurements(), 0), new Uint8Array(32).fill(0xff));
  const image = (kind: ImageKind, id: number): Uint8Array =>
    writeManifest(kind, { id, platform: "Assay", content }, key);
  const files = {
    provisioningChain: utf8(deviceId.pem),
    manifestKey: utf8(keyToPem(key)),
    olderPfm: image("pfm", 2),
    pfm: image("pfm", 3),
    olderCfm: image("cfm", 2),
    cfm: image("cfm", 3),
    olderPcd: image("pcd", 2),
    pcd: image("pcd", 3),
    otherFirmware: image("firmware", 1),
    firmware: image("firmware", 2),
    recoveryImage: image("recovery", 1),
  };
  return { deviceId, files };
}

export function simulate(options: SimulatorOptions<RotShape>): Simulator {
  const { variant, tamper, clock, dial } = options;
  const { deviceId, files } = made ??= vendorFiles();
  const factory = identities.testIdentity();
  const [certified, ...authorities] = deviceId.ders;
  const provisioned = variant !== "unprovisioned";
  const identity = provisioned ? { ...factory, deviceId: certified, authorities: authorities.reverse() } : factory;
  const rot = new Rot(options, { identity, role: variant === "platform" ? "platform" : "component" });
  if (variant === "platform") {
    const installed = { id: 1, platform: "Assay", content: registerValue(identities.testMeasurements(), 0) };
    for (const kind of ["pfm", "cfm", "pcd"] as const) rot.state.stored.stores[kind].active = installed;
  }
  let component: string | undefined;
  const attest = async (uri: string): Promise<void> => {
    const link = await dial(uri).catch((error) => error instanceof LinkError ? undefined : Promise.reject(error));
    if (link) await attestComponent(rot, link, [deviceId.chain.at(-1)!]);
    await link?.close();
  };
  const attestSoon = (): void => void (component && clock.after(0, () => attest(component!)));
  for (const { rot: apply } of [intercept("activateCfm", attestSoon), resetting(attestSoon)]) apply!(rot);
  tamper?.rot?.(rot);
  return {
    link: variant === "serial" ? "stream" : undefined,
    settings: {
      ...files,
      interface: variant === "legacy" ? "legacy" : provisioned ? "both" : "mctp",
      firmwareDelay: 0,
      // In real time it shares its machine with other work, which can stall it.
      ...clock === systemClock && { latency: 300 },
      attestationWait: 2000,
      trusted: provisioned ? concat(...deviceId.ders.slice(1)) : factory.deviceId,
    },
    hooks: {
      reset: () => rot.reset(),
      attachComponent: ({ args }) => void (component = args.component),
      componentRuns: () => !!rot.state.live.released,
    },
    serve(link): Promise<void> {
      const port = new RotPort(rot, bindingFor(link.kind));
      if (variant === "legacy") endsAtItsDigest.port!(port);
      tamper?.port?.(port);
      const incoming = ({ bytes }: { bytes: Uint8Array }): Promise<undefined> =>
        clock.sleep(tamper!.delay!(bytes)).then(() => undefined);
      return serveRot(tamper?.delay ? rewritten(link, { incoming }) : link, port);
    },
  };
}
