/**
 * Assay's own binding for attesters, whose specifications define no wire. On a console a request is a line of hex, and
 * the answer is a hex dump or a line that reports an error. In binary framing each is one CBOR item.
 */
import { FramedLink, type Framer, lines } from "../../transports/framed.ts";
import type { Link, Message } from "../../transports/link.ts";
import { fromHex, utf8 } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/encode.ts";
import { cborFramer } from "../common/cbor/read.ts";
import { unlessRefused } from "../common/crypto/cipher.ts";
import { answer } from "../common/endpoint.ts";
import { dump, linesOf } from "../common/input/console.ts";

export type Framing = "console" | "binary";

/** Gives the answers to a request, usually one. A number is an error's status. */
export type Responder = (request: Uint8Array) => (Uint8Array | number)[];

export function framerFor(framing: Framing): Framer {
  return framing === "console" ? lines : cborFramer();
}

export function serveAttester(link: Link, framing: Framing, respond: Responder): Promise<void> {
  const framed = new FramedLink(link, framerFor(framing));
  return answer(framed, async ({ bytes }) => {
    const request = framing === "binary" ? bytes : unlessRefused(() => fromHex(linesOf(bytes).join("")));
    for (const reply of request ? respond(request) : [-1]) {
      const { bytes, http } = written(reply, framing);
      await link.write(bytes, link.kind === "http" ? http : undefined);
    }
  });
}

function written(reply: Uint8Array | number, framing: Framing): Message {
  const failed = typeof reply === "number";
  const http = { status: failed ? 400 : 200 };
  if (framing === "binary") return { bytes: failed ? encodeCbor(reply) : reply, http };
  return { bytes: utf8(failed ? `error ${reply}\r\n` : dump(reply)), http };
}
