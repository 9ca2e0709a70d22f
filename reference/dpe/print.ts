/** Messages in words, for transcripts and `inspect`. */
import { hex, indexOf } from "../common/bytes.ts";
import { excerpt, itemOf } from "../common/cbor/mod.ts";
import type { Annotation } from "../common/transcript.ts";
import type { ArgName, Args, CommandName, Edition } from "./editions.ts";
import { codeName, readCommand, readReply, UNJUDGED, unwrap } from "./messages.ts";

function secretsOf(name: CommandName | undefined, isCommand: boolean): ArgName[] {
  return ["seed", "psk", "exportedCdi", ...name === (isCommand ? "Seal" : "Unseal") ? ["data" as const] : []];
}

/** A command or a response on one line, with no secret. */
export function describe(head: string, args: Args, name: CommandName | undefined, isCommand: boolean): string {
  const parts = Object.entries(args).map(([key, value]) =>
    `${key}=${secretsOf(name, isCommand).includes(key as ArgName) ? "(secret)" : excerpt(itemOf(value), 70)}`
  );
  return [head, ...parts].join(" ");
}

/** Makes a decoder for one conversation. It is told whether each message is a command. */
export function annotator(edition: Edition): (bytes: Uint8Array, isCommand: boolean) => Annotation {
  let name: CommandName | undefined;
  return (bytes, isCommand) => {
    const wrapped = unwrap(edition, bytes, UNJUDGED);
    if (isCommand) name = undefined;
    if (!wrapped) return { text: `no session message: ${hex(bytes.subarray(0, 8))}` };
    if (wrapped.id !== 0) return { text: `session ${wrapped.id}, ${wrapped.message.length} encrypted bytes` };
    const command = isCommand ? readCommand(edition, wrapped.message, UNJUDGED) : undefined;
    if (isCommand) name = command?.name;
    const reply = isCommand ? undefined : readReply(edition, name, wrapped.message, UNJUDGED);
    const args = command?.args ?? reply?.out;
    if (!args) return { text: "neither a command nor a response" };
    const head = command ? name ?? `command ${command.id}` : codeName(reply!.code);
    const secrets = secretsOf(name, isCommand).map((key) => args[key] as Uint8Array).filter((value) => value?.length)
      .map((value) => ({ offset: indexOf(bytes, value), length: value.length })).filter(({ offset }) => offset >= 0);
    return { text: describe(head, args, name, isCommand), secrets };
  };
}
