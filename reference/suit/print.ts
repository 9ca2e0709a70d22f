/** A SUIT envelope, described for a person. */
import { hex } from "../common/bytes.ts";
import { Rules } from "../common/rules.ts";
import type { Field } from "../common/verifier.ts";
import { commandField } from "./commands.ts";
import { componentName, Outline, readEnvelope } from "./envelope.ts";
import { type SuitEdition, suitRequirements } from "./requirements.ts";

export function envelopeFields(bytes: Uint8Array, edition?: SuitEdition): Field[] {
  const envelope = readEnvelope(bytes, new Rules(suitRequirements), edition);
  if (!envelope) return Outline.fields(bytes, "envelope");
  const sequences = Object.entries({ shared: envelope.shared, ...envelope.phases });
  return [
    { name: "edition", value: envelope.edition },
    { name: "sequence number", value: String(envelope.sequence) },
    ...envelope.components.map((id) => ({ name: "component", value: componentName(id) })),
    ...envelope.dependencies.map(({ value }) => ({ name: "dependency", value: hex(value) })),
    ...envelope.signatures.map(({ type }) => ({ name: "authentication", value: `COSE_${type}` })),
    ...sequences.map(([name, commands]): Field =>
      commands === "severed" ? { name, value: commands } : { name, children: commands.map(commandField) }
    ),
    ...[...envelope.payloads].filter(([uri]) => !/^#(\d|1\d|2[0-4])$/.test(uri))
      .map(([uri, { length }]) => ({ name: "payload", value: `${JSON.stringify(uri)}, ${length} bytes` })),
  ];
}
