/** Sections 5.6.3, 5.10.5, 7.2 and 8: an NCP with a network. Most of these erase the one that it had. */
import { equal, fromHex } from "../../../../reference/common/bytes.ts";
import { ipv6 } from "../../../../reference/spinel/print.ts";
import { about, command, type Frame, statusName } from "../../../../reference/spinel/frame.ts";
import { decodeEcho, ECHO_REQUEST } from "../../../../reference/spinel/icmp.ts";
import { Role, Status } from "../../../../reference/spinel/numbers.ts";
import { pack, type Value } from "../../../../reference/spinel/packing.ts";
import { all, has, hasStack, test } from "./shape.ts";
import { configure, credentials, echoRequest, formNetwork, isPresent, lead } from "./steps.ts";

const PREFIX = fromHex("20010db8a55a00000000000000000000");
const NOTHING = new Uint8Array(0);
/** Between packets, so that a small NCP has a buffer for each. */
const PAUSE_MS = 50;

export const tests = [
  test("network/on-mesh", "counts an on-mesh network from the host as locally defined", {
    covers: ["spinel/7.2.11/local"],
    applies: hasStack,
    async run({ ncp, expect, defer, notApplicable }) {
      if (!isPresent(await ncp.get("THREAD_ON_MESH_NETS"))) notApplicable("It has no on-mesh networks.");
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

  test("network/packets", "takes packets with any part of their metadata, and refuses one that overruns", {
    covers: ["spinel/5.6.3/send", "spinel/5.6.2.1/partial", "spinel/5.6.2.1/ignored", "spinel/3.3/blob-overrun"],
    applies: hasStack,
    destructive: true,
    async run(context) {
      const { ncp, clock } = context;
      await formNetwork(context);
      const packet = await echoRequest(context);
      const send = async (...metadata: Value[]): Promise<Frame> => {
        await clock.sleep(PAUSE_MS);
        return await ncp.set("STREAM_NET", packet, ...metadata);
      };
      const defaults = [-128, -128, 0, NOTHING, NOTHING];
      if (!ncp.expectSuccess("spinel/5.6.3/send", await send(...defaults), "a packet")) return;
      for (let count = 0; count < defaults.length; count++) {
        const reply = await send(...defaults.slice(0, count));
        ncp.expectSuccess("spinel/5.6.2.1/partial", reply, `a packet with ${count} fields of metadata`);
      }
      const noisy = await send(-128, -20, 0x000c, NOTHING, NOTHING);
      ncp.expectSuccess("spinel/5.6.2.1/ignored", noisy, "a packet with a noise floor and flags");
      const overrun = await ncp.ask(about("SET", "STREAM_NET", pack("SD", [packet.length + 100, packet])));
      ncp.expectRefusal("spinel/3.3/blob-overrun", overrun, "a packet shorter than its length");
    },
  }),

  test("network/ping-offload", "keeps echo requests from the host while it answers them itself", {
    covers: ["spinel/5.10.5/offload"],
    applies: hasStack,
    destructive: true,
    async run(context) {
      const { ncp, expect, hasHook, hook, skip, timeout } = context;
      await formNetwork(context);
      const address = await ncp.read<Uint8Array>("IPV6_ML_ADDR");
      const isRequest = ({ property, values: [packet] }: Frame): boolean =>
        property?.name === "STREAM_NET" && packet instanceof Uint8Array && decodeEcho(packet)?.type === ECHO_REQUEST;
      const reachesHost = async (offload: boolean): Promise<boolean> => {
        ncp.need(await ncp.set("IPV6_ICMP_PING_OFFLOAD", offload), "Setting the offload");
        ncp.updates.length = 0;
        if (hasHook("ping")) await hook("ping", { address: ipv6(address) }, await credentials(context));
        else await ncp.set("STREAM_NET", await echoRequest(context, address));
        return await ncp.update(isRequest, timeout / 2) !== undefined;
      };
      if (!await reachesHost(false)) skip('No echo request reached the host. The hook "ping" can send one by radio.');
      expect("spinel/5.10.5/offload", await reachesHost(true), "the request reaches the host").toBe(false);
    },
  }),

  test("network/running", "refuses the settings that cannot change while it runs", {
    covers: ["spinel/7.2.26/detached-only", "spinel/7.2.28/stopped-only"],
    applies: all(hasStack, has("ROLE_ROUTER")),
    destructive: true,
    async run(context) {
      const { ncp } = context;
      await configure(context);
      ncp.need(await ncp.set("THREAD_PREFERRED_ROUTER_ID", 7), "A router id, while detached,");
      ncp.need(await ncp.set("THREAD_CHILD_COUNT_MAX", 2), "A number of children, while stopped,");
      await lead(context);
      ncp.expectRefusal("spinel/7.2.26/detached-only", await ncp.set("THREAD_PREFERRED_ROUTER_ID", 8), "a router id");
      ncp.expectRefusal(
        "spinel/7.2.28/stopped-only",
        await ncp.set("THREAD_CHILD_COUNT_MAX", 1),
        "a number of children",
      );
    },
  }),

  test("network/router-role", "stops routing when the role is disabled", {
    covers: ["spinel/7.2.23/router-role"],
    applies: all(hasStack, has("ROLE_ROUTER")),
    destructive: true,
    async run(context) {
      const { ncp, expect } = context;
      await formNetwork(context);
      ncp.need(await ncp.set("THREAD_ROUTER_ROLE_ENABLED", false), "Disabling the role");
      await ncp.update(({ property, values }) => property?.name === "NET_ROLE" && values[0] === Role.DETACHED);
      expect("spinel/7.2.23/router-role", await ncp.read("NET_ROLE"), "the role").toBeOneOf([
        Role.DETACHED,
        Role.CHILD,
      ]);
    },
  }),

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

  test("network/no-peer", "gives up joining a network that does not exist", {
    covers: ["spinel/C.4/no-peer"],
    applies: hasStack,
    destructive: true,
    async run(context) {
      const { ncp, expect, settings } = context;
      await configure(context);
      ncp.need(await ncp.set("NET_REQUIRE_JOIN_EXISTING", true), "Requiring an existing network");
      ncp.need(await ncp.set("NET_STACK_UP", true), "Bringing the stack up");
      const isDown = ({ property, values }: Frame): boolean => property?.name === "NET_STACK_UP" && !values[0];
      await ncp.until(isDown, { timeout: settings.attachTime });
      expect("spinel/C.4/no-peer", await ncp.read<boolean>("NET_STACK_UP"), "NET_STACK_UP").toBe(false);
    },
  }),

  test("storage/save", "saves a network, and recalls it after a reset", {
    covers: ["spinel/8.1/status", "spinel/8.1.1/save", "spinel/8.1.3/recall"],
    applies: has("NET_SAVE"),
    destructive: true,
    async run(context) {
      const { ncp, expect } = context;
      const run = async (name: "NET_SAVE" | "NET_RECALL"): Promise<void> => {
        expect("spinel/8.1/status", await ncp.ask(command(name)), `the reply to ${name}`, ncp.show)
          .toSatisfy(({ status }) => status !== undefined, "a status");
      };
      await formNetwork(context);
      const saved = await ncp.read<Uint8Array>("NET_XPANID");
      await run("NET_SAVE");
      if (!expect("spinel/8.1.1/save", await ncp.read<boolean>("NET_SAVED"), "NET_SAVED").toBe(true)) return;
      await ncp.reset();
      await run("NET_RECALL");
      expect("spinel/8.1.3/recall", await ncp.read<Uint8Array>("NET_XPANID"), "the extended PAN id").toBe(saved);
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
