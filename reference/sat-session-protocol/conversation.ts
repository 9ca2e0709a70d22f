/** Judges commands against those before them. The verifier and the live suites share it. */
import type { Judge } from "../common/placed_rules.ts";
import type { Direction } from "../common/transcript.ts";
import { BROWSING, type Command, type CommandType, RESPONSES } from "./messages.ts";
import { type Id, idOf, type ShortId } from "./requirements.ts";

const CLIENT_ONLY: readonly CommandType[] = ["GET_REQ", "POST_REQ", "PAUSE_REQ", "RESUME_REQ"];
const RESPONSE_RULES: Partial<Record<CommandType, ShortId>> = {
  DATA_REQ: "14.3/response",
  GET_REQ: "14.5/response",
  POST_REQ: "14.6/response",
};

type Check = (rule: ShortId, condition: boolean) => boolean;

export class Conversation {
  /** By direction and Connection ID, each CONNECT_REQ with the requests that went with it. */
  readonly #connects = new Map<string, Command[]>();
  /** The direction in which the server of each session sends. Of a session begun before the recording, nothing is judged. */
  readonly #servers = new Map<number, Direction>();
  /** By direction, session and transaction. */
  readonly #requests = new Map<string, Set<CommandType>>();
  /** By direction and transaction, whatever the session. */
  readonly #transactions = new Set<string>();
  /** The directions whose very first command was a CONNECT_REQ, so that all their sessions are known. */
  readonly #fromStart = new Map<Direction, boolean>();

  /** `oneWay` is for a recording of one direction, which does not show what sessions its sender was given. */
  constructor(private readonly oneWay: boolean = false) {}

  see(dir: Direction, commands: readonly Command[], rules: Judge<Id>): void {
    const back = dir === "to-device" ? "from-device" : "to-device";
    let followers: Command[] | undefined;
    for (const command of commands) {
      const { type, session = 0, connection, status = 0 } = command;
      const check: Check = (rule, condition) => rules.broken(idOf(rule), condition, { path: type });
      const server = this.#servers.get(session);
      this.#fromStart.getOrInsert(dir, type === "CONNECT_REQ");
      if (type === "CONNECT_REQ") this.#connects.set(`${dir} ${connection}`, followers = [command]);
      else if (type === "CONNECT_RSP") {
        const early = this.#connects.get(`${back} ${connection}`);
        if (this.#fromStart.get(back)) check("9.1.2/connection-id", !early);
        if (status !== 0) continue;
        check("8.1/not-zero", session === 0);
        if (!early) continue;
        // Only a browser browses with these commands, so the server is its gateway.
        const browses = early[0].protocol === BROWSING && early.some((one) => CLIENT_ONLY.includes(one.type));
        check("8.1/direction", browses && session >= 0x80);
        this.#servers.set(session, dir);
        // They join one session only, so a repeated response costs nothing more.
        early.splice(1).forEach((request) => this.#note(back, { ...request, session }));
      } else if (followers && session === 0) followers.push(command);
      else if (server) check("6/sender", server === dir ? CLIENT_ONLY.includes(type) : type === "REPLY_RSP");
      else if (this.#fromStart.get(dir) && !this.oneWay && this.#servers.size === 0) {
        check("9.1/handshake", type.endsWith("REQ") && type !== "DISCONNECT_REQ");
      }
      if (type === "DATA_RSP" || type === "REPLY_RSP") this.#judgeResponse(back, command, check);
      this.#note(dir, command);
    }
  }

  #judgeResponse(asker: Direction, { type, session = 0, transaction }: Command, check: Check): void {
    const asked = [...this.#requests.get(`${asker} ${session} ${transaction}`) ?? []];
    if (asked.length > 0) {
      check(RESPONSE_RULES[asked[0]]!, !asked.some((request) => RESPONSES[request] === type));
      return;
    }
    // In a session that was never opened, it is known by its transaction.
    const misplaced = this.#servers.size > 0 && this.#transactions.has(`${asker} ${transaction}`);
    check(type === "DATA_RSP" ? "9.3.2/transaction" : "9.3.5/transaction", this.#servers.has(session) || misplaced);
  }

  #note(dir: Direction, { type, session, transaction }: Command): void {
    if (!(type in RESPONSES)) return;
    this.#requests.getOrInsert(`${dir} ${session} ${transaction}`, new Set()).add(type);
    this.#transactions.add(`${dir} ${transaction}`);
  }
}
