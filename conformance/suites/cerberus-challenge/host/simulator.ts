import { registerValue } from "../../../../reference/cerberus-challenge/log.ts";
import { CerberusError, Host } from "../../../../reference/cerberus-challenge/mod.ts";
import { testAuthority, testMeasurements } from "../../../../reference/cerberus-challenge/pki.ts";
import { concat, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { keyToPem } from "../../../../reference/common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import type { HostShape } from "./shape.ts";

export const variants = [
  { name: "mctp" },
  { name: "serial", editions: ["v1.00"] },
  { name: "legacy", editions: ["v1.00"] },
];

const REVOKED_SERIAL = 0xbadn;
const PACKET_BYTES = 247;
/** Ample for a standard response. The device's own figure is added for a cryptographic one. */
const TIMEOUT = 250;
/** Cerberus gives a requester nowhere to name itself, so it does that in a vendor's message, which devices drop. */
const VENDOR_IANA_TYPE = 0x7f;
/** The enterprise number that is set aside for documentation. */
const EXAMPLE_ENTERPRISE = [0, 0, 0x7e, 0xd9];

export function simulate(options: SimulatorOptions<HostShape>): Simulator {
  const { variant, tamper, rules } = options;
  const authority = testAuthority();
  const pmr0 = registerValue(testMeasurements(), 0);
  const trust = {
    measurements: [pmr0],
    crls: [authority.crl([{ serial: REVOKED_SERIAL }])],
  };
  let lostSession = false;

  async function work(host: Host): Promise<void> {
    const [name] = host.packets(concat([VENDOR_IANA_TYPE], EXAMPLE_ENTERPRISE, utf8(SIMULATOR_NAME)));
    await host.channel.send(host.wrap(name));
    if (variant === "legacy") return void await host.attestLegacy();
    await host.negotiate(PACKET_BYTES);
    if (lostSession && rules.waived("cerberus-challenge/5.2/new-session")) {
      host.channel.unusable("The session is lost.");
    }
    const session = await host.openSession();
    lostSession = !(await host.sync(session)).served;
    await host.closeSession(await host.keepSession());
  }

  return {
    link: variant === "serial" ? "stream" : undefined,
    settings: {
      interface: variant === "legacy" ? "legacy" : "mctp",
      authority: utf8(keyToPem(authority.key) + authority.pem),
      pmr0: hex(pmr0),
      revokedSerial: REVOKED_SERIAL.toString(16),
    },
    serve(link): Promise<boolean> {
      const anchors = [...authority.chain];
      const host = new Host(link, options, { ...trust, anchors, timeout: TIMEOUT });
      tamper?.(host, anchors);
      return work(host).then(() => true, (error) => error instanceof CerberusError ? false : Promise.reject(error));
    },
  };
}
