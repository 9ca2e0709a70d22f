/** The session layer of one side, which is the server of some sessions and the client of others. */
import { BoundedMap } from "../common/bounded_map.ts";
import type { Environment } from "../common/endpoint.ts";
import { ADMINISTRATION, type Command, type CommandType, RESPONSES, STATUS } from "./messages.ts";
import { type Id, idOf, type ShortId } from "./requirements.ts";

export interface SessionOptions {
  side: "gateway" | "card";
  /** The layer above. It gets each command that passes the checks, and gives the value of a response, or none. */
  deliver(command: Command): Uint8Array | undefined | void;
  /** Idle milliseconds after which a session that it serves ends; a minute when absent, and ten times that if paused. */
  timeout?: number;
  /** Where the Connection ID is kept, so that it outlasts this object. */
  memory?: { connection: number };
}

interface Session {
  protocol: number;
  server: boolean;
  paused?: boolean;
  /** When a session that this side serves ends. */
  until: number;
  /** The response that each open transaction awaits. */
  open: Map<number, CommandType>;
}

/** For each command with a value: the rule by which it is checked, and that by which it is delivered. */
export const RECEIVE_RULES: Partial<Record<CommandType, readonly [ShortId, ShortId]>> = {
  DATA_REQ: ["14.3/session", "14.3/deliver"],
  DATA_RSP: ["14.4/verify", "14.4/deliver"],
  GET_REQ: ["14.5/session", "14.5/deliver"],
  POST_REQ: ["14.6/session", "14.6/deliver"],
  REPLY_RSP: ["14.7/verify", "14.7/deliver"],
  EXPRESS_DATA_REQ: ["14.8/session", "9.4.1/accepted"],
};

export class Sessions {
  readonly #sessions = new Map<number, Session>();
  /** By Connection ID. A new request cancels the one before it. */
  readonly #connecting = new BoundedMap<number, Session>(1);
  readonly #memory: { connection: number };
  #lastAllocated = 0;

  constructor(private readonly env: Environment<Id>, private readonly options: SessionOptions) {
    this.#memory = options.memory ?? { connection: 0 };
  }

  /** Notes a message that this side is about to send, and gives it with the Connection ID filled in. */
  sending(commands: readonly Command[]): Command[] {
    let opening: Session | undefined;
    return commands.map((command) => {
      const { type, session: id = 0, transaction = 0, protocol = 0 } = command;
      if (type === "CONNECT_REQ") {
        const connection = this.#memory.connection = this.#memory.connection + 1 & 0xff;
        this.#connecting.set(connection, opening = { protocol, server: false, until: Infinity, open: new Map() });
        return { ...command, connection };
      }
      const session = id === 0 && opening || this.#sessions.get(id);
      if (type in RESPONSES) session?.open.set(transaction, RESPONSES[type]!);
      if (session && (type === "PAUSE_REQ" || type === "RESUME_REQ")) session.paused = type === "PAUSE_REQ";
      if (type === "DISCONNECT_REQ") this.#sessions.delete(id);
      return command;
    });
  }

  /** Whether any of the commands opens, or belongs to, a session for administration. */
  isAdministrative(commands: readonly Command[]): boolean {
    return commands.some(({ protocol, session = 0 }) =>
      (protocol ?? this.#sessions.get(session)?.protocol) === ADMINISTRATION
    );
  }

  /** Handles a message, and gives the commands to send back. */
  receive(commands: readonly Command[]): Command[] {
    for (const [id, { until }] of this.#sessions) {
      if (until <= this.env.clock.now() && !this.#waived("6/time-out")) this.#sessions.delete(id);
    }
    const replies: Command[] = [];
    let opened = 0;
    for (const command of commands) {
      if (command.type === "CONNECT_REQ") {
        replies.push(this.#accept(command));
        opened = this.#waived("9.1.1/session-zero") ? 0 : replies.at(-1)!.session!;
      } else if (command.type === "CONNECT_RSP") {
        this.#confirm(command);
        if (this.#waived("14.2/following")) break;
      } else replies.push(...this.#handle({ ...command, session: command.session || opened }));
      if (command.type === "DISCONNECT_REQ" && this.#waived("14.9/following")) break;
    }
    return replies;
  }

  #accept({ connection, protocol = 0, server }: Command): Command {
    const refusal = (status: number): Command => ({ type: "CONNECT_RSP", connection, session: 0, status });
    if (server !== 0) return refusal(STATUS.serverNotFound);
    if (protocol > 3) return refusal(STATUS.refused);
    // Ids go round, so that a late message of an ended session meets no new one. 0 is the wildcard.
    for (let tries = 0; tries < 127; tries++) {
      this.#lastAllocated = this.#lastAllocated % 127 + 1;
      const session = this.#lastAllocated | (this.options.side === "card" ? 0x80 : 0);
      if (this.#sessions.has(session)) continue;
      this.#sessions.set(session, { protocol, server: true, until: this.#deadline(false), open: new Map() });
      return { type: "CONNECT_RSP", connection, session, status: STATUS.noError };
    }
    return refusal(STATUS.tooManySessions);
  }

  #confirm(command: Command): void {
    const { connection = 0, session = 0, status } = command;
    if (this.env.rules.broken(idOf("14.2/connection-id"), !this.#connecting.has(connection))) return;
    const [waiting] = this.#connecting.values();
    this.#connecting.clear();
    if (waiting && (status === STATUS.noError || this.#waived("9.1.2/idle"))) this.#sessions.set(session, waiting);
    this.options.deliver(command);
  }

  #handle(command: Command): Command[] {
    const { type, session: id = 0 } = command;
    const anySession = type === "PAUSE_REQ" && this.#waived("15/session") ||
      type === "RESUME_REQ" && this.#waived("16/session");
    const session = anySession ? [...this.#sessions.values()].at(-1) : this.#sessions.get(id);
    if (type === "RESUME_REQ" && !session) {
      return [{ type: "DISCONNECT_REQ", session: id, status: STATUS.sessionError }];
    }
    if (type === "DISCONNECT_REQ" && this.#waived("14.9/session")) this.#sessions.clear();
    if (session?.paused && type !== "RESUME_REQ" && this.env.rules.broken(idOf("15/suspend"), true)) return [];
    if (session?.server && (type === "PAUSE_REQ" || type === "RESUME_REQ")) {
      session.paused = type === "PAUSE_REQ" || this.#waived("16/resume");
    }
    if (session?.server) {
      session.until = this.#deadline(session.paused || type === "RESUME_REQ" && this.#waived("9.1.4/time-out"));
    }
    if (RECEIVE_RULES[type]) return this.#transfer(command, session);
    if (type === "DISCONNECT_REQ" && !this.#waived("14.9/delete")) this.#sessions.delete(id);
    if (session) this.options.deliver(command);
    return [];
  }

  #transfer(command: Command, session: Session | undefined): Command[] {
    const { type, transaction = 0 } = command;
    const [check, delivery] = RECEIVE_RULES[type]!;
    const isResponse = type.endsWith("RSP");
    const expected = isResponse
      ? session?.open.get(transaction) === type
      : RESPONSES[type] !== "REPLY_RSP" || session?.server;
    if (this.env.rules.broken(idOf(check), !session || !expected) || this.#waived(delivery)) return [];
    if (isResponse) session?.open.delete(transaction);
    const value = this.options.deliver(command);
    return value && type in RESPONSES ? [{ ...command, type: RESPONSES[type]!, value }] : [];
  }

  #deadline(paused: boolean): number {
    const timeout = (this.options.timeout ?? 60_000) / (this.#waived("8.1/reserved") ? 4 : 1);
    return this.env.clock.now() + timeout * (paused ? 10 : 1);
  }

  #waived(rule: ShortId): boolean {
    return this.env.rules.waived(idOf(rule));
  }
}
