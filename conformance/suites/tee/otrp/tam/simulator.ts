import { answer } from "../../../../../reference/common/endpoint.ts";
import { NOTHING, OTRP_TYPE, respond, type TamEndpoint } from "../../../../../reference/tee/http.ts";
import { toBytes, toObject } from "../../../../../reference/tee/otrp/envelope.ts";
import type { Dialect } from "../../../../../reference/tee/otrp/model.ts";
import { keyModes } from "../../../../../reference/tee/otrp/package.ts";
import { Tam } from "../../../../../reference/tee/otrp/tam.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import type { HookCall, Simulator, SimulatorOptions } from "../../../../engine/mod.ts";
import { bothRoots, MANAGEMENT_ROOT, rootsFile, withRsaBits } from "../common.ts";
import { lifeCycle } from "../life_cycle.ts";
import { sealWith } from "../tampering.ts";
import type { TamShape } from "./shape.ts";

function decode({ input = NOTHING }: HookCall): Uint8Array {
  const keys = keyModes(input);
  return toBytes({ valid: !!keys, keys });
}

export function simulate(dialect: Dialect, options: SimulatorOptions<TamShape>): Simulator {
  const { tamper = {}, variant, edition, clock } = options;
  const { habit } = tamper;
  const pki = testPki(variant === "rsa" ? "RSA-2048" : "P-256");
  const identity = habit === "weak-key"
    ? withRsaBits(pki, "tam", 1024)
    : habit === "nameless"
    ? pki.issue("tam", { extensions: [] })
    : pki.identity("tam", habit === "impostor");
  const tam = new Tam(dialect, options, {
    identity,
    edition,
    staples: () => pki.staple("tam", identity, clock.now()),
    teeRoots: bothRoots("tee", habit === "no-rsa" ? ["P-256"] : undefined),
    firmwareRoots: bothRoots("firmware", habit === "no-rsa-firmware" ? ["P-256"] : undefined),
    crls: [pki.teeCrl()],
    policy: lifeCycle(dialect, pki, variant === "managing"),
  });
  const endpoint: TamEndpoint = {
    connect: () =>
      sealWith(dialect, { ...tam.open(), ...habit === "opens-with-command" && { command: "DeleteSD" } }, tamper),
    process(bytes): Uint8Array | undefined {
      const next = tam.decide(bytes);
      return next && sealWith(dialect, next, tamper);
    },
  };
  let dead = false;
  return {
    settings: {
      ...habit === "no-https" && { https: false },
      tamRoots: rootsFile("tam", pki.kind),
      teeKeys: pki.kind,
      ...variant === "managing" && { managementRoot: MANAGEMENT_ROOT },
      ...dialect.name === "otrp" && { teeCrls: true },
    },
    hooks: dialect.name === "otrp" ? {} : { decode },
    serve: (link) =>
      answer(link, (request) => {
        dead ||= habit === "dies-on-error" && !!toObject(request.bytes)?.status;
        return dead ? { bytes: NOTHING, http: { status: 502 } } : respond(endpoint, OTRP_TYPE, request);
      }),
  };
}
