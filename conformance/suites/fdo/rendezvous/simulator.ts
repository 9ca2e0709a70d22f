import { Rendezvous } from "../../../../reference/fdo/rendezvous.ts";
import type { Simulator } from "../../../engine/mod.ts";
import { simulateServer } from "../common/server_faults.ts";
import { type FdoSimulatorOptions, simulatorsEnvironment } from "../common/shape.ts";

export function simulate(options: FdoSimulatorOptions): Simulator {
  const environment = simulatorsEnvironment(options, () => {
    throw new TypeError("A rendezvous server signs nothing.");
  });
  return {
    ...simulateServer(options, environment, new Rendezvous(environment)),
    settings: { otherKeys: ["P-256/COSEKEY", "PSS2048/X509", "RSA2048/COSEKEY"] },
  };
}
