import { concat, flip, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { toDescriptor } from "../../../../reference/weave-qr-code/descriptor.ts";
import { nodeName, parseNodeId } from "../../../../reference/weave-message-layer/messages.ts";
import { WeaveNode } from "../../../../reference/weave-message-layer/node.ts";
import {
  content,
  deliveryDelayed,
  flowThrottle,
  statusReport,
} from "../../../../reference/weave-message-layer/profiles.ts";
import { writeTlv } from "../../../../reference/weave-tlv/write.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import { type NodeShape, SENDABLE, type Sendable } from "./shape.ts";
import { tampered } from "./tampering.ts";

export const TESTER = 0x18b4300000000001n;
export const NODE = 0x18b4300000000002n;
const FAR_NODE = 0x18b4300000000003n;
const RETRANSMISSION = { interval: 300, count: 3 };
const UNSUPPORTED_MESSAGE = 0x11;

/** Known to all, like everything else in a simulator. */
export const TEST_KEY = { index: 0x2001, aes: utf8("Assay's test key"), hmac: utf8("Assay's test MAC key") };
/** An IPv6 header with no payload. */
export const EMPTY_PACKET: Uint8Array = flip(flip(new Uint8Array(40), 0, 0x60), 6, 59);

export function simulate({ variant, tamper, ...env }: SimulatorOptions<NodeShape>): Simulator {
  const descriptor = writeTlv(toDescriptor({ vendor: 0xfff1, product: 1, serialNumber: SIMULATOR_NAME }));
  const keys = [TEST_KEY];
  const node = new WeaveNode(env, { id: NODE, keys, retransmission: RETRANSMISSION, forwards: true, descriptor });
  const fabricAddresses = variant === "fabric";
  const senders: Record<Sendable, (peer: bigint) => unknown> = {
    echo: (peer) => node.send(peer, content("Echo Request", utf8("ping")), { reliable: true }),
    status: (peer) => node.send(peer, statusReport(0, UNSUPPORTED_MESSAGE), { reliable: true }),
    throttle: (peer) => node.send(peer, flowThrottle(1)),
    delayed: (peer) => node.send(peer, deliveryDelayed(1, FAR_NODE)),
    tunnel: (peer) => node.tunnel(peer, EMPTY_PACKET),
  };
  return {
    link: variant === "stream" ? "stream" : "datagram",
    serve: (link, visit) =>
      node.serve(
        tamper ? tampered(link, tamper, { keys, node: NODE, tester: TESTER }) : link,
        fabricAddresses && visit.link === "" ? { peer: TESTER, elides: true } : {},
      ),
    settings: {
      nodeId: nodeName(NODE),
      fabricAddresses,
      key: hex(concat(TEST_KEY.aes, TEST_KEY.hmac)),
      sends: [...SENDABLE],
      forwardsTo: nodeName(FAR_NODE),
      retransmitInterval: RETRANSMISSION.interval,
      ackDelay: 50,
    },
    hooks: {
      send({ args }): boolean {
        try {
          const what = SENDABLE.find((name) => name === args.what);
          if (what) senders[what](parseNodeId(args.node ?? ""));
          return what !== undefined;
        } catch (error) {
          if (error instanceof InputError) return false;
          throw error;
        }
      },
    },
    stop: () => node.stop(),
  };
}
