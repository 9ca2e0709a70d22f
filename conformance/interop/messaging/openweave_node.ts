/**
 * Serves the reference node on Weave's port over UDP and TCP, runs the command in the arguments, and ends with it. The
 * device manager binds that UDP port too, so this socket has to allow sharing it.
 */
import { createSocket, type RemoteInfo } from "node:dgram";
import { once } from "node:events";
import { systemClock } from "../../../reference/common/clock.ts";
import { answer } from "../../../reference/common/endpoint.ts";
import { systemRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { requirements, WeaveNode } from "../../../reference/weave-message-layer/mod.ts";
import { toDescriptor } from "../../../reference/weave-qr-code/mod.ts";
import { encodeTlv } from "../../../reference/weave-tlv/mod.ts";
import { memoryPair } from "../../../transports/memory.ts";
import { listen } from "../../../transports/open.ts";

const [ADDRESS, PORT] = ["127.0.0.2", 11095];
const node = new WeaveNode({ clock: systemClock, random: systemRandom, rules: new Rules(requirements) }, {
  id: 0x18b4300000000002n,
  descriptor: encodeTlv(toDescriptor({ vendor: 0xfff1, product: 1, serialNumber: "INTEROP" })),
});

const socket = createSocket({ type: "udp4", reuseAddr: true });
await once(socket.bind(PORT, ADDRESS), "listening");
socket.on("message", (bytes: Uint8Array, from: RemoteInfo) => {
  const [near, far] = memoryPair("datagram");
  node.serve(far);
  answer(near, (reply) => socket.send(reply.bytes, from.port, from.address));
  near.write(new Uint8Array(bytes));
});
(await listen(`tcp://${ADDRESS}:${PORT}`)).accept().then((link) => node.serve(link));

const [program, ...args] = Deno.args;
const { code } = await new Deno.Command(program, { args, signal: AbortSignal.timeout(10_000) }).spawn().status;
Deno.exit(code);
