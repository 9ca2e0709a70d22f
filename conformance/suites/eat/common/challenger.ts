/** Asks an attester for a token, over the binding of reference/eat/attester_binding.ts. */
import { z } from "zod";
import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { excerpt, quote, readCbor } from "../../../../reference/common/cbor/mod.ts";
import type { Annotation, TranscriptEntry } from "../../../../reference/common/transcript.ts";
import { framerFor, type Framing } from "../../../../reference/eat/attester_binding.ts";
import { DumpReader, linesOf } from "../../../../reference/common/input/console.ts";
import type { Message } from "../../../../transports/link.ts";
import type { Wire } from "../../../engine/mod.ts";

export interface Binding {
  framing: Framing;
  request: string;
  oneShot: boolean;
}

export const oneShotSetting: z.ZodDefault<z.ZodBoolean> = z.boolean().default(false)
  .describe("The target answers once and ends, as a command does, so Assay starts it afresh for each request.");

export function bindingSettings(framing: Framing): { [K in keyof Binding]: z.ZodType<Binding[K]> } {
  return {
    framing: z.enum(["console", "binary"]).default(framing)
      .describe("console: a line with the request in hex, answered by a hex dump. binary: a CBOR item each way.")
      .meta({ reading: true }),
    request: z.string().includes("{hex}").default("{hex}\n")
      .describe("What is typed on a console. {hex} stands for the request, and {size} for its length in bytes."),
    oneShot: oneShotSetting,
  };
}

const REFUSED = Symbol("refused");
const ERROR_LINE = /\b(err(or)?|fail(ed|ure)?|invalid)\b/i;

export class Challenger {
  #sent?: Uint8Array;

  /** `begins` knows the first bytes of an answer. */
  constructor(readonly wire: Wire, readonly binding: Binding, private readonly begins: (bytes: Uint8Array) => boolean) {
    wire.framer = framerFor(binding.framing);
  }

  async send(request: Uint8Array): Promise<void> {
    const { framing, request: template, oneShot } = this.binding;
    if (oneShot) await this.wire.reconnect();
    const typed = template.replaceAll("{hex}", hex(request)).replaceAll("{size}", String(request.length));
    const headers = { "content-type": framing === "console" ? "text/plain" : "application/cbor" };
    const http = this.wire.kind === "http" ? { method: "POST", path: "", headers } : undefined;
    this.#sent = request;
    await this.wire.send(framing === "console" ? utf8(typed) : request, http);
  }

  /**
   * The next answer; undefined after silence or a refusal. On a console a line about an error counts as a refusal only
   * where one is expected, since it may be any log message.
   */
  async next(expected: "answer" | "refusal" = "answer"): Promise<Uint8Array | undefined> {
    const reader = new DumpReader(this.begins, this.#sent);
    const pick = ({ bytes, http }: Message): Uint8Array | typeof REFUSED | undefined => {
      if (this.binding.framing === "binary") return bytes[0] < 0x40 || bytes.length === 0 ? REFUSED : bytes;
      const answer = this.begins(bytes) ? bytes : reader.addAll(bytes);
      const refuses = expected === "refusal" && linesOf(bytes).some((line) => ERROR_LINE.test(line));
      return answer ?? (http || refuses ? REFUSED : undefined);
    };
    const picked = await this.wire.pollFor(pick, { closing: this.binding.oneShot });
    if (picked !== undefined) return picked === REFUSED ? undefined : picked;
    // The last line may lack its line feed.
    const rest = this.wire.dropUnfinished();
    return this.binding.framing === "console" ? reader.addAll(rest) : undefined;
  }

  /** Passes over a few answers that are not `wanted`, such as one printed at start-up. Failing that, gives the first. */
  async resynchronise(wanted: (answer: Uint8Array) => boolean): Promise<Uint8Array | undefined> {
    const first = await this.next();
    if (!first || wanted(first) || !this.begins(first) || this.wire.kind === "http") return first;
    for (let count = 0; count < 8; count++) {
      const answer = await this.next();
      if (!answer || wanted(answer)) return answer ?? first;
    }
    return first;
  }
}

/** Shows a console's lines as text, and with the last line of a dump, what `describe` makes of the whole. */
export function annotatorOf(
  begins: (bytes: Uint8Array) => boolean,
  describe: (answer: Uint8Array) => Annotation,
  describes: (message: Uint8Array) => boolean = begins,
): (entry: TranscriptEntry) => Annotation {
  let reader = new DumpReader(begins);
  return ({ dir, bytes }) => {
    if (describes(bytes)) return describe(bytes);
    const { item } = readCbor(bytes);
    if (item?.length === bytes.length && bytes.at(-1) !== 0x0a) return { text: excerpt(item, 400) };
    const answer = dir === "from-device" ? reader.addAll(bytes) : undefined;
    if (answer || dir === "to-device") reader = new DumpReader(begins);
    return { text: answer ? describe(answer).text : quote(linesOf(bytes).join(" ").trim().slice(0, 200)) };
  };
}
