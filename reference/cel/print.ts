/** A record, as `inspect` shows it. */
import { hex } from "../common/bytes.ts";
import type { Field } from "../common/verifier.ts";
import { type CelRecord, NV_INDEX, PCR } from "./model.ts";
import { bankName } from "./replay.ts";
import { JSON_STYLE, writeContent } from "./structured.ts";

export function fieldOf({ recnum, indexType, index, digests, content, offset }: CelRecord, position: number): Field {
  const register = indexType === PCR ? "PCR" : indexType === NV_INDEX ? "NV index" : `type ${indexType} register`;
  const readable = content.type === "pcclient_std" || content.type === "ima_template"
    ? new TextDecoder("latin1").decode(content.data.subarray(0, 1024)).replace(/([ -~])\0(?=[ -~]\0)/g, "$1")
      .match(/[ -~]{6,}/g)?.join(" ")
    : undefined;
  return {
    name: `record ${position}`,
    value: `${register} ${index}, ${content.type === "other" ? `content type ${content.id}` : content.type}`,
    offset,
    children: [
      ...recnum === undefined ? [] : [{ name: "recnum", value: `${recnum}` }],
      ...digests.map(({ algorithm, value }) => ({ name: bankName(algorithm), value: hex(value) })),
      { name: "content", value: JSON.stringify(writeContent(content, JSON_STYLE)) },
      ...readable ? [{ name: "text in it", value: readable }] : [],
    ],
  };
}
