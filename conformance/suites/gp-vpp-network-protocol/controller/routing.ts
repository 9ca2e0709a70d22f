/** 3.4 and 5.4.4: forwarding, whitelists and routing errors. */
import { randomUuid } from "../../../../reference/common/uuid.ts";
import {
  Any,
  Domain,
  LinkCommand,
  LinkEntry,
  LinkEvent,
  Pipe,
  Status,
  statusName,
  WILDCARD,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import {
  command,
  encodePacket,
  OVERHEAD,
  type Packet,
  packetsOf,
} from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import type { Context, See } from "../../../engine/mod.ts";
import { Line } from "../common/line.ts";
import { BETWEEN_OUTSIDERS, check, type ControllerShape } from "./shape.ts";
import { chipAnswers, passes, PING, setWhitelists } from "./steps.ts";

type Setting = Context<ControllerShape> & { see: See };

async function forwards({ line, random, see }: Setting, sizes: number[]): Promise<void> {
  const route = { source: await line.register(), destination: await line.register() };
  const sent = sizes.map((size, index): Packet => ({
    ...route,
    pipe: 9,
    last: index % 3 !== 1,
    fragment: random.bytes(size),
  }));
  for (const packet of sent) await line.sendPacket(packet);
  const arrived = (): Packet[] => line.packets.filter(({ source }) => source === route.source);
  await line.entry(route.source, LinkEntry.MTU);
  await line.until(() => arrived().at(sent.length - 1));
  see(arrived(), "the packets that arrive").toBe(sent);
}

async function reports(
  { line, see, settings }: Setting,
  source: number,
  destination: number,
  instruction: number,
): Promise<void> {
  const [packet] = packetsOf({ source, destination, pipe: Pipe.ADMIN }, PING);
  await line.sendPacket(packet);
  const told = await line.poll({ destination: source, pipe: Pipe.LINK, type: "event" });
  see(told?.instruction, "the event").toBe(instruction);
  // The text does not say whether the chaining bit is quoted with the pipe.
  const quotes = [true, false].map((last) => encodePacket({ ...packet, last }, settings).subarray(0, OVERHEAD));
  if (told) see(told.data, "its parameter").toBeOneOf(quotes);
}

export const tests = [
  check("routing/chip", "routes to and from a host of the chip", "3.4.1/routes", async (context) => {
    context.see(await chipAnswers(context, await context.line.register()), "a host of the chip answers").toBe(true);
  }),

  check(
    "routing/order",
    "forwards packets unchanged and in order",
    "3.4.1/in-order",
    (context) => forwards(context, [1, 20, 2, 33, 3, 9, 30]),
    BETWEEN_OUTSIDERS,
  ),

  check(
    "routing/mtu",
    "forwards a packet of the largest size whole",
    "5.3.5/whole",
    (context) => forwards(context, [context.facts.mtu - OVERHEAD]),
    BETWEEN_OUTSIDERS,
  ),

  check("routing/source", "forwards no packet under another link's alias", "3.4.1/source", async (context) => {
    const { line, see, link, facts } = context;
    const other = new Line(context, link("other"), facts.mtu);
    const [victim, target] = [await line.register(), await line.register()];
    see(await passes(context, await other.register(), target, { from: other }), "an honest packet passes").toBe(true);
    see(await passes(context, victim, target, { from: other, expected: false }), "the false one passes").toBe(false);
  }, { ...BETWEEN_OUTSIDERS, links: ["other"] }),

  check("routing/not-reachable", "reports an unknown destination", "5.4.4.3/not-reachable", async (context) => {
    const [source, gone] = [await context.line.register(), await context.line.register()];
    await context.line.deregister(gone);
    await reports(context, source, gone, LinkEvent.HOST_NOT_REACHABLE);
  }),

  check("routing/denied", "reports a destination that does not admit the sender", "5.4.4.2/denied", async (context) => {
    const [source, closed] = [await context.line.register(), await context.line.register()];
    await setWhitelists(context.line, closed, [], []);
    await reports(context, source, closed, LinkEvent.HOST_ACCESS_DENIED);
  }, BETWEEN_OUTSIDERS),

  check(
    "whitelists/initial",
    "starts a host open to all domains and no single host",
    "5.3.2.3/open",
    async (context) => {
      const { line, see } = context;
      const alias = await line.register();
      see(await chipAnswers(context, alias), "the chip is heard at first").toBe(true);
      await line.linkOk(alias, LinkCommand.SET_HOST_DOMAIN_WHITELIST);
      see(await chipAnswers(context, alias, false), "it is heard by the host whitelist alone").toBe(false);
    },
  ),

  check("whitelists/either", "admits by either whitelist, by name or by wildcard", "3.4.2/either", async (context) => {
    const { line, see, facts } = context;
    const alias = await line.register();
    const cases: Record<string, [Uint8Array[], Uint8Array[]]> = {
      "its identifier": [facts.chipHosts.slice(0, 16).map(({ id }) => id), []],
      "any host": [[WILDCARD], []],
      "its domain": [[], [Domain.MBM, Domain.TRE]],
      "any domain": [[], [WILDCARD]],
    };
    for (const [how, lists] of Object.entries(cases)) {
      await setWhitelists(line, alias, ...lists);
      see(await chipAnswers(context, alias), `the chip is heard by ${how}`).toBe(true);
    }
  }),

  check("whitelists/neither", "admits no one whom neither whitelist names", "3.4.2/neither", async (context) => {
    const { line, see, random, inconclusive } = context;
    const alias = await line.register();
    if (!await chipAnswers(context, alias)) inconclusive("No host of the chip answers at all.");
    for (const [hosts, domains] of [[[], []], [[randomUuid(random), Domain.TRE], [Domain.MBM]]]) {
      await setWhitelists(line, alias, hosts, domains);
      see(await chipAnswers(context, alias, false), "the chip is heard").toBe(false);
    }
  }),

  check(
    "whitelists/no-agent-domain",
    "does not open a host outside the chip to the agent's domain",
    "5.3.2.6/outside",
    async (context) => {
      const { line, see, inconclusive } = context;
      const [source, closed] = [await line.register(), await line.register()];
      if (!await passes(context, source, closed)) inconclusive("Nothing passes between the two hosts at first.");
      await setWhitelists(line, closed, [], [Domain.TRE]);
      see(await passes(context, source, closed, { expected: false }), "the agent's domain passes").toBe(false);
    },
    BETWEEN_OUTSIDERS,
  ),

  check(
    "whitelists/controller",
    "reaches a host whose whitelists are empty",
    "3.4.2/controller",
    async ({ line, see }) => {
      const alias = await line.register();
      for (
        const request of [command(LinkCommand.SET_HOST_DOMAIN_WHITELIST), command(Any.GET_PARAMETER, [LinkEntry.MTU])]
      ) {
        see((await line.tryLink(alias, request))?.instruction, "the response", statusName).toBe(Status.OK);
      }
    },
  ),

  check(
    "whitelists/pruned",
    "does not admit the next host in place of one that left",
    "5.3.2.4/prunes",
    async (context) => {
      const { line, see } = context;
      const [alias, friend] = [await line.register(), await line.register()];
      await setWhitelists(line, alias, [(await line.hosts(alias, friend))[0].id], []);
      see(await passes(context, friend, alias), "the listed host passes").toBe(true);
      await line.deregister(friend);
      see(await passes(context, await line.register(), alias, { expected: false }), "the next host passes").toBe(false);
    },
    BETWEEN_OUTSIDERS,
  ),
];
