/** What the two suites share. */
import { z } from "zod";
import { packetReader } from "../../../reference/cerberus-challenge/print.ts";
import { Register } from "../../../reference/cerberus-challenge/legacy.ts";
import type { Annotation, TranscriptEntry } from "../../../reference/common/transcript.ts";
import { type Binding, bindingFor, serial, smbus } from "../../../reference/mctp/binding.ts";
import type { Framer } from "../../../transports/framed.ts";
import { fileSetting, type Wire } from "../../engine/mod.ts";

export const linkSettings = {
  escapeAll: z.boolean().default(false).meta({
    description: "On a stream, whether a frame's count and checksum are escaped as its packet is.",
    reading: true,
  }),
  legacyPec: z.boolean().default(true).describe("Whether the legacy registers use a PEC."),
  legacyMeasurement: z.int().min(0).max(255).default(Register.measurement).meta({
    description: "The code of the legacy measurement register, whose row in Table 99 is damaged.",
    reading: true,
  }),
};

/** What makes the peer trust the device that Assay plays. */
export const playedSettings = {
  authority: fileSetting(
    "A private key and its CA certificate, up to a root that is trusted for the devices that Assay plays. The " +
      "simulators' test CA when absent.",
    { secret: true },
  ),
  pmr0: z.string().regex(/^([\da-f]{2}){32,64}$/i).optional().describe(
    "A PMR0 that is allowed for the devices that Assay plays, in hex. The simulator's when absent.",
  ),
};

/** The binding that suits the wire, which is set up for it. */
export function bindingOn(wire: Wire, escapeAll: boolean): Binding {
  const binding = bindingFor(wire.kind, escapeAll);
  wire.framer = binding.framer;
  return binding;
}

export function annotator({ settings }: { settings: { escapeAll: boolean } }): (entry: TranscriptEntry) => Annotation {
  const read = packetReader();
  const line = serial(settings.escapeAll);
  let binding: Binding | undefined;
  return ({ dir, bytes }) => read(dir, bytes, binding ??= bytes[0] === 0x7e && bytes[1] !== 0x0f ? line : smbus);
}

export const traffic = {
  kind: "cerberus",
  framer: ({ escapeAll }: { escapeAll: boolean }): Framer => serial(escapeAll).framer!,
};
