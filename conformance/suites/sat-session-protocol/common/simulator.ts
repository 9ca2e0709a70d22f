import { equal, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { type Command, readCommands, writeCommands } from "../../../../reference/sat-session-protocol/messages.ts";
import { SspEndpoint } from "../../../../reference/sat-session-protocol/endpoint.ts";
import { idOf } from "../../../../reference/sat-session-protocol/requirements.ts";
import type { Link } from "../../../../transports/link.ts";
import { type Rewrite, rewritten, type Simulator, type SimulatorOptions } from "../../../engine/mod.ts";
import type { SspShape } from "./shape.ts";

/** Commands are changed only in a bare datagram, and frames in any datagram. */
export interface Tamper {
  reads?(commands: Command[]): Command[];
  writes?(command: Command): Command[] | Uint8Array | undefined;
  /** Picks the commands whose values reach the application unchecked, and are not answered. */
  leaks?(commands: Command[]): Command[];
  incoming?: Rewrite;
  outgoing?: Rewrite;
}

/** A simulator sends this as express data, and answers `WHO` with it. */
export const NAME = utf8(SIMULATOR_NAME);
export const WHO = utf8("who");
export const VARIANTS = [{ name: "bare" }, { name: "sms" }, { name: "sms-des" }];
/** The variant of a card whose operational level has a key. */
export const KEYED = "sms-keyed";
export const ADMIN_KEY = utf8("Assay's test key");
const SESSION_TIMEOUT = 3000;
const REMEMBERED_VALUES = 64;

function tampered(link: Link, tamper: Tamper, deliver: (command: Command) => void): Link {
  const { reads, writes, leaks, incoming, outgoing } = tamper;
  if (leaks) {
    return rewritten(link, { incoming: ({ bytes }) => void leaks(readCommands(bytes, UNJUDGED)).forEach(deliver) });
  }
  const write = (command: Command): number[] => {
    const changed = writes?.(command) ?? [command];
    return [...changed instanceof Uint8Array ? changed : writeCommands(changed)];
  };
  return rewritten(link, {
    incoming: reads ? ({ bytes }) => ({ bytes: writeCommands(reads(readCommands(bytes, UNJUDGED))) }) : incoming,
    outgoing: writes
      ? ({ bytes }) => ({ bytes: Uint8Array.from(readCommands(bytes, UNJUDGED).flatMap(write)) })
      : outgoing,
  });
}

/** Its application echoes every request. The card browses: a GET, and after the reply a pause and a POST. */
export function simulate(side: "gateway" | "card", { variant, tamper, ...env }: SimulatorOptions<SspShape>): Simulator {
  const sms = variant !== "bare";
  const [first, second] = variant === "sms-des"
    ? [ADMIN_KEY.subarray(0, 8), utf8("Assay's long key")]
    : [ADMIN_KEY, utf8("Assay 56")];
  const administration = { key: first };
  const operationalKey = variant === KEYED ? utf8("Assay's next key") : undefined;
  const memory = { connection: 0 };
  const delivered: string[] = [];
  let latest: SspEndpoint | undefined;
  const send = (...commands: Command[]): void => void latest?.send(commands).catch(() => {});
  return {
    async serve(link): Promise<void> {
      const deliver = ({ type, session, transaction, value }: Command): Uint8Array | undefined => {
        latest = endpoint;
        if (value) delivered.splice(0, delivered.push(hex(value)) - REMEMBERED_VALUES);
        if (type === "REPLY_RSP" && transaction === 1) {
          send({ type: "PAUSE_REQ", session });
          send({ type: "RESUME_REQ", session }, { type: "POST_REQ", session, transaction: 2, value: WHO });
        }
        // The card's answer has to fit one short message.
        return value && equal(value, WHO) ? NAME : value?.subarray(0, side === "card" ? 32 : undefined);
      };
      const options = { side, sms, administration, operationalKey, memory, deliver, timeout: SESSION_TIMEOUT };
      const own = tamper ? tampered(link, tamper, deliver) : link;
      const endpoint: SspEndpoint = latest = new SspEndpoint(own, env, options);
      if (side === "card") {
        send({ type: "CONNECT_REQ" }, { type: "EXPRESS_DATA_REQ", value: NAME }, {
          type: "GET_REQ",
          transaction: 1,
          value: WHO,
        });
      }
      await endpoint.serve();
    },
    settings: {
      bearer: sms ? "sms" : "bare",
      adminKey: hex(first),
      secondAdminKey: hex(second),
      ...operationalKey && { operationalKey: hex(operationalKey) },
      ...side === "card" ? { serves: true } : { sessionTimeout: SESSION_TIMEOUT },
    },
    hooks: {
      delivered: () => utf8(delivered.join("\n")),
      useKey({ args }): void {
        const changes = args.setting === "secondAdminKey" && !env.rules.waived(idOf("18.2/algorithms"));
        administration.key = changes ? second : first;
      },
      sendData: ({ args }) =>
        send({ type: "DATA_REQ", session: Number(args.session) & 0xff, transaction: 9, value: WHO }),
      ...side === "card" && {
        powerCycle(): void {
          if (env.rules.waived(idOf("8.2/persistent"))) memory.connection = 0;
        },
      },
    },
  };
}
