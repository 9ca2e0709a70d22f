import { splitStream } from "../../transports/framed.ts";
import { concatAll } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { isJudged, reframed } from "../common/input/messages.ts";
import { placed, UNJUDGED } from "../common/placed_rules.ts";
import { Rules } from "../common/rules.ts";
import type { Direction } from "../common/transcript.ts";
import { type Artefact, conclude, type Field, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { readMessage, type Received } from "./codec.ts";
import { Conversation } from "./conversation.ts";
import { parseKeyFile } from "./encryption.ts";
import { ANY_NODE, parseNodeId, streamFramer } from "./messages.ts";
import { describe } from "./print.ts";
import { isRefusal, nameOf, type StatusFormat } from "./profiles.ts";
import { type Id, requirements } from "./requirements.ts";

const NAMES = { kind: "weave-message", edition: "1.1.1" };
/** Messages in `decoded` and `inspect`. All of them are judged. */
const MAX_SHOWN = 10_000;
const DIRECTIONS = ["to-device", "from-device"] as const;
const UNREAD = {
  "no key": "An encrypted message has no key here; give one with --key.",
  "no node ids": "An encrypted message leaves out its node ids; give them with --nodes DEVICE,HOST.",
};

interface Entry {
  dir: Direction;
  bytes: Uint8Array;
  time?: number;
  link?: string;
  offset?: number;
}

interface Read extends Entry {
  message?: Received;
}

/** Whether the bytes begin with a length and a message that fits it. Any other reading would make that 4096 or more. */
function beginsStream(bytes: Uint8Array): boolean {
  return bytes[1] < 0x10 && (bytes[2] & 0xef) === 0 && [1, 2].includes(bytes[3] >> 4);
}

function choice<T extends string>(flag: string, given: unknown, allowed: readonly T[]): T | undefined {
  if (given === undefined || allowed.includes(given as T)) return given as T | undefined;
  throw new InputError(`For Weave messages, --${flag} is ${allowed.join(" or ")}.`);
}

function entriesOf({ bytes, transcript }: Artefact, { extra = {} }: VerifyOptions): { stream: boolean; all: Entry[] } {
  const binding = choice("binding", extra.binding, ["datagram", "stream"]);
  const first = transcript?.filter(({ dir }) => dir === transcript[0].dir).slice(0, 4).map((entry) => entry.bytes);
  const stream = binding ? binding === "stream" : beginsStream(first ? concatAll(first) : bytes);
  if (transcript) {
    const timed = transcript.map((entry) => ({ ...entry, time: entry.time ?? Number(entry.more?.ms ?? NaN) }));
    return { stream, all: stream ? reframed(timed, streamFramer) : timed };
  }
  const pieces = stream && bytes.length > 0 ? [...splitStream(bytes, streamFramer)] : [{ bytes, offset: 0 }];
  return { stream, all: pieces.map((piece) => ({ dir: "from-device", ...piece })) };
}

/** An acknowledgement says only that a message arrived, so it does not count. */
function onlyRefuses(sent: Read[]): boolean {
  const said = sent.map(({ message }) => message?.exchange).filter((exchange) => nameOf(exchange) !== "Null");
  return said.length > 0 && said.every(isRefusal);
}

function judge(artefact: Artefact, options: VerifyOptions, rules: Rules<Id>): { read: Read[]; unchecked: string[] } {
  const { extra = {} } = options;
  const keys = (options.keys ?? []).map(parseKeyFile);
  const [device, host] = extra.nodes === undefined ? [] : String(extra.nodes).split(",").map(parseNodeId);
  const nodes: Partial<Record<Direction, bigint>> = {
    "from-device": device ?? keys[0]?.device,
    "to-device": host ?? keys[0]?.host,
  };
  const statusFormat = choice<StatusFormat>("status-format", extra.statusFormat, ["tlv", "packed"]);
  const { stream, all } = entriesOf(artefact, options);
  const judged = (dir: Direction): boolean => !artefact.transcript || isJudged(dir, options);
  const conversations = new Map<string | undefined, Conversation>();
  const unchecked = new Set<string>();
  const read = all.map((entry, index): Read => {
    const { dir, bytes, offset = 0, time } = entry;
    const path = all.length > 1 ? `messages[${index}]` : "";
    const own = judged(dir) ? placed(rules, path, offset + (stream ? 2 : 0)) : UNJUDGED;
    if (stream && own.broken("weave-message-layer/stream/length", !streamFramer(bytes), "It is cut short.")) {
      return entry;
    }
    const message = readMessage(stream ? bytes.subarray(2) : bytes, own, {
      keys,
      statusFormat,
      source: nodes[dir],
      destination: nodes[dir === "to-device" ? "from-device" : "to-device"],
      // A file may hold messages that travelled on any transport.
      reliableTransport: artefact.transcript && stream,
    });
    if (message?.source !== ANY_NODE) nodes[dir] ??= message?.source;
    if (artefact.transcript) {
      conversations.getOrInsertComputed(entry.link, () => new Conversation()).see(dir, message, own, time);
    }
    const closed = judged(dir) && options.signature !== false && message?.closed;
    if (closed === "no key" || closed === "no node ids") unchecked.add(UNREAD[closed]);
    return { ...entry, message };
  });
  for (const dir of DIRECTIONS.filter(judged)) conversations.forEach((talk) => talk.finish(dir, rules));
  if (!all.some(({ dir }) => judged(dir))) unchecked.add("That side sends no message; choose another with --side.");
  const refusing = (dir: Direction): boolean => onlyRefuses(read.filter((entry) => entry.dir === dir));
  if (artefact.transcript && DIRECTIONS.filter(judged).some(refusing)) {
    unchecked.add("That side only refuses; record an exchange that succeeds too.");
  }
  return { read: read.slice(0, MAX_SHOWN), unchecked: [...unchecked] };
}

export const weaveMessageVerifier: Verifier = {
  kind: NAMES.kind,
  catalogue: requirements,
  editions: [NAMES.edition],
  verify(artefact, options) {
    const rules = new Rules(requirements);
    const { read, unchecked } = judge(artefact, options, rules);
    const decoded = read.map(({ dir, message }) => ({
      dir: artefact.transcript && dir,
      ...message && describe(message),
    }));
    return conclude(rules, { ...NAMES, decoded, unchecked });
  },
  inspect: (artefact, options) =>
    judge(artefact, options, new Rules(requirements)).read.map(({ dir, bytes, offset, message }): Field => {
      const { message: value = "cut short", ...fields } = message ? describe(message, true) : {};
      const children = Object.entries(fields).filter(([, value]) => value !== undefined)
        .map(([name, value]) => ({ name, value: String(value) }));
      return {
        name: artefact.transcript ? dir : "message",
        value: String(value),
        offset,
        length: bytes.length,
        children,
      };
    }),
};
