/** Judges and prints a captured stream or a transcript. */
import { Rules } from "../common/rules.ts";
import { conclude, type Field, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { readMessage } from "./print.ts";
import { type Capture, readCapture } from "./capture.ts";
import type { Side } from "./commands.ts";
import { Conversation } from "./conversation.ts";
import { type Edition, EDITION_NAMES, editionNamed, editionOf, EDITIONS } from "./editions.ts";
import { decodeFrame } from "./frame.ts";
import { decodeHdlc } from "./hdlc.ts";
import { type Id, requirements } from "./requirements.ts";
import { decodeSpi } from "./spi.ts";

const SIDES: Record<NonNullable<VerifyOptions["side"]>, Side[]> = {
  device: ["ncp"],
  host: ["host"],
  both: ["ncp", "host"],
};

export const spinelVerifier: Verifier = {
  kind: "spinel",
  catalogue: requirements,
  editions: EDITION_NAMES,

  verify(artefact, options) {
    const capture = readCapture(artefact, options.extra?.framing);
    // A stream is one wire's worth, whoever was at its end.
    const sides = SIDES[options.side ?? (artefact.transcript ? "device" : "both")];
    const edition = chooseEdition(capture, options);
    const { rules, unchecked } = judge(capture, edition, sides);
    const { binding, messages } = capture;
    const frames = messages.map(({ from, wire, offset }) => {
      return { from, offset, text: readMessage(wire, edition, binding).text };
    });
    const decoded = { framing: binding.framing, fcs: binding.framing === "bare" ? undefined : binding.fcs, frames };
    return conclude(rules, { kind: "spinel", edition: edition.name, unchecked, decoded });
  },

  inspect(artefact, options) {
    const capture = readCapture(artefact, options.extra?.framing);
    const edition = chooseEdition(capture, options);
    return capture.messages.map(({ from, wire, offset, path }) => {
      const { text, fields } = readMessage(wire, edition, capture.binding);
      // A transcript's offsets are not those of its file.
      const place = (field: Field): Field => ({
        ...field,
        offset: artefact.transcript ? undefined : offset + field.offset!,
        children: field.children?.map(place),
      });
      return place({
        name: `${path}, from the ${from}`,
        value: text,
        offset: 0,
        length: wire.length,
        children: fields,
      });
    });
  },
};

function judge(capture: Capture, edition: Edition, sides: Side[]): { rules: Rules<Id>; unchecked: string[] } {
  const rules = new Rules(requirements, { edition: edition.name });
  // Only the draft's text names KERMIT.
  const binding = edition.extended ? { ...capture.binding, fcs: "x25" as const } : capture.binding;
  const conversation = new Conversation(rules, edition, binding, sides);
  for (const message of capture.messages) conversation.hear(message);
  const unanswered = conversation.end();
  const { frames } = conversation;
  const unchecked = [];
  if (frames.host + frames.ncp === 0 && !rules.failed) {
    rules.broken("spinel/2/frame", true, { message: "The recording holds no frame.", path: "", offset: 0 });
  } else if (sides.every((side) => frames[side] === 0)) unchecked.push(`The ${sides[0]} sent no frame.`);
  else if (sides.includes("ncp") && frames.ncp > 0 && unanswered > 1) {
    unchecked.push(`The recording ends with ${unanswered} commands unanswered.`);
  }
  return { rules, unchecked };
}

/** The one asked for, or the one of the version that the NCP reports, or else the one that the frames fit best. */
function chooseEdition(capture: Capture, { edition }: VerifyOptions): Edition {
  if (edition !== undefined) return editionNamed(edition);
  const { "draft-00": draft, "openthread-4.3": openThread } = EDITIONS;
  const { binding, messages } = capture;
  for (const { wire } of messages) {
    const { framing } = binding;
    const bytes = framing === "hdlc"
      ? decodeHdlc(wire).frame
      : framing === "spi"
      ? decodeSpi(wire, binding)?.data
      : wire;
    const frame = bytes?.length ? decodeFrame(bytes, draft) : undefined;
    if (frame?.command === "IS" && frame.property?.name === "PROTOCOL_VERSION" && frame.content?.whole) {
      return editionOf(frame.values[1] as number);
    }
  }
  const misfits = (each: Edition): number => judge(capture, each, SIDES.both).rules.findings.length;
  const lead = misfits(draft) - misfits(openThread);
  // Where both fit alike, the checksum is the only hint: the draft names another than OpenThread's.
  return lead > 0 || (lead === 0 && binding.framing === "hdlc" && binding.fcs === "x25") ? openThread : draft;
}
