import { utf8 } from "../../../../../reference/common/bytes.ts";
import { Rules } from "../../../../../reference/common/rules.ts";
import { invokeCommand } from "../../../../../reference/gp-otrp-profile/client_api.ts";
import { broker, OTRP_TYPE } from "../../../../../reference/tee/http.ts";
import { Agent } from "../../../../../reference/tee/otrp/agent.ts";
import { open } from "../../../../../reference/tee/otrp/envelope.ts";
import type { Dialect } from "../../../../../reference/tee/otrp/model.ts";
import { Checks, idOf } from "../../../../../reference/tee/otrp/rules.ts";
import { Tee } from "../../../../../reference/tee/otrp/tee.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import type { Simulator, SimulatorOptions } from "../../../../engine/mod.ts";
import { aikMaker, bothRoots, MANAGEMENT_ROOT, rootsFile, withRsaBits } from "../common.ts";
import { sealWith } from "../tampering.ts";
import type { TeeShape } from "./shape.ts";

export function simulate(dialect: Dialect, options: SimulatorOptions<TeeShape>): Simulator {
  const { tamper = {}, variant, edition } = options;
  const { habit } = tamper;
  const profile = dialect.name !== "otrp";
  const pki = testPki(variant === "rsa" ? "RSA-2048" : "P-256");

  const waive = tamper.waive?.flatMap((check) => idOf(dialect, check) ?? []);
  const editions = [...dialect.versions.keys()];
  const tee = new Tee(
    dialect,
    { ...options, ...waive && { rules: new Rules(dialect.catalogue, { edition, waive }) } },
    {
      editions: editions.slice(editions.indexOf(edition)),
      identity: habit === "weak-key" ? withRsaBits(pki, "tee", 1024) : pki.identity("tee", habit === "impostor"),
      firmware: pki.identity("firmware", habit === "impostor-firmware"),
      tamRoots: bothRoots("tam", habit === "no-rsa" ? ["P-256"] : undefined),
      management: profile ? { id: MANAGEMENT_ROOT, roots: bothRoots("administrator") } : undefined,
      // The second variant takes the other side of each choice that a TEE has.
      signerRequired: variant !== "p256",
      readings: variant !== "p256" ? { dsihash: "value", agreement: "header" } : {},
      newAik: aikMaker(pki),
    },
  );
  const agent = new Agent(tee);
  const plain = (bytes: Uint8Array): Uint8Array =>
    tamper.plain ? utf8(tamper.plain(new TextDecoder().decode(bytes))) : bytes;

  function process(bytes: Uint8Array): Uint8Array | undefined {
    const request = habit && open(bytes, new Checks(dialect));
    const query = request && "head" in request && request.command === "GetDeviceState" ? request.head : undefined;
    if (query && habit === "forgets") tee.store.domains = [];
    tee.trouble = query && habit === "needs-list" && !query.algorithms ? "failed" : undefined;
    const reply = agent.decide(bytes);
    const sealed = reply instanceof Uint8Array ? plain(reply) : sealWith(dialect, reply, tamper);
    return sealed.length > 0 ? sealed : undefined;
  }

  return {
    settings: {
      teeRoots: rootsFile("tee", pki.kind),
      firmwareRoots: rootsFile("firmware", pki.kind),
      tamKeys: pki.kind,
      assayTas: true,
      ...variant === "p256" && { dsihash: "wrapped" },
      ...profile ? { managementRoot: MANAGEMENT_ROOT } : { taQuery: true },
    },
    hooks: !profile ? {} : {
      invoke({ args, input = new Uint8Array(0) }): Uint8Array | false {
        const output = invokeCommand(agent, Number(args.command), input);
        return output ? plain(output) : false;
      },
    },
    serve: (link) => broker(link, OTRP_TYPE, process),
  };
}
