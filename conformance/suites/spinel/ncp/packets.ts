/** Sections 5.6.3, 5.6.4, 5.10.5 and 7.2.22: IPv6 packets. Each test erases the network that the NCP had. */
import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { about, type Frame, isRefusal } from "../../../../reference/spinel/frame.ts";
import { decodeEcho, ECHO_REQUEST, locatorAddress } from "../../../../reference/spinel/icmp.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import { pack, type Value } from "../../../../reference/spinel/packing.ts";
import { ipv6 } from "../../../../reference/spinel/print.ts";
import type { Context } from "../../../engine/mod.ts";
import { check, hasStack, type NcpShape, test } from "./shape.ts";
import { echoRequest, formNetwork, onlyWith } from "./steps.ts";

type NcpContext = Context<NcpShape>;

const NOTHING = new Uint8Array(0);
/** Between packets, so that a small NCP has a buffer for each. */
const PAUSE_MS = 50;
const ON_A_NETWORK = { applies: hasStack, destructive: true };

/** What another node needs to join the NCP's network, as JSON. */
async function credentials({ ncp }: NcpContext): Promise<Uint8Array> {
  return utf8(JSON.stringify({
    channel: await ncp.read("PHY_CHAN"),
    panId: await ncp.read("MAC_15_4_PANID"),
    xpanId: hex(await ncp.read<Uint8Array>("NET_XPANID")),
    key: hex(await ncp.read<Uint8Array>("NET_MASTER_KEY")),
  }));
}

/** Whether an echo request for one of the NCP's addresses comes out at the host. */
async function reachesHost(context: NcpContext, address: Uint8Array): Promise<boolean> {
  const { ncp, hasHook, hook, timeout } = context;
  const isRequest = ({ property, values: [packet] }: Frame): boolean =>
    property?.name === "STREAM_NET" && packet instanceof Uint8Array && decodeEcho(packet)?.type === ECHO_REQUEST;
  ncp.updates.length = 0;
  if (hasHook("ping")) await hook("ping", { address: ipv6(address) }, await credentials(context));
  else await ncp.set("STREAM_NET", await echoRequest(context, address));
  return await ncp.update(isRequest, timeout / 2) !== undefined;
}

/** As `reachesHost`, for a request that ought to. Nothing obliges an NCP to pass its host's own packet back. */
async function arrives(context: NcpContext, address: Uint8Array): Promise<boolean> {
  if (await reachesHost(context, address)) return true;
  return !context.hasHook("ping") &&
    context.skip('No echo request reached the host. The hook "ping" can send one by radio.');
}

/** Forms a network and pings the NCP's address, with the offload off. */
async function firstPing(context: NcpContext): Promise<{ address: Uint8Array; arrived: boolean }> {
  const { ncp } = context;
  await formNetwork(context);
  ncp.need(await ncp.set("IPV6_ICMP_PING_OFFLOAD", false), "Turning the offload off");
  const address = await ncp.read<Uint8Array>("IPV6_ML_ADDR");
  return { address, arrived: await arrives(context, address) };
}

async function pingedAddress(context: NcpContext): Promise<Uint8Array> {
  const { address, arrived } = await firstPing(context);
  return arrived ? address : context.inconclusive("No echo request reaches the host.");
}

export const tests = [
  test("network/packets", "takes packets with any part of their metadata, and refuses one that overruns", {
    covers: ["spinel/5.6.3/send", "spinel/5.6.2.1/partial", "spinel/5.6.2.1/ignored", "spinel/3.3/blob-overrun"],
    ...ON_A_NETWORK,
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

  test("network/insecure", "takes a packet on the insecure stream", {
    covers: ["spinel/5.6.4/send"],
    ...ON_A_NETWORK,
    async run(context) {
      const { ncp } = context;
      await formNetwork(context);
      const reply = await ncp.set("STREAM_NET_INSECURE", await echoRequest(context, undefined, "IPV6_LL_ADDR"));
      // 5.6.4 prints the number of STREAM_NET for this stream, so the draft does not bind a device to 115.
      if (reply.status === Status.PROP_NOT_FOUND && !ncp.edition.extended) {
        context.notApplicable("It has no property 115.");
      }
      ncp.expectSuccess("spinel/5.6.4/send", reply, "a link-local packet");
    },
  }),

  check("network/receive", "passes a packet for its address to the host", "5.6.3/receive", async (context) => {
    context.see((await firstPing(context)).arrived, "an echo request reaches the host").toBe(true);
  }, ON_A_NETWORK),

  test("network/ping-offload", "keeps echo requests from the host while it answers them itself", {
    covers: ["spinel/5.10.5/offload"],
    ...ON_A_NETWORK,
    async run(context) {
      const { ncp, expect } = context;
      const address = await pingedAddress(context);
      ncp.need(await ncp.set("IPV6_ICMP_PING_OFFLOAD", true), "Turning the offload on");
      expect("spinel/5.10.5/offload", await reachesHost(context, address), "the request reaches the host").toBe(false);
    },
  }),

  test("network/passthru", "passes on packets for its RLOC address when asked to", {
    covers: ["spinel/7.2.22/passthru"],
    ...ON_A_NETWORK,
    async run(context) {
      const { ncp, expect, notApplicable } = context;
      const address = await pingedAddress(context);
      if (isRefusal(await ncp.set("THREAD_RLOC16_DEBUG_PASSTHRU", true))) notApplicable("It has no passthrough.");
      await onlyWith(context, "THREAD_RLOC16");
      const locator = locatorAddress(address, await ncp.read("THREAD_RLOC16"));
      expect("spinel/7.2.22/passthru", await arrives(context, locator), "an echo request reaches the host").toBe(
        true,
      );
    },
  }),
];
