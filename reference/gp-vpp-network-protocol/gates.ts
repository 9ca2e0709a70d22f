/** 5.2, 5.7 and 5.9: registries, and the two services that every host has. */
import { concatAll, utf8 } from "../common/bytes.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { uuidFromName } from "../common/uuid.ts";
import { Any, IDENTITY_GATE, IdentityEntry, LOOP_DATA, LOOPBACK_GATE, Status } from "./messages.ts";
import { event, type Message, response } from "./packet.ts";
import { vnp, type VnpRules } from "./requirements.ts";

export interface Gate {
  id: Uint8Array;
  /** Gives the message to send back, if any. */
  serve(message: Message): Message | undefined;
}

export interface Entry {
  /** Undefined where the value cannot be had now. */
  read?(): ArrayLike<number> | undefined;
  /** False for a value that it does not take. */
  write?(value: Uint8Array): boolean;
}

export type Registry = Readonly<Record<number, Entry | undefined>>;

/** Answers the two common commands, and refuses any other. */
export function serveRegistry(registry: Registry, { instruction, data }: Message, rules: VnpRules): Message {
  const refusal = (rule: "unknown-command" | "unknown-entry" | "read-only", code: number): Message =>
    response(rules.waived(vnp(`5.2.3/${rule}`)) ? Status.E_NOK : code);
  const reading = instruction === Any.GET_PARAMETER;
  if (!reading && instruction !== Any.SET_PARAMETER) return refusal("unknown-command", Status.E_CMD_NOT_SUPPORTED);
  if (data.length === 0 || (reading && data.length > 1)) return response(Status.E_CMD_PAR_UNKNOWN);
  const entry = registry[data[0]];
  if (!entry) return refusal("unknown-entry", Status.E_REG_PAR_UNKNOWN);
  if (!(reading ? entry.read : entry.write)) return refusal("read-only", Status.E_REG_ACCESS_DENIED);
  const value = reading ? entry.read!() : entry.write!(data.subarray(1)) && [];
  return value ? response(Status.OK, value) : response(Status.E_NOK);
}

export const constant = (value: ArrayLike<number>): Entry => ({ read: () => value });

/** How many sessions one peer can have with one gate. */
export const SESSIONS_PER_GATE = 8;

/** The identity and loopback gates, followed by `others`. */
export function withCoreGates(others: readonly Gate[], rules: VnpRules, version: ArrayLike<number> = [0, 0]): Gate[] {
  const registry: Registry = {
    [IdentityEntry.VERSION]: constant(version),
    [IdentityEntry.VENDOR]: constant(utf8(SIMULATOR_NAME)),
    [IdentityEntry.MODEL]: constant([0]),
    [IdentityEntry.GATES]: { read: () => concatAll(gates.map(({ id }) => id)) },
    [IdentityEntry.USE_CASE]: constant(uuidFromName("urn:assay.example:conformance")),
    [IdentityEntry.SESSION_COUNTS]: { read: () => gates.map(() => SESSIONS_PER_GATE) },
  };
  const gates: Gate[] = [
    {
      id: IDENTITY_GATE,
      serve: (message) => message.type === "command" ? serveRegistry(registry, message, rules) : undefined,
    },
    {
      id: LOOPBACK_GATE,
      serve(message): Message | undefined {
        if (message.type === "command") return serveRegistry({}, message, rules);
        return message.type === "event" && message.instruction === LOOP_DATA
          ? event(LOOP_DATA, message.data)
          : undefined;
      },
    },
    ...others,
  ];
  return gates;
}
