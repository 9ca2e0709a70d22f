/** 5.3.2.3 to 5.3.2.6: what differs for a host inside the chip, which the link `tre` stands for. */
import {
  Domain,
  LinkCommand,
  Status,
  statusName,
  UNREGISTERED,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { Line } from "../common/line.ts";
import { check } from "./shape.ts";
import { chipHost, passes, setWhitelists } from "./steps.ts";

export const tests = [
  check("chip/register", "lets no host of the chip register by command", "5.3.2.3/tre-host", async (context) => {
    const { inside } = await chipHost(context);
    await context.line.register();
    const { instruction } = await inside.link(UNREGISTERED, LinkCommand.REGISTER_HOST, Domain.TRE);
    context.see(instruction, "the response", statusName).notToBe(Status.OK);
  }, { links: ["tre"] }),

  check("chip/deregister", "lets no host of the chip deregister by command", "5.3.2.4/tre-host", async (context) => {
    const { inside, alias } = await chipHost(context);
    context.see((await inside.link(alias, LinkCommand.DEREGISTER_HOST)).instruction, "the response", statusName)
      .notToBe(Status.OK);
  }, { links: ["tre"] }),

  check(
    "chip/initial",
    "opens a host of the chip to the agent's domain alone",
    "5.3.2.3/tre-whitelist",
    async (context) => {
      const { line, see, link, facts } = context;
      const { inside: to, alias } = await chipHost(context);
      const from = new Line(context, link("other"), facts.mtu);
      see(await passes(context, await line.register(), alias, { to }), "the agent's domain passes").toBe(true);
      see(await passes(context, await from.register(), alias, { from, to, expected: false }), "another passes").toBe(
        false,
      );
    },
    { links: ["tre", "other"] },
  ),

  check(
    "chip/agent-domain",
    "keeps a host of the chip open to the agent's domain",
    "5.3.2.6/agent-domain",
    async (context) => {
      const { inside: to, alias } = await chipHost(context);
      await setWhitelists(to, alias, [], []);
      context.see(await passes(context, await context.line.register(), alias, { to }), "the agent passes").toBe(true);
    },
    { links: ["tre"] },
  ),

  check(
    "chip/persistent",
    "keeps the chip's hosts and whitelists over a power cycle",
    "5.3.2.3/persistent",
    async (context) => {
      const { line, see, link, facts, hook, defer } = context;
      const { inside: to, alias } = await chipHost(context);
      const from = new Line(context, link("other"), facts.mtu);
      const outsider = await from.register();
      const [{ domain }, before] = await from.hosts(outsider, outsider, alias);
      await setWhitelists(to, alias, [], [domain]);
      defer(() => setWhitelists(to, alias, [], []));
      await hook("restart");
      for (const each of [line, to, from]) await each.reconnect();
      see(await to.hosts(alias, alias), "the host's entry").toBe([before]);
      see(await passes(context, await from.register(), alias, { from, to }), "the listed domain passes").toBe(true);
    },
    { links: ["tre", "other"], hooks: ["restart"] },
  ),
];
