/**
 * `beside_neighbour.ts NCP ARGS…` has OpenThread's simulation NCP lead a busy network under the reference host, and
 * meanwhile runs `assay ARGS…` with that network as its neighbour. Run it in a network namespace of its own.
 */
import { fromHex } from "../../../reference/common/bytes.ts";
import { systemClock } from "../../../reference/common/clock.ts";
import { systemRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { about } from "../../../reference/spinel/frame.ts";
import { ECHO_REQUEST, encodeEcho } from "../../../reference/spinel/icmp.ts";
import { Host, requirements } from "../../../reference/spinel/mod.ts";
import { Role } from "../../../reference/spinel/numbers.ts";
import { open } from "../../../transports/open.ts";
import { ASSAY } from "../../test_support.ts";

const ALL_NODES = fromHex("ff020000000000000000000000000001");
const PACKET_EVERY_MS = 200;

const [program, ...args] = Deno.args;
const link = await open(`exec-pty:'${program}' 2`);
try {
  const host = Host.over(link, { clock: systemClock, random: systemRandom, rules: new Rules(requirements) });
  await host.start();
  const { payload } = await host.request(about("GET", "THREAD_NEW_DATASET"));
  await host.request(about("SET", "THREAD_ACTIVE_DATASET", payload));
  await host.set("NET_IF_UP", true);
  await host.set("NET_STACK_UP", true);
  await host.set("NET_ROLE", Role.LEADER);
  const [[channel], [panId]] = [await host.get("PHY_CHAN"), await host.get("MAC_15_4_PANID")];
  const [source] = await host.get("IPV6_LL_ADDR") as Uint8Array[];
  const packet = encodeEcho({ type: ECHO_REQUEST, source, destination: ALL_NODES, body: new Uint8Array(4) });
  // A packet that is refused leaves only a gap in the traffic.
  const timer = setInterval(() => host.set("STREAM_NET", packet).catch(() => {}), PACKET_EVERY_MS);
  const settings = ["--set", `trafficChannel=${channel}`, "--set", `neighbour=[${channel}, ${panId}]`];
  const child = new Deno.Command(ASSAY[0], { args: [...ASSAY.slice(1), ...args, ...settings] }).spawn();
  Deno.exitCode = (await child.status.finally(() => clearInterval(timer))).code;
} finally {
  await link.close();
}
