import { base64url, utf8 } from "../../../../../reference/common/bytes.ts";
import { keyToPem, publicKey } from "../../../../../reference/common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../../../../../reference/common/endpoint.ts";
import { Rules } from "../../../../../reference/common/rules.ts";
import { parseUuid } from "../../../../../reference/common/uuid.ts";
import type { Identity } from "../../../../../reference/common/x509/mod.ts";
import { invokeCommand } from "../../../../../reference/gp-otrp-profile/client_api.ts";
import { broker, OTRP_TYPE } from "../../../../../reference/tee/http.ts";
import { Agent } from "../../../../../reference/tee/otrp/agent.ts";
import { boot, signImage } from "../../../../../reference/tee/otrp/boot.ts";
import { open, toBytes } from "../../../../../reference/tee/otrp/envelope.ts";
import { chainStatus, parseChain } from "../../../../../reference/tee/otrp/judge.ts";
import type { Dialect } from "../../../../../reference/tee/otrp/model.ts";
import { Checks, idOf } from "../../../../../reference/tee/otrp/rules.ts";
import { Tee } from "../../../../../reference/tee/otrp/tee.ts";
import { type TestPki, testPki } from "../../../../../reference/tee/pki.ts";
import type { HookCall, Simulator, SimulatorOptions } from "../../../../engine/mod.ts";
import { aikMaker, bothRoots, MANAGEMENT_ROOT, rootsFile, withRsaBits } from "../common.ts";
import { sealWith } from "../tampering.ts";
import type { Tamper, TeeShape } from "./shape.ts";
import { probeHooks } from "./simulator_hooks.ts";

const INSTALLER = "a55a7000-0000-4000-8000-000000000002";
const BUILT_IN_TA = "a55a7000-0000-4000-8000-0000000000bb";

/** The first spare key stands for that of a second device. */
function identityOf(pki: TestPki, habit: Tamper["habit"]): Identity {
  if (habit === "shared-key") {
    return pki.issuer("tee").issue(pki.spareKey(0), { subject: pki.identity("tee").certificate.subject.bytes });
  }
  return habit === "weak-key" ? withRsaBits(pki, "tee", 1024) : pki.identity("tee", habit === "impostor");
}

export function simulate(dialect: Dialect, options: SimulatorOptions<TeeShape>): Simulator {
  const { tamper = {}, variant, edition } = options;
  const { habit } = tamper;
  const profile = dialect.name !== "otrp";
  const pki = testPki(variant === "rsa" ? "RSA-2048" : "P-256");

  const waive = habit === "leaf-status" ? [] : tamper.waive?.flatMap((check) => idOf(dialect, check) ?? []);
  const editions = [...dialect.versions.keys()];
  const tee = new Tee(
    dialect,
    { ...options, ...waive && { rules: new Rules(dialect.catalogue, { edition, waive }) } },
    {
      editions: editions.slice(editions.indexOf(edition)),
      identity: identityOf(pki, habit),
      firmware: pki.identity("firmware", habit === "impostor-firmware"),
      tamRoots: bothRoots("tam", habit === "no-rsa" ? ["P-256"] : undefined),
      management: profile ? { id: MANAGEMENT_ROOT, roots: bothRoots("administrator") } : undefined,
      // The second variant takes the other side of each choice that a TEE has.
      ...variant === "p256" &&
        {
          installer: INSTALLER,
          audited: true,
          builtIn: [{ app: dialect.appId(parseUuid(BUILT_IN_TA)!), version: "1" }],
        },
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
    if (habit === "leaf-status") {
      // The rule is waived for each request whose own certificate has a good status.
      const chain = request && "head" in request ? parseChain(request.chain).slice(0, 2) : [];
      const { fault } = chainStatus(chain, query?.staples ?? [], options.clock.now());
      waive!.splice(0, 1, ...fault ? [] : [idOf(dialect, "check-ocsp")!]);
    }
    const before = tee.store;
    const reply = agent.decide(bytes);
    if ("command" in reply) tamper.after?.(tee, reply.command, before);
    const sealed = reply instanceof Uint8Array ? plain(reply) : sealWith(dialect, reply, tamper);
    return sealed.length > 0 ? sealed : undefined;
  }

  function invoke({ args, input = new Uint8Array(0) }: HookCall): Uint8Array | false {
    const output = invokeCommand(agent, Number(args.command), input);
    return output ? plain(output) : false;
  }

  function reboot({ args }: HookCall): Uint8Array {
    const maker = pki.identity("firmware").key;
    const [header, payload, signature] = signImage(SIMULATOR_NAME, maker).split(".");
    const held = args.image === "altered" ? base64url(utf8(`${SIMULATOR_NAME}, altered`)) : payload;
    const name = boot([header, held, signature].join("."), maker, tee.checks);
    agent.connected = name !== undefined;
    tee.name = name ?? tee.name;
    return toBytes({ fallback: false });
  }

  return {
    settings: {
      ...habit === "no-https" && { https: false },
      teeRoots: rootsFile("tee", pki.kind),
      firmwareRoots: rootsFile("firmware", pki.kind),
      tamKeys: pki.kind,
      assayTas: true,
      ...variant === "p256" && { dsihash: "wrapped" },
      ...profile
        ? { managementRoot: MANAGEMENT_ROOT, otherTeeKey: utf8(keyToPem(publicKey(pki.spareKey(0)))) }
        : { taQuery: true },
      ...profile && variant === "p256" && { foreignTa: BUILT_IN_TA },
    },
    hooks: { ...probeHooks(tee, tamper), ...profile ? { invoke } : { boot: reboot } },
    async serve(main, { args }): Promise<boolean> {
      const link = args.link ? await options.dial(args.uri) : main;
      try {
        return await broker(link, OTRP_TYPE, process);
      } finally {
        if (link !== main) await link.close();
      }
    },
  };
}
