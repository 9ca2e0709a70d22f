/** Turns the reference node into a wrong one, by rewriting what it reads and writes. */
import { equal } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import {
  type Message,
  readMessage,
  type Received,
  writeMessage,
} from "../../../../reference/weave-message-layer/codec.ts";
import type { MessageKey } from "../../../../reference/weave-message-layer/encryption.ts";
import { streamFramer, withLength } from "../../../../reference/weave-message-layer/messages.ts";
import type { Link } from "../../../../transports/link.ts";
import { type Rewrite, rewritten } from "../../../engine/mod.ts";
import { SYNC } from "./driver.ts";

/** Gives what passes in the message's place: null for nothing, and undefined for the message as it is. */
export type Change = (message: Received, earlier: readonly Received[]) => Message | Uint8Array | null | undefined;

export interface Tamper {
  incoming?: Change;
  outgoing?: Change;
  /** Changes each read of a stream, before messages are found in it. */
  reads?: Rewrite;
}

export function tampered(link: Link, tamper: Tamper, self: { keys: MessageKey[]; node: bigint; tester: bigint }): Link {
  if (tamper.reads) return rewritten(link, { incoming: tamper.reads });
  const stream = link.kind === "stream";
  const rewrite = (change: Change | undefined, source: bigint, destination: bigint): Rewrite => {
    const given = { keys: self.keys, source, destination };
    const earlier: Received[] = [];
    return ({ bytes }) => {
      const message = readMessage(stream ? bytes.subarray(2) : bytes, UNJUDGED, given);
      // One kind of Echo is spared, or no test would get far enough to name the fault.
      if (!change || !message || message.exchange && equal(message.exchange.payload, SYNC)) return undefined;
      const changed = change(message, earlier);
      earlier.splice(0, earlier.push(message) - 100);
      if (!changed) return changed === null ? [] : undefined;
      const written = changed instanceof Uint8Array ? changed : writeMessage(changed, given);
      return { bytes: stream ? withLength(written) : written };
    };
  };
  return rewritten(link, {
    framer: streamFramer,
    incoming: rewrite(tamper.incoming, self.tester, self.node),
    outgoing: rewrite(tamper.outgoing, self.node, self.tester),
  });
}
