/** A TEEP message, described for a person. */
import { indexOf } from "../common/bytes.ts";
import { fieldsOf, readCbor } from "../common/cbor/mod.ts";
import { coseField } from "../common/cose/mod.ts";
import type { Annotation } from "../common/transcript.ts";
import type { Field, Json } from "../common/verifier.ts";
import { envelopeFields } from "../suit/print.ts";
import { judgeBytes, payloadItem, payloadOffset, quiet } from "./judge_bytes.ts";
import { schemaOf, typeOf } from "./messages.ts";
import type { Edition } from "./requirements.ts";

/** The fields of a part, with their offsets counted in the whole. */
function shifted(fields: Field[], by: number): Field[] {
  return fields.map((field) => ({
    ...field,
    offset: field.offset === undefined ? undefined : field.offset + by,
    children: field.children && shifted(field.children, by),
  }));
}

export function annotate(bytes: Uint8Array, edition: Edition): Annotation {
  const item = payloadItem(bytes);
  const type = typeOf(item, edition);
  return { text: type ? schemaOf(edition, type).annotate(item!).text : bytes.length > 0 ? "no TEEP message" : "empty" };
}

export function decodedOf(bytes: Uint8Array, edition: Edition): Json {
  const item = payloadItem(bytes);
  const type = typeOf(item, edition);
  return type ? schemaOf(edition, type).json(item!) : null;
}

export function fieldsOfMessage(bytes: Uint8Array, edition: Edition): Field[] {
  const { cose, payload, message } = judgeBytes(bytes, edition, quiet());
  if (!payload || !message) return fieldsOf(readCbor(bytes));
  const fields = shifted(schemaOf(edition, message.type).fields(payload, message.type), payloadOffset(cose));
  const manifests = (message.manifests ?? []).map((envelope) => ({
    name: "manifest",
    children: shifted(envelopeFields(envelope), indexOf(bytes, envelope)),
  }));
  return [...cose ? [coseField(cose, fields[0])] : fields, ...manifests];
}
