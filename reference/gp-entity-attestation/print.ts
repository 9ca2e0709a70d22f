/** A message described for a person. */
import { fieldOf, fieldsOf } from "../common/cbor/print.ts";
import { readCbor } from "../common/cbor/read.ts";
import { Rules } from "../common/rules.ts";
import type { Annotation } from "../common/transcript.ts";
import type { Field } from "../common/verifier.ts";
import { tokenField } from "../eat/print.ts";
import { type EapOptions, type Judged, judgeMessage } from "./judge.ts";
import { STATUSES } from "./messages.ts";
import { coreOf } from "./parcel.ts";
import { requirements } from "./requirements.ts";

function read(bytes: Uint8Array, options: EapOptions): Judged {
  return judgeMessage(bytes, new Rules(requirements), { ...options, signature: false });
}

export function inspectMessage(bytes: Uint8Array, options: EapOptions): Field[] {
  const { type, status, parcel, walker } = read(bytes, options);
  return fieldsOf(readCbor(bytes), (item) => {
    if (!parcel) return fieldOf(item, "message");
    const field = tokenField(parcel, "parcel", walker.schema, bytes);
    const name = Object.entries(STATUSES).find(([, code]) => code === status)?.[0] ?? "undefined";
    const children = status === undefined ? [field] : [field, { name: "status", value: `${status} (${name})` }];
    return type ? { name: type, offset: 0, length: item.length, children } : field;
  });
}

/** It takes no keys, so what was encrypted stays so in a report. */
export function annotateMessage(bytes: Uint8Array, options: Pick<EapOptions, "claimKeys" | "edition">): Annotation {
  const { type, status, parcel, walker } = read(bytes, options);
  const payload = parcel && coreOf(parcel).payload;
  const { text, secrets } = payload ? walker.schema.annotate(payload) : { text: "claims not read", secrets: [] };
  return {
    text: `${type === "request" ? type : `status ${status}`}, ${text}`,
    secrets: payload?.source === bytes ? secrets : [],
  };
}
