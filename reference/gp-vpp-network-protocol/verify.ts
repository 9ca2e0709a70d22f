/** Judges and prints a captured stream or a transcript. */
import { concat } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import type { Direction } from "../common/transcript.ts";
import { type Artefact, conclude, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { Conversation } from "./conversation.ts";
import { type Binding, framer, HEADER_ORDERS } from "./packet.ts";
import { requirements, vnp, type VnpRules } from "./requirements.ts";

export const EDITION = "1.0.1.21";

function bindingOf({ extra = {} }: VerifyOptions): Binding {
  const headerOrder = HEADER_ORDERS.find((order) => order === (extra.headerOrder ?? HEADER_ORDERS[0]));
  if (!headerOrder) throw new InputError(`--header-order is one of ${HEADER_ORDERS.join(", ")}.`);
  return { headerOrder, creditCountsPipeByte: extra.creditCountsPipeByte === true };
}

interface Line {
  dir: Direction;
  text: string;
  offset: number;
  length: number;
  judged: boolean;
}

/** Each direction of each link is a stream of its own, however the recording has cut it. */
function follow({ bytes, transcript }: Artefact, options: VerifyOptions, rules?: VnpRules): Line[] {
  const binding = bindingOf(options);
  const { side = "device" } = options;
  const conversations = new Map<string | undefined, Conversation>();
  const streams = new Map<string, { dir: Direction; link?: string; rest: Uint8Array; offset: number }>();
  const lines: Line[] = [];
  const take = (stream: typeof streams extends Map<string, infer S> ? S : never, length: number): void => {
    const { dir, link, rest, offset } = stream;
    const judged = !transcript || side === "both" || (side === "device") === (dir === "from-device");
    const conversation = conversations.getOrInsertComputed(link, () => new Conversation(binding));
    const place = { path: `packets[${lines.length}]`, offset };
    const { text } = conversation.hear(rest.subarray(0, length), judged ? rules : undefined, place);
    lines.push({ dir, text, offset, length, judged });
    Object.assign(stream, { rest: rest.subarray(length), offset: offset + length });
  };
  for (const entry of transcript ?? [{ dir: "from-device" as const, bytes, link: undefined }]) {
    const stream = streams.getOrInsert(`${entry.dir} ${entry.link}`, { ...entry, rest: new Uint8Array(0), offset: 0 });
    stream.rest = concat(stream.rest, entry.bytes);
    for (let length; (length = framer(binding)(stream.rest)) > 0;) take(stream, length);
  }
  for (const stream of streams.values()) if (stream.rest.length > 0) take(stream, stream.rest.length);
  return lines;
}

/** The verifier of `vnp`. */
export const vnpVerifier: Verifier = {
  kind: "vnp",
  catalogue: requirements,
  editions: [EDITION],

  verify(artefact, options) {
    const rules = new Rules(requirements);
    // One direction alone shows neither the credit that was given nor the responses.
    const twoWay = [vnp("5.5.3.4/limit"), vnp("5.1/one-command")];
    const oneWay = !artefact.transcript?.some(({ dir }, _, all) => dir !== all[0].dir);
    const lines = follow(artefact, options, {
      broken: (id, ...rest) => !(oneWay && twoWay.includes(id)) && rules.broken(id, ...rest),
      waived: () => false,
    });
    rules.broken(vnp("4.3.1/packet"), lines.length === 0, { message: "The recording is empty.", path: "", offset: 0 });
    const unchecked = lines.some(({ judged }) => judged) ? [] : ["That side sent no packet."];
    const packets = lines.map(({ dir, offset, text }) => ({ dir, offset, text }));
    return conclude(rules, { kind: "vnp", edition: EDITION, unchecked, decoded: { ...bindingOf(options), packets } });
  },

  inspect: (artefact, options) =>
    follow(artefact, options).map(({ dir, text, offset, length }, index) => ({
      name: `packets[${index}]${artefact.transcript ? `, ${dir}` : ""}`,
      value: text,
      ...(!artefact.transcript && { offset, length }),
    })),
};
