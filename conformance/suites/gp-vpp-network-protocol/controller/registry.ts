/** 5.2 and 5.3.5: the link service gate's commands and registry. */
import { toBigInt } from "../../../../reference/common/bytes.ts";
import { randomUuid } from "../../../../reference/common/uuid.ts";
import {
  Any,
  CONTROLLER,
  LinkCommand,
  LinkEntry,
  LinkEvent,
  Pipe,
  Status,
  statusName,
  UNREGISTERED,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { event } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { tester } from "../../../engine/mod.ts";
import { check, type ControllerShape } from "./shape.ts";

const WHITELISTS = [
  ["5.3.2.5", "host", LinkCommand.SET_HOST_WHITELIST, LinkEntry.MAX_HOSTS],
  ["5.3.2.6", "domain", LinkCommand.SET_HOST_DOMAIN_WHITELIST, LinkEntry.MAX_DOMAINS],
] as const;

export const tests = [
  check("registry/get", "has the five entries", "5.2.2.3/get", async ({ line, see }) => {
    const alias = await line.register();
    for (const [index, size] of [1, 1, 1, 4, 2].entries()) {
      const { instruction, data } = await line.link(alias, Any.GET_PARAMETER, [index + 1]);
      see([instruction, data.length], `the code and size of entry ${index + 1}`).toBe([Status.OK, size]);
    }
  }),

  check("registry/set", "keeps what is written", "5.2.2.2/set", async ({ line, see }) => {
    const alias = await line.register();
    for (const value of [1, 0]) {
      const { instruction } = await line.link(alias, Any.SET_PARAMETER, [LinkEntry.SUBSCRIBE, value]);
      see(instruction, "the response", statusName).toBe(Status.OK);
      see([...await line.entry(alias, LinkEntry.SUBSCRIBE)], "the value").toBe([value]);
    }
  }),

  check("registry/instance", "keeps a registry for each host", "5.2.4/instance", async ({ line, see }) => {
    await line.linkOk(await line.register(), Any.SET_PARAMETER, [LinkEntry.SUBSCRIBE, 1]);
    see([...await line.entry(await line.register(), LinkEntry.SUBSCRIBE)], "a new host's subscription").toBe([0]);
  }),

  check("registry/sizes", "has room for 16 entries in each whitelist", "5.3.5/sizes", async ({ line, see }) => {
    const alias = await line.register();
    for (const [, name, , entry] of WHITELISTS) see((await line.entry(alias, entry))[0], name).toBeBetween(16, 255);
  }),

  check("registry/mtu", "has an MTU of 270 or more", "5.3.5/mtu", async ({ line, see }) => {
    see(toBigInt(await line.entry(await line.register(), LinkEntry.MTU)), "VNP_MTU").toBeBetween(270, 0xffff);
  }),

  ...([
    ["unknown-command", "an unknown command", Status.E_CMD_NOT_SUPPORTED, 0x3f, []],
    ["unknown-entry", "an unknown entry", Status.E_REG_PAR_UNKNOWN, Any.GET_PARAMETER, [0x7b]],
    ["read-only", "a write to the MTU", Status.E_REG_ACCESS_DENIED, Any.SET_PARAMETER, [LinkEntry.MTU, 2, 0]],
  ] as const).map(([name, what, code, instruction, data]) =>
    check(`errors/${name}`, `refuses ${what} with its own code`, `5.2.3/${name}`, async ({ line, facts, see }) => {
      const alias = await line.register();
      see((await line.link(alias, instruction, data)).instruction, "the response", statusName).toBe(code);
      see(Number(toBigInt(await line.entry(alias, LinkEntry.MTU))), "VNP_MTU afterward").toBe(facts.mtu);
    })
  ),

  check("errors/parameters", "refuses parameters of the wrong size", "5.2.3/parameters", async ({ line, see }) => {
    const alias = await line.register();
    for (const [, name, instruction] of WHITELISTS) {
      const reply = await line.link(alias, instruction, new Uint8Array(15));
      see(reply.instruction, `the response to a ${name} whitelist of 15 bytes`, statusName).notToBe(Status.OK);
    }
    see((await line.tryRegister(new Uint8Array(15))).instruction, "that to a short family", statusName).notToBe(
      Status.OK,
    );
  }),

  ...WHITELISTS.flatMap(([section, name, instruction, entry]) => [
    check(
      `whitelists/${name}-unregistered`,
      `takes a ${name} whitelist only from a registered host`,
      `${section}/registered`,
      async ({ line, see, random }) => {
        const list = randomUuid(random);
        see((await line.link(UNREGISTERED, instruction, list)).instruction, "from 01", statusName).notToBe(Status.OK);
        see((await line.link(await line.register(), instruction, list)).instruction, "from a host", statusName).toBe(
          Status.OK,
        );
      },
    ),
    check(
      `whitelists/${name}-limit`,
      `takes a ${name} whitelist up to its limit`,
      `${section}/limit`,
      async ({ line, see, random }) => {
        const alias = await line.register();
        const list = Array.from({ length: (await line.entry(alias, entry))[0] + 1 }, () => randomUuid(random));
        see((await line.link(alias, instruction, ...list.slice(1))).instruction, "a full one", statusName).toBe(
          Status.OK,
        );
        see((await line.link(alias, instruction, ...list)).instruction, "one entry more", statusName).notToBe(
          Status.OK,
        );
      },
    ),
  ]),

  check(
    "events/end-of-operation",
    "does not answer the end of an operation",
    "5.3.4.2/no-response",
    async ({ line, see, facts }) => {
      const source = await line.register();
      await line.send({ source, destination: CONTROLLER, pipe: Pipe.LINK }, event(LinkEvent.END_OF_OPERATION));
      const { data } = await line.link(source, Any.GET_PARAMETER, [LinkEntry.MTU]);
      see(Number(toBigInt(data)), "the first response, as an MTU").toBe(facts.mtu);
    },
  ),

  // The line judges all that the device sends. This has it send each kind of message once.
  tester<ControllerShape>()("messages/forms", "sends well-formed packets and messages", {
    covers: (["4.3.1/packet", "3.10.1/reserved", "5.1/type", "5.2.3/code", "5.3/parameters", "5.4/parameters"] as const)
      .map(vnp),
    async run({ line }) {
      const alias = await line.register();
      await line.linkOk(alias, Any.SET_PARAMETER, [LinkEntry.SUBSCRIBE, 1]);
      await line.deregister(await line.register());
      await line.link(alias, 0x3f);
      await line.hosts(alias);
    },
  }),
];
