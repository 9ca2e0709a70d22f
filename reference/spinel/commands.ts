import type { CapName } from "./numbers.ts";

export type Side = "host" | "ncp";

export interface Command {
  id: number;
  from: Side;
  signature: string;
  /** The capability without which it is not available. */
  cap?: CapName;
  /** Its last field is the NCP's own memory, which may hold keys. */
  secret?: boolean;
}

const table = {
  NOOP: { id: 0, from: "host", signature: "" },
  RESET: { id: 1, from: "host", signature: "" },
  GET: { id: 2, from: "host", signature: "i" },
  SET: { id: 3, from: "host", signature: "iD" },
  INSERT: { id: 4, from: "host", signature: "iD" },
  REMOVE: { id: 5, from: "host", signature: "iD" },
  IS: { id: 6, from: "ncp", signature: "iD" },
  INSERTED: { id: 7, from: "ncp", signature: "iD" },
  REMOVED: { id: 8, from: "ncp", signature: "iD" },
  NET_SAVE: { id: 9, from: "host", signature: "", cap: "NET_SAVE" },
  NET_CLEAR: { id: 10, from: "host", signature: "" },
  NET_RECALL: { id: 11, from: "host", signature: "", cap: "NET_SAVE" },
  HBO_OFFLOAD: { id: 12, from: "ncp", signature: "LscD", cap: "HBO", secret: true },
  HBO_RECLAIM: { id: 13, from: "ncp", signature: "Lb", cap: "HBO" },
  HBO_DROP: { id: 14, from: "ncp", signature: "L", cap: "HBO" },
  HBO_OFFLOADED: { id: 15, from: "host", signature: "Li", cap: "HBO" },
  HBO_RECLAIMED: { id: 16, from: "host", signature: "LiD", cap: "HBO", secret: true },
  HBO_DROPPED: { id: 17, from: "host", signature: "Li", cap: "HBO" },
  PEEK: { id: 18, from: "host", signature: "LS", cap: "PEEK_POKE" },
  PEEK_RET: { id: 19, from: "ncp", signature: "LSD", cap: "PEEK_POKE", secret: true },
  POKE: { id: 20, from: "host", signature: "LSD", cap: "PEEK_POKE", secret: true },
  MULTI_GET: { id: 21, from: "host", signature: "A(i)", cap: "CMD_MULTI" },
  MULTI_SET: { id: 22, from: "host", signature: "A(t(iD))", cap: "CMD_MULTI" },
  VALUES_ARE: { id: 23, from: "ncp", signature: "A(t(iD))", cap: "CMD_MULTI" },
} as const;

/** The draft's names, without `CMD_` and `PROP_VALUE_`. */
export type CommandName = keyof typeof table;

/** Sections 4, 8.1 and 9.1. */
export const COMMANDS: Readonly<Record<CommandName, Command>> = table;

const names = new Map(Object.entries(COMMANDS).map(([name, { id }]) => [id, name as CommandName]));

export function commandName(id: number): CommandName | undefined {
  return names.get(id);
}
