/** Faults that either side can have, and the means to state more. */
import { flip } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { type Arrival, Bearer } from "../../../../reference/sat-session-protocol/bearer.ts";
import { type Command, type CommandType, writeCommands } from "../../../../reference/sat-session-protocol/messages.ts";
import { idOf, type ShortId } from "../../../../reference/sat-session-protocol/requirements.ts";
import { ADMINISTRATIVE, type Security } from "../../../../reference/sat-session-protocol/secured_packet.ts";
import { type Fault, faultMakers, type Rewrite } from "../../../engine/mod.ts";
import type { SspShape } from "./shape.ts";
import { ADMIN_KEY, KEYED, type Tamper } from "./simulator.ts";

const makers = faultMakers<SspShape>();

/** The rules of section 18 show only over SMS. */
function placeOf(rule: ShortId): { variant?: string } {
  if (rule === "18.4/two-keys") return { variant: KEYED };
  return rule.startsWith("18.") ? { variant: "sms" } : {};
}

export function waive(...rules: ShortId[]): Fault<SspShape>[] {
  return rules.map((rule) => makers.waive(idOf(rule), placeOf(rule)));
}

export function fault(id: string, rule: ShortId, about: string, tamper: Tamper): Fault<SspShape> {
  return makers.tamper(id, idOf(rule), about, tamper, placeOf(rule));
}

export function sends(type: CommandType, change: (command: Command) => Partial<Command>): Tamper {
  return { writes: (command) => command.type === type ? [{ ...command, ...change(command) }] : undefined };
}

/** Secures afresh, at the administrative level, the short messages for which `change` says how. */
export function resecures(change: (arrival: Arrival) => false | Partial<Security>): Rewrite {
  return ({ bytes }) => {
    const bearer = new Bearer(true);
    const arrival = bearer.read(bytes, UNJUDGED);
    const changed = arrival && change(arrival);
    if (!changed) return undefined;
    return bearer.frames(arrival.commands, { spi: ADMINISTRATIVE, kid: ADMIN_KEY, ...changed }).map((bytes) => ({
      bytes,
    }));
  };
}

/** Adds bytes after every response with a value. */
function appends(bytes: (response: Command) => number[]): Tamper {
  return {
    writes: (one) =>
      one.value && one.type.endsWith("RSP") ? Uint8Array.of(...writeCommands([one]), ...bytes(one)) : undefined,
  };
}

function flipsByte(at: number): Tamper {
  return { outgoing: ({ bytes }) => ({ bytes: flip(bytes, at) }) };
}

export function sharedFaults(device: "gateway" | "browser"): Fault<SspShape>[] {
  const forbidden = device === "gateway" ? [0x02] : [0x20];
  return [
    fault("cut-short", "7/complete", "ends a message inside a command", appends(() => [0x05])),
    fault("padding", "13/command", "leaves padding after its commands", appends(() => [0])),
    fault("own-cause", "13/status", "has a cause of its own", appends(() => [0x05, 0, 0x87])),
    fault("indefinite", "8.5.1/ber", "sends an indefinite TPS", appends(({ session = 0 }) => [0x06, session, 0x80])),
    fault("empty-value", "8.5.2/not-empty", "sends an empty value", appends(({ session = 0 }) => [0x06, session, 0])),
    fault(
      "other-side",
      "6/sender",
      "sends the other side's commands",
      appends(({ session = 0 }) => [...forbidden, session, 0, 1, 0]),
    ),
    fault("two-commands", "7/in-order", "reads only two commands of a long message", {
      reads: (all) => all.length > 3 ? all.slice(0, 2) : all,
    }),
    fault("last-first", "7/in-order", "handles a DISCONNECT_REQ after the rest of its message", {
      reads: (all) => all[0]?.type === "DISCONNECT_REQ" ? all.toReversed() : all,
    }),
    fault("delivers-first", "14.3/session", "delivers data before it looks for the session", {
      leaks: (all) => all.filter(({ type }) => type === "DATA_REQ"),
    }),
    fault(
      "own-session",
      "9.3.2/transaction",
      "answers in another session",
      sends("DATA_RSP", ({ session = 0 }) => ({ session: session ^ 0x80 })),
    ),
    fault("short-tps", "8.5.1/long-form", "knows only a TPS of one byte", {
      reads: (all) => all.filter(({ value }) => !value || value.length < 128),
    }),
    fault(
      "own-transaction",
      "9.3.2/transaction",
      "numbers its responses itself",
      sends("DATA_RSP", ({ transaction = 0 }) => ({ transaction: transaction ^ 0x40 })),
    ),
    fault(
      "other-connection",
      "9.1.2/connection-id",
      "answers with another Connection ID",
      sends("CONNECT_RSP", ({ connection = 0 }) => ({ connection: connection ^ 0x40 })),
    ),
    fault(
      "other-direction",
      "8.1/direction",
      "sets the top bit the other way",
      sends("CONNECT_RSP", ({ session = 0 }) => ({ session: session ^ 0x80 })),
    ),
    ...waive(
      "14.3/session",
      "14.3/deliver",
      "14.4/verify",
      "14.4/deliver",
      "14.8/session",
      "9.4.1/accepted",
      "14.9/session",
      "14.9/delete",
      "14.9/following",
      "18.2/algorithms",
    ),
    fault("repeats-packet", "18.2/packet", "follows each packet with a damaged copy", {
      outgoing: ({ bytes }) => [{ bytes }, { bytes: flip(bytes, 4) }],
    }),
    fault("other-tar", "18.3/tar", "uses another TAR", flipsByte(10)),
    fault("wants-receipt", "18.4/no-receipt", "asks for a proof of receipt", flipsByte(7)),
  ];
}
