/** What the reference host does when it runs by itself: the sessions of Appendix C. */
import { concat, fromHex, utf8 } from "../../common/bytes.ts";
import { SIMULATOR_NAME } from "../../common/endpoint.ts";
import { Cap, type CapName } from "../numbers.ts";
import { pack } from "../packing.ts";
import { type Host, SpinelError } from "./host.ts";

/** Two of the bytes that HDLC-Lite escapes. */
const PAN_ID = 0x1311;
const PREFIX = fromHex("20010db8000300000000000000000000");
const ON_MESH = 0x01;

/** Brings up a network, or sniffs with an RCP, and then serves the NCP until the link ends. */
export async function runHost(host: Host): Promise<void> {
  // The version is asked for again after an error, since an NCP may still be starting.
  const identity = await attempt(() => host.start()) ?? await attempt(() => host.start());
  const has = (name: CapName): boolean => identity?.capabilities.includes(Cap[name]) ?? false;
  if (identity) await attempt(() => has("CONFIG_RADIO") ? sniff(host) : attach(host, has));
  await host.closed;
}

async function tune(host: Host): Promise<void> {
  const [channels] = await host.get("PHY_CHAN_SUPPORTED") as number[][];
  if (channels.length === 0) throw new SpinelError("The NCP supports no channel.");
  await host.set("PHY_CHAN", channels.at(-1)!);
  await host.set("MAC_15_4_PANID", PAN_ID);
}

/** C.10, from a known state: an RCP keeps nothing across a reset. */
async function sniff(host: Host): Promise<void> {
  await host.reset();
  await host.set("PHY_ENABLED", true);
  await tune(host);
  await host.set("MAC_PROMISCUOUS_MODE", 2);
  await host.set("MAC_RAW_STREAM_ENABLED", true);
  // A broadcast data frame, with room for its checksum: the one place in which the host of an RCP can name itself.
  const greeting = concat(pack("SCSS", [0x0801, 0, PAN_ID, 0xffff]), utf8(SIMULATOR_NAME), [0, 0]);
  await host.set("STREAM_RAW", greeting, ...await host.get("PHY_CHAN"));
}

/** C.2, and then the features that go with a network. */
async function attach(host: Host, has: (name: CapName) => boolean): Promise<void> {
  const { random } = host.env;
  await host.set("NET_NETWORK_NAME", SIMULATOR_NAME);
  await tune(host);
  await host.set("NET_XPANID", random.bytes(8));
  await host.set("NET_MASTER_KEY", random.bytes(16));
  if (has("MAC_WHITELIST")) {
    const address = random.bytes(8);
    await host.insert("MAC_WHITELIST", address, -70);
    await host.get("MAC_WHITELIST");
    await host.remove("MAC_WHITELIST", address);
  }
  await host.set("NET_IF_UP", true);
  await host.set("NET_STACK_UP", true);
  await host.set("THREAD_ALLOW_LOCAL_NET_DATA_CHANGE", true);
  await attempt(() => host.insert("THREAD_ON_MESH_NETS", PREFIX, 64, true, ON_MESH, true));
  await host.set("THREAD_ALLOW_LOCAL_NET_DATA_CHANGE", false);
  if (has("THREAD_COMMISSIONER")) {
    await host.set("THREAD_COMMISSIONER_ENABLED", true);
    await host.insert("THREAD_JOINERS", random.bytes(4).toHex().toUpperCase(), 120);
  }
  await host.get("NET_ROLE");
}

/** Undefined where the NCP refuses, or does not answer. */
export async function attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof SpinelError)) throw error;
  }
}
