/** Judges commands against those before them. The verifier and the live suites share it. */
import type { Judge } from "../common/placed_rules.ts";
import type { Direction } from "../common/transcript.ts";
import { type Command, type CommandType, RESPONSES } from "./messages.ts";
import { type Id, idOf, type ShortId } from "./requirements.ts";

const CLIENT_ONLY: readonly CommandType[] = ["GET_REQ", "POST_REQ", "PAUSE_REQ", "RESUME_REQ"];
const RESPONSE_RULES: Partial<Record<CommandType, ShortId>> = {
  DATA_REQ: "14.3/response",
  GET_REQ: "14.5/response",
  POST_REQ: "14.6/response",
};

export class Conversation {
  /** By direction and Connection ID, the requests that went with each CONNECT_REQ. */
  readonly #connects = new Map<string, Command[]>();
  /** The direction in which the server of each session sends. Of a session begun before the recording, nothing is judged. */
  readonly #servers = new Map<number, Direction>();
  /** By direction, session and transaction. */
  readonly #requests = new Map<string, Set<CommandType>>();
  /** The directions whose very first command was a CONNECT_REQ, so that all their sessions are known. */
  readonly #fromStart = new Map<Direction, boolean>();

  see(dir: Direction, commands: readonly Command[], rules: Judge<Id>): void {
    const back = dir === "to-device" ? "from-device" : "to-device";
    let followers: Command[] | undefined;
    for (const command of commands) {
      const { type, session = 0, transaction, connection, status = 0 } = command;
      const check = (rule: ShortId, condition: boolean): boolean => rules.broken(idOf(rule), condition, { path: type });
      const server = this.#servers.get(session);
      this.#fromStart.getOrInsert(dir, type === "CONNECT_REQ");
      if (type === "CONNECT_REQ") this.#connects.set(`${dir} ${connection}`, followers = []);
      else if (type === "CONNECT_RSP") {
        const early = this.#connects.get(`${back} ${connection}`);
        if (this.#fromStart.get(back)) check("9.1.2/connection-id", !early);
        if (status !== 0) continue;
        check("14.1/new-session", session === 0);
        if (early) this.#servers.set(session, dir);
        early?.forEach((request) => this.#note(back, { ...request, session }));
      } else if (followers && session === 0) followers.push(command);
      else if (!server) {
        if (this.#fromStart.get(dir)) check("9.1/handshake", CLIENT_ONLY.includes(type) && this.#servers.size === 0);
      } else {
        check("6/sender", server === dir ? CLIENT_ONLY.includes(type) : type === "REPLY_RSP");
      }
      if (server && (type === "DATA_RSP" || type === "REPLY_RSP")) {
        const asked = [...this.#requests.get(`${back} ${session} ${transaction}`) ?? []];
        check(type === "DATA_RSP" ? "9.3.2/transaction" : "9.3.5/transaction", asked.length === 0);
        if (asked.length > 0) check(RESPONSE_RULES[asked[0]]!, !asked.some((request) => RESPONSES[request] === type));
      }
      this.#note(dir, command);
    }
  }

  #note(dir: Direction, { type, session, transaction }: Command): void {
    if (type in RESPONSES) this.#requests.getOrInsert(`${dir} ${session} ${transaction}`, new Set()).add(type);
  }
}
