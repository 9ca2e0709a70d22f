import { concatAll, fromHex, fromUtf8, hex } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { isJudged, reframed } from "../common/input/messages.ts";
import { placed, UNJUDGED } from "../common/placed_rules.ts";
import { Rules } from "../common/rules.ts";
import type { Direction, TranscriptEntry } from "../common/transcript.ts";
import { type Artefact, conclude, type Field, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { type Arrival, Bearer, MAX_FRAME, streamFramer } from "./bearer.ts";
import { summary } from "./messages.ts";
import { Conversation } from "./conversation.ts";
import { type Id, idOf, requirements } from "./requirements.ts";
import { type PacketKeys, readPacket } from "./secured_packet.ts";

/** Messages in `decoded` and `inspect`. All of them are judged. */
const MAX_SHOWN = 10_000;
const PACKET = /^....(0d|11|15)/;
const SMS = /^(027000....(0d|11|15)|0[57]0003|0[68]0804|0[78]7000(0003|0804))/;

function start(bytes: Uint8Array): string {
  return hex(bytes.subarray(0, 8));
}

/** No command has the code 0, which is how the length of a short frame begins. */
function beginsStream(bytes: Uint8Array): boolean {
  return bytes[0] === 0 && !PACKET.test(start(bytes));
}

function parseKeyFile(file: Uint8Array): PacketKeys {
  try {
    const text = fromUtf8(file)?.trim() ?? "";
    const one = /^[\da-f\s]{16,}$/i.test(text) ? text : hex(file);
    const given = text[0] === "{" ? JSON.parse(text) : { kic_key: one, kid_key: one };
    const [kic, kid] = [given.kic_key, given.kid_key].map((key) => key === undefined ? undefined : fromHex(key));
    if ((kic || kid) && [kic, kid].every((key) => !key || [8, 16, 24].includes(key.length))) return { kic, kid };
  } catch {
    // The parser's own message could quote the key.
  }
  throw new InputError('An S@T key is 8, 16 or 24 bytes, raw or in hex, or JSON with "kic_key" and "kid_key" in hex.');
}

function framesOf(
  { bytes, transcript }: Artefact,
  { extra: { binding } = {} }: VerifyOptions,
): { stream: boolean; frames: TranscriptEntry[] } {
  if (binding !== undefined && binding !== "stream" && binding !== "datagram") {
    throw new InputError("For S@T, --binding is datagram or stream.");
  }
  const entries = transcript ?? [{ dir: "from-device", bytes }];
  const stream = binding
    ? binding === "stream"
    : beginsStream(concatAll(entries.slice(0, 3).map((entry) => entry.bytes)));
  return { stream, frames: stream ? reframed(entries, streamFramer) : entries };
}

function onlyRefuses({ commands }: Arrival): boolean {
  return commands.length > 0 && commands.every(({ status = 0 }) => status !== 0);
}

function judge(
  artefact: Artefact,
  options: VerifyOptions,
  rules: Rules<Id>,
): { read: (Arrival & { dir: Direction })[]; unchecked: string[] } {
  const keys = Object.assign({}, ...(options.keys ?? []).map(parseKeyFile));
  const { stream, frames } = framesOf(artefact, options);
  const oneWay = frames.every(({ dir }) => dir === frames[0].dir);
  const content = (bytes: Uint8Array): Uint8Array => stream ? bytes.subarray(2) : bytes;
  const sms = frames.length > 0 && SMS.test(start(content(frames[0].bytes)));
  const bearers = new Map<Direction, Bearer>();
  const conversation = new Conversation(oneWay);
  const unchecked = new Set(frames.length > 0 ? [] : ["There is no message."]);
  const read = frames.flatMap(({ dir, bytes }, index) => {
    const judged = oneWay || isJudged(dir, options);
    const own = judged ? placed(rules, frames.length > 1 ? `messages[${index}]` : "") : UNJUDGED;
    if (stream && own.broken(idOf("7/complete"), !streamFramer(bytes), "The stream ends inside a frame.")) return [];
    const frame = content(bytes);
    if (frame.length > MAX_FRAME) {
      unchecked.add(`Assay does not read a message of more than ${MAX_FRAME} bytes.`);
      return [];
    }
    const bearer = bearers.getOrInsertComputed(dir, () => new Bearer(sms, keys));
    const isPacket = !stream && PACKET.test(start(frame)) && (frame[0] === 0 || streamFramer(frame) === frame.length);
    const arrival: Arrival | undefined = options.extra?.packetOnly
      ? { commands: [], packet: readPacket(frame, own, keys) }
      : isPacket
      ? bearer.open(frame, own)
      : bearer.read(frame, own);
    const { packet, commands = [] } = arrival ?? {};
    if (judged && packet && options.signature !== false && (packet.checksum === "unchecked" || !packet.data)) {
      unchecked.add("A packet is secured; give its DES or triple DES keys with --key.");
    }
    conversation.see(dir, commands, own);
    return arrival ? [{ ...arrival, dir }] : [];
  });
  for (const [dir, { chains }] of bearers) {
    if (chains.unfinished && (oneWay || isJudged(dir, options))) {
      unchecked.add("A chain of short messages lacks a part.");
    }
  }
  const sent = read.filter(({ dir }) => !artefact.transcript || isJudged(dir, options));
  if (artefact.transcript && !frames.some(({ dir }) => isJudged(dir, options))) {
    unchecked.add("That side sends no message; choose another with --side.");
  } else if (artefact.transcript && sent.length > 0 && sent.every(onlyRefuses)) {
    unchecked.add("That side only refuses; record a session that succeeds too.");
  }
  const secured = sent.some(({ packet }) => packet && (packet.checksum !== "none" || packet.spi & 4));
  if (options.keys?.length && !secured && !options.extra?.packetOnly) {
    unchecked.add("A key was given, and nothing here is secured.");
  }
  return { read: read.slice(0, MAX_SHOWN), unchecked: [...unchecked] };
}

export const sspVerifier: Verifier = {
  kind: "ssp",
  catalogue: requirements,
  editions: ["1.0.6"],
  verify(artefact, options) {
    const rules = new Rules(requirements);
    const { read, unchecked } = judge(artefact, options, rules);
    const decoded = read.map(({ dir, packet, commands }) => {
      // What was ciphered stays out of the result.
      const shown = (bytes?: Uint8Array): string | undefined =>
        bytes && !((packet?.spi ?? 0) & 4) ? hex(bytes) : undefined;
      return {
        dir: artefact.transcript && dir,
        packet: packet && { ...packet, tar: hex(packet.tar), data: shown(packet.data) },
        commands: commands.map((command) => ({ ...command, value: shown(command.value) })),
      };
    });
    return conclude(rules, { kind: "ssp", edition: "1.0.6", decoded, unchecked });
  },
  inspect(artefact, options) {
    const rules = new Rules(requirements);
    const fields = judge(artefact, options, rules).read.map(({ dir, packet, commands }): Field => ({
      name: artefact.transcript ? dir : "message",
      value: packet &&
        `SPI ${hex(Uint8Array.of(packet.spi, packet.receipt))}, TAR ${
          hex(packet.tar)
        }, counter ${packet.counter}, checksum ${packet.checksum}`,
      children: commands.length === 0 && packet?.data
        ? [{ name: "data", value: hex(packet.data) }]
        : commands.map((command) => ({ name: summary(command), value: command.value && hex(command.value) })),
    }));
    return [
      ...fields,
      ...rules.findings.map(({ level, message }) => ({ name: level === "must" ? "error" : "warning", value: message })),
    ];
  },
};
