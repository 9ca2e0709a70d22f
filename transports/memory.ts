import { type Link, LinkError, type LinkKind, type Message } from "./link.ts";
import { Queue } from "./queue.ts";

/** Two links joined in this process: what is written to one is read from the other. */
export function memoryPair(kind: LinkKind = "stream"): [Link, Link] {
  const left = new Queue<Message>();
  const right = new Queue<Message>();
  const end = (inbox: Queue<Message>, outbox: Queue<Message>): Link => ({
    kind,
    write(bytes, http): Promise<void> {
      if (outbox.ended) return Promise.reject(new LinkError("closed", "The link is closed."));
      if (kind !== "stream" || bytes.length > 0) outbox.push({ bytes: new Uint8Array(bytes), ...(http && { http }) });
      return Promise.resolve();
    },
    read: (signal) => inbox.take(signal),
    close(): Promise<void> {
      inbox.end(new LinkError("closed", "The link is closed."));
      outbox.end(new LinkError("closed", "The peer closed the link."));
      return Promise.resolve();
    },
  });
  return [end(left, right), end(right, left)];
}
