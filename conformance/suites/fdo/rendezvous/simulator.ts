import { Rendezvous } from "../../../../reference/fdo/rendezvous.ts";
import type { Simulator } from "../../../engine/mod.ts";
import { STAND_IN_SIGNER, standInVerifier } from "../common/epid_stand_in.ts";
import { simulateServer } from "../common/server_faults.ts";
import { type FdoSimulatorOptions, simulatorsEnvironment } from "../common/shape.ts";

export function simulate(options: FdoSimulatorOptions): Simulator {
  const environment = simulatorsEnvironment(options, () => {
    throw new TypeError("A rendezvous server signs nothing.");
  });
  return {
    ...simulateServer(
      options,
      environment,
      new Rendezvous(environment, undefined, standInVerifier(options.tamper?.habit)),
    ),
    hooks: STAND_IN_SIGNER.hooks,
    settings: {
      ...STAND_IN_SIGNER.settings,
      otherKeys: ["P-256/COSEKEY", "PSS2048/X509", "RSA2048/COSEKEY"],
    },
  };
}
