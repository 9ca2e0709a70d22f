import { testPki } from "../../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS, OTHER_READINGS } from "../../../../reference/gp-ofl/readings.ts";
import { testChip } from "../../../../reference/gp-ofl/tre/state.ts";
import { Tre } from "../../../../reference/gp-ofl/tre/tre.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import { pemOf } from "../common.ts";
import type { TreShape } from "./shape.ts";
import { platformHooks } from "./simulator_hooks.ts";

export function simulate(options: SimulatorOptions<TreShape>): Simulator {
  const { variant, rules, random, tamper = {} } = options;
  const pki = testPki();
  const readings = variant === "unlocked" ? OTHER_READINGS : DEFAULT_READINGS;
  const authority = variant === "locked" ? pki.authority.key : variant === "blank" ? "BLANK" : "UNLOCKED";
  const config = testChip(pki, { readings, authority });
  const tre = new Tre({ ...config, ...tamper.config?.(config) }, rules, random);
  const { registry } = tre.loader;
  if (tamper.writable) registry[tamper.writable].write = () => true;
  if (tamper.entry) {
    const [[name, change], counts] = [tamper.entry, { read: 0 }];
    const { read } = registry[name];
    registry[name] = {
      read: () => [read!()].map((value) => value && change(Uint8Array.from(value), counts.read++))[0],
    };
  }
  const { partKey, batchKey } = config.secrets;
  const keys = {
    issuerKey: pki.issuer,
    authorityKey: pki.authority,
    makerKey: pki.maker,
    serverIssuerKey: pki.serverIssuer,
  };
  return {
    serve: (link) => tre.serve(link),
    hooks: { restart: () => tre.restart(), ...platformHooks(tre.loader, options) },
    settings: {
      ...Object.fromEntries(Object.entries(keys).map(([name, party]) => [name, pemOf(party)])),
      partKey,
      batchKey,
      ...readings,
    },
  };
}
