import { type ImageKind, writeManifest } from "../../../../reference/cerberus-challenge/manifest.ts";
import { registerValue } from "../../../../reference/cerberus-challenge/log.ts";
import { attestComponent, bindingFor, Rot, RotPort, serveRot } from "../../../../reference/cerberus-challenge/mod.ts";
import * as identities from "../../../../reference/cerberus-challenge/pki.ts";
import { concat, utf8 } from "../../../../reference/common/bytes.ts";
import { keyToPem } from "../../../../reference/common/crypto/mod.ts";
import type { Identity } from "../../../../reference/common/x509/mod.ts";
import { LinkError } from "../../../../transports/link.ts";
import { rewritten, type Simulator, type SimulatorOptions } from "../../../engine/mod.ts";
import { intercept } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

export const variants = [
  { name: "component" },
  { name: "unprovisioned", editions: ["v1.00"] },
  { name: "platform", editions: ["v1.00"] },
  { name: "serial", editions: ["v1.00"] },
];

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
    olderPfm: image("pfm", 1),
    pfm: image("pfm", 2),
    olderCfm: image("cfm", 1),
    cfm: image("cfm", 2),
    olderPcd: image("pcd", 1),
    pcd: image("pcd", 2),
    firmware: image("firmware", 1),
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
  let component: string | undefined;
  const attest = async (uri: string): Promise<void> => {
    const link = await dial(uri).catch((error) => error instanceof LinkError ? undefined : Promise.reject(error));
    if (link) await attestComponent(rot, link, [deviceId.chain.at(-1)!]);

    await link?.close();
  };
  intercept("activateCfm", () => void (component && clock.after(0, () => attest(component!)))).rot!(rot);
  tamper?.rot?.(rot);
  return {
    link: variant === "serial" ? "stream" : undefined,
    settings: {
      ...files,
      interface: provisioned ? "both" : "mctp",
      trusted: provisioned ? deviceId.ders.at(-1) : factory.deviceId,
    },
    hooks: { reset: () => rot.reset(), attachComponent: ({ args }) => void (component = args.component) },
    serve(link): Promise<void> {
      const port = new RotPort(rot, bindingFor(link.kind));
      tamper?.port?.(port);
      const incoming = ({ bytes }: { bytes: Uint8Array }): Promise<undefined> =>
        clock.sleep(tamper!.delay!(bytes)).then(() => undefined);
      return serveRot(tamper?.delay ? rewritten(link, { incoming }) : link, port);
    },
  };
}
