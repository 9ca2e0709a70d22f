/** Sections 7.2 and 8: an NCP with a network. Most of these erase the one that it had. */
import { equal, fromHex } from "../../../../reference/common/bytes.ts";
import { command, type Frame, isRefusal, statusName } from "../../../../reference/spinel/frame.ts";
import { Role, Status } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import { all } from "../common.ts";
import type { NcpDriver } from "./driver.ts";
import { check, has, hasStack, test } from "./shape.ts";
import { configure, formNetwork, lead, onlyWith } from "./steps.ts";

const PREFIX = fromHex("20010db8a55a00000000000000000000");

const FIXED_WHILE_RUNNING = [
  ["THREAD_PREFERRED_ROUTER_ID", "spinel/7.2.26/detached-only"],
  ["THREAD_CHILD_COUNT_MAX", "spinel/7.2.28/stopped-only"],
] as const;

/** Whether the reply to a SET shows that the NCP lacks the property. No property of 7.2 is required. */
function isAbsent({ status }: Frame): boolean {
  return status === Status.PROP_NOT_FOUND || status === Status.UNIMPLEMENTED;
}

const CREDENTIALS = ["PHY_CHAN", "MAC_15_4_PANID", "NET_NETWORK_NAME", "NET_XPANID", "NET_MASTER_KEY"] as const;

/** Gives a function that names the credentials which differ from what they are now. Their values may be secret. */
async function watchCredentials(ncp: NcpDriver): Promise<() => Promise<string[]>> {
  const read = async (): Promise<Uint8Array[]> => {
    const values = [];
    for (const name of CREDENTIALS) values.push((await ncp.get(name)).payload);
    return values;
  };
  const before = await read();
  return async () => {
    const now = await read();
    return CREDENTIALS.filter((_, index) => !equal(before[index], now[index]));
  };
}

export const tests = [
  test("network/on-mesh", "counts an on-mesh network from the host as locally defined", {
    covers: ["spinel/7.2.11/local"],
    applies: hasStack,
    async run(context) {
      const { ncp, expect, defer, notApplicable } = context;
      await onlyWith(context, "THREAD_ON_MESH_NETS", "THREAD_ALLOW_LOCAL_NET_DATA_CHANGE");
      await ncp.change("THREAD_ALLOW_LOCAL_NET_DATA_CHANGE", true);
      const reply = await ncp.insert("THREAD_ON_MESH_NETS", PREFIX, 64, true, 0x01, false);
      if (reply.status === ncp.edition.wrongMethod) notApplicable("It is not a border router.");
      ncp.need(reply, "Inserting a prefix");
      defer(() => ncp.remove("THREAD_ON_MESH_NETS", PREFIX, 64));
      const nets = await ncp.read<Value[][]>("THREAD_ON_MESH_NETS");
      const flags = nets.filter(([prefix]) => equal(prefix as Uint8Array, PREFIX)).map((net) => net[4] ?? true);
      expect("spinel/7.2.11/local", flags, "the prefix's local flag").toSatisfy((seen) => seen.includes(true), "true");
    },
  }),

  test("network/running", "refuses the settings that cannot change while it runs", {
    covers: ["spinel/7.2.26/detached-only", "spinel/7.2.28/stopped-only"],
    applies: all(hasStack, has("ROLE_ROUTER")),
    destructive: true,
    async run(context) {
      const { ncp, notApplicable } = context;
      await configure(context);
      const present = [];
      for (const [name, rule] of FIXED_WHILE_RUNNING) {
        const reply = await ncp.set(name, 2);
        if (isAbsent(reply)) continue;
        ncp.need(reply, `${name}, while stopped,`);
        present.push({ name, rule });
      }
      if (present.length === 0) notApplicable("It has neither setting.");
      await lead(context);
      for (const { name, rule } of present) ncp.expectRefusal(rule, await ncp.set(name, 1), `SET of ${name}`);
    },
  }),

  check("network/preferred-id", "leads under its preferred router id", "7.2.26/preferred", async (context) => {
    const { ncp, see, random, notApplicable } = context;
    await configure(context);
    const preferred = random.int(1, 62);
    const reply = await ncp.set("THREAD_PREFERRED_ROUTER_ID", preferred);
    if (isAbsent(reply)) notApplicable("It has no preferred router id.");
    ncp.need(reply, "A router id, while detached,");
    await lead(context);
    await onlyWith(context, "THREAD_RLOC16");
    see(await ncp.read("THREAD_RLOC16") >> 10, "the router id in its RLOC16").toBe(preferred);
  }, { applies: all(hasStack, has("ROLE_ROUTER")), destructive: true }),

  test("network/leader", "gives its own router id and weight as the leader's, when it leads", {
    covers: ["spinel/7.2.4/leader-id", "spinel/7.2.5/leader-weight"],
    applies: all(hasStack, has("ROLE_ROUTER")),
    destructive: true,
    async run(context) {
      const { ncp, expect, random, notApplicable } = context;
      await configure(context);
      const weight = random.int(65, 100);
      if (isRefusal(await ncp.set("THREAD_LOCAL_LEADER_WEIGHT", weight))) notApplicable("Its weight cannot be set.");
      await lead(context);
      await onlyWith(context, "THREAD_RLOC16", "THREAD_LEADER_RID", "THREAD_LEADER_WEIGHT");
      const routerId = await ncp.read("THREAD_RLOC16") >> 10;
      expect("spinel/7.2.4/leader-id", await ncp.read("THREAD_LEADER_RID"), "the leader's id").toBe(routerId);
      expect("spinel/7.2.5/leader-weight", await ncp.read("THREAD_LEADER_WEIGHT"), "the leader's weight").toBe(weight);
    },
  }),

  check("network/router-role", "stops routing when the role is disabled", "7.2.23/router-role", async (context) => {
    const { ncp, see } = context;
    await formNetwork(context);
    const reply = await ncp.set("THREAD_ROUTER_ROLE_ENABLED", false);
    if (isAbsent(reply)) context.notApplicable("Its router role cannot be disabled.");
    ncp.need(reply, "Disabling the role");
    await ncp.update(({ property, values }) => property?.name === "NET_ROLE" && values[0] === Role.DETACHED);
    see(await ncp.read("NET_ROLE"), "the role").toBeOneOf([
      Role.DETACHED,
      Role.CHILD,
    ]);
  }, { applies: all(hasStack, has("ROLE_ROUTER")), destructive: true }),

  test("network/any-joiner", "takes a joiner without an address", {
    covers: ["spinel/7.2.31/any-joiner"],
    applies: all(hasStack, has("THREAD_COMMISSIONER")),
    destructive: true,
    async run(context) {
      const { ncp, entropy } = context;
      await formNetwork(context);
      ncp.need(await ncp.set("THREAD_COMMISSIONER_ENABLED", true), "Enabling the commissioner");
      const reply = await ncp.insert("THREAD_JOINERS", entropy.bytes(4).toHex().toUpperCase(), 10);
      ncp.expectSuccess("spinel/7.2.31/any-joiner", reply, "a joiner without an address");
    },
  }),

  check("network/no-peer", "gives up joining a network that does not exist", "C.4/no-peer", async (context) => {
    const { ncp, see, settings } = context;
    await configure(context);
    ncp.need(await ncp.set("NET_REQUIRE_JOIN_EXISTING", true), "Requiring an existing network");
    ncp.need(await ncp.set("NET_STACK_UP", true), "Bringing the stack up");
    const isDown = ({ property, values }: Frame): boolean => property?.name === "NET_STACK_UP" && !values[0];
    await ncp.until(isDown, { timeout: settings.attachTime });
    see(await ncp.read<boolean>("NET_STACK_UP"), "NET_STACK_UP").toBe(false);
  }, { applies: hasStack, destructive: true }),

  test("storage/save", "saves a network, and recalls it after a reset", {
    covers: ["spinel/8.1/status", "spinel/8.1.1/save", "spinel/8.1.1/volatile", "spinel/8.1.3/recall"],
    applies: has("NET_SAVE"),
    destructive: true,
    async run(context) {
      const { ncp, expect } = context;
      const run = async (name: "NET_SAVE" | "NET_RECALL"): Promise<void> => {
        expect("spinel/8.1/status", await ncp.ask(command(name)), `the reply to ${name}`, ncp.show)
          .toSatisfy(({ status }) => status !== undefined, "a status");
      };
      await formNetwork(context);
      const changed = await watchCredentials(ncp);
      await run("NET_SAVE");
      expect("spinel/8.1.1/volatile", await changed(), "the settings that NET_SAVE changed").toBe([]);
      if (!expect("spinel/8.1.1/save", await ncp.read<boolean>("NET_SAVED"), "NET_SAVED").toBe(true)) return;
      await ncp.reset();
      await run("NET_RECALL");
      expect("spinel/8.1.3/recall", await changed(), "the settings that did not come back").toBe([]);
    },
  }),

  test("storage/clear", "erases the stored network, and keeps the settings in use", {
    covers: ["spinel/8.1.2/clear", "spinel/8.1.2/volatile"],
    applies: hasStack,
    destructive: true,
    async run(context) {
      const { ncp, expect } = context;
      await formNetwork(context);
      await ncp.ask(command("NET_SAVE"));
      ncp.need(await ncp.set("NET_STACK_UP", false), "Taking the stack down");
      const inUse = await ncp.read<Uint8Array>("NET_XPANID");
      expect("spinel/8.1.2/clear", (await ncp.ask(command("NET_CLEAR"))).status, "the status", statusName).toBe(
        Status.OK,
      );
      expect("spinel/8.1.2/volatile", await ncp.read<Uint8Array>("NET_XPANID"), "the extended PAN id").toBe(inUse);
      await ncp.reset();
      expect("spinel/8.1.2/clear", await ncp.read<boolean>("NET_SAVED"), "NET_SAVED after a reset").toBe(false);
    },
  }),
];
