/** Messages in words, for transcripts and `inspect`. */
import { diagnostic, readCbor } from "../common/cbor/mod.ts";
import type { Annotation } from "../common/transcript.ts";
import { codeName, type CommandName, isUnsigned, readCommand } from "./messages.ts";

/** Makes a decoder for one conversation. It is told whether each message is a command. */
export function annotator(): (bytes: Uint8Array, isCommand: boolean) => Annotation {
  let last: CommandName | undefined;
  return (bytes, isCommand) => {
    const { item } = readCbor(bytes);
    if (isCommand) last = readCommand(bytes, {}).name;
    if (item?.type !== "array" || !isUnsigned(item.value[0])) return { text: item ? diagnostic(item) : "not CBOR" };
    const [code, ...rest] = item.value;
    const head = isCommand ? last ?? `command ${code.value}` : codeName(Number(code.value));
    const key = !isCommand && last === "Derive" && rest[0];
    if (!key) return { text: [head, ...rest.map(diagnostic)].join(" ") };
    return { text: `${head} (a key)`, secrets: [{ offset: key.offset + key.head, length: key.length - key.head }] };
  };
}
