/** 5.3.2.2 to 5.3.2.4, and 5.4.4: the list of hosts. */
import { equal, hex, toBigInt } from "../../../../reference/common/bytes.ts";
import { randomUuid, uuidFromName, uuidVersion } from "../../../../reference/common/uuid.ts";
import {
  Any,
  HOST_ENTRY,
  LinkEntry,
  LinkEvent,
  Pipe,
  Status,
  WILDCARD,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { check } from "./shape.ts";

export const tests = [
  check("hosts/alias", "gives each host an alias of its own", "3.6/alias", async ({ line, facts, see }) => {
    const taken = [0, 1, ...facts.chipHosts.map(({ alias }) => alias)];
    for (let count = 0; count < 3; count++) {
      const alias = await line.register();
      see(alias, "the new alias").toSatisfy((seen) => !taken.includes(seen), `none of ${taken.join(", ")}`);
      taken.push(alias);
    }
  }),

  check("hosts/identifier", "makes a random identifier for each", "5.3.2.3/identifier", async ({ line, see }) => {
    const family = uuidFromName("urn:assay.example:twins");
    const aliases = [await line.register(family), await line.register(family)];
    const hosts = await line.hosts(aliases[0], ...aliases);
    see(hosts.map(({ id }) => uuidVersion(id)), "the identifiers' versions").toBe([4, 4]);
    see(hosts[0]?.id, "the first identifier").notToBe(hosts[1]?.id);
    see(hosts.map((host) => host.family), "the families").toBe([family, family]);
  }),

  check("hosts/revision", "raises the revision at a registration", "5.3.2.3/revision", async ({ line, see }) => {
    const [first, second] = [await line.tryRegister(), await line.tryRegister()];
    see(toBigInt(second.data), "the second revision").toBeBetween(toBigInt(first.data) + 1n, 0xffffffff);
    see(await line.entry(second.destination, LinkEntry.REVISION), "HOST_LIST_REVISION").toBe(second.data);
  }),

  check("hosts/many", "has room for every alias", "2/hosts", async ({ line, see }) => {
    let count = (await line.hosts(await line.register())).filter(({ alias }) => alias > 1).length;
    while (count < 254 && (await line.tryRegister()).instruction === Status.OK) count++;
    see(count, "the number of hosts").toBe(254);
  }),

  check("hosts/all", "lists every host", "5.3.2.2/all", async ({ line, see }) => {
    const aliases = [];
    // Six entries do not fit in one packet of the usual size.
    while (aliases.length < 6) aliases.push(await line.register());
    const listed = (await line.hosts(aliases[0])).map(({ alias }) => alias);
    see(aliases.filter((alias) => !listed.includes(alias)), "the hosts left out").toBe([]);
  }),

  check("hosts/chosen", "lists the hosts asked for, in that order", "5.3.2.2/chosen", async ({ line, see }) => {
    const [a, b, c] = [await line.register(), await line.register(), await line.register()];
    for (const asked of [[c, a], [a, c], [b]]) {
      see((await line.hosts(a, ...asked)).map(({ alias }) => alias), "the aliases listed").toBe(asked);
    }
  }),

  check("hosts/unknown", "lists an unknown alias as zeros", "5.3.2.2/unknown", async ({ line, see }) => {
    const [alias, gone] = [await line.register(), await line.register()];
    await line.deregister(gone);
    const blank = { ...HOST_ENTRY.decode(new Uint8Array(HOST_ENTRY.size))!, alias: gone };
    see(await line.hosts(alias, gone, alias), "the list").toBe([blank, ...await line.hosts(alias, alias)]);
  }),

  check("hosts/chip", "has a host inside the chip", "3.2.1/tre-host", ({ facts, see }) => {
    see(facts.chipHosts.length, "the hosts in the TRE domain").toBeBetween(1, 255);
  }),

  check("hosts/wildcard", "gives no host the wildcard", "3.3.3/wildcard", async ({ line, see }) => {
    const wild = (await line.hosts(await line.register())).filter((host) =>
      equal(host.id, WILDCARD) || equal(host.domain, WILDCARD)
    );
    see(wild.map(({ alias }) => alias), "the hosts that have it").toBe([]);
  }),

  check("hosts/priority", "publishes one priority for each domain", "3.8.2/priority", async ({ line, see }) => {
    await line.register();
    const hosts = await line.hosts(await line.register());
    for (const { domain, priority, security, alias } of hosts) {
      see(priority, `the priority of ${alias}`).toBe(hosts.find((host) => equal(host.domain, domain))!.priority);
      see(priority, `the priority of ${alias}`).toBeBetween(0, 15);
      see(security, `the security level of ${alias}`).toBeBetween(0, 7);
    }
  }),

  check("hosts/deregister", "takes a host off the list", "5.3.2.4/removes", async ({ line, see, random }) => {
    const family = randomUuid(random);
    const [alias, leaving] = [await line.register(), await line.register(family)];
    const before = toBigInt(await line.entry(alias, LinkEntry.REVISION));
    await line.deregister(leaving);
    see((await line.hosts(alias)).some((host) => equal(host.family, family)), "it is still listed").toBe(false);
    see(toBigInt(await line.entry(alias, LinkEntry.REVISION)), "the revision").toBeBetween(before + 1n, 0xffffffff);
  }),

  ...(["5.4.4.4/registered", "5.4.4.5/deregistered"] as const).map((rule, leaving) =>
    check(`events/${rule.split("/")[1]}`, `tells just the subscribers who ${rule.split("/")[1]}`, rule, async (c) => {
      const { line, see, settings } = c;
      const [subscriber, bystander] = [await line.register(), await line.register()];
      await line.linkOk(subscriber, Any.SET_PARAMETER, [LinkEntry.SUBSCRIBE, 1]);
      line.take({ type: "event" });
      const alias = await line.register();
      const [{ id }] = await line.hosts(subscriber, alias);
      if (leaving) await line.deregister(alias);
      const instruction = leaving ? LinkEvent.HOST_DEREGISTERED : LinkEvent.HOST_REGISTERED;
      const wanted = { pipe: Pipe.LINK, type: "event", instruction } as const;
      const told = await line.poll({ ...wanted, destination: subscriber });
      see(told?.data, "the subscriber's event", hex).toBe(leaving ? id : Uint8Array.of(alias));
      const stray = await line.poll({ ...wanted, destination: bystander }, settings.patience);
      see(stray?.data, "the other host's event").toBe(undefined);
    })
  ),
];
