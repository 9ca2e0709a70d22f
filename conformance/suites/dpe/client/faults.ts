import { concat } from "../../../../reference/common/bytes.ts";
import { encodeCbor, Float, odd, readCbor, type Value, valueOf } from "../../../../reference/common/cbor/mod.ts";
import type { OkpKey } from "../../../../reference/common/crypto/mod.ts";
import { type ClientSession, DpeClient, PLAINTEXT } from "../../../../reference/dpe/client.ts";
import type { Args, CommandName } from "../../../../reference/dpe/editions.ts";
import type { Reply } from "../../../../reference/dpe/messages.ts";
import type { Id } from "../../../../reference/dpe/requirements.ts";
import { type Fault, faultMakers, type Rewrite } from "../../../engine/mod.ts";
import type { ClientShape } from "./shape.ts";

export interface Tamper {
  outgoing?: Rewrite;
  /** Changes a command before it is encoded. */
  command?(call: { session: ClientSession; name: CommandName; args: Args }, client: TamperedClient): void;
  fallsBack?: boolean;
  /** The setting under which the fault shows. */
  messageSize?: number;
}

export class TamperedClient extends DpeClient {
  tamper: Tamper = {};
  firstHandle?: Uint8Array;
  session?: ClientSession;

  override send(session: ClientSession, name: CommandName, args: Args = {}): Promise<Reply> {
    const call = { session, name, args: { ...args } };
    this.firstHandle ??= args.handle;
    this.tamper.command?.(call, this);
    return super.send(call.session, call.name, call.args);
  }

  override async openSession(key: OkpKey, args?: Args): Promise<ClientSession> {
    const opening = super.openSession(key, args);
    return this.session = await (this.tamper.fallsBack ? opening.catch(() => PLAINTEXT) : opening);
  }
}

const { tamper } = faultMakers<ClientShape>();
const DERIVE_CHILD = 8;
const decode = (bytes: Uint8Array): Value[] => valueOf(readCbor(bytes).item!) as Value[];

/** Sends these session messages in place of a plaintext DeriveChild. */
function wrapped(change: (message: Uint8Array) => Value[]): Tamper {
  return {
    outgoing({ bytes }) {
      const message = decode(bytes)[1] as Uint8Array;
      return message[1] === DERIVE_CHILD ? change(message).map((value) => ({ bytes: encodeCbor(value) })) : undefined;
    },
  };
}

function derives(change: (args: Map<Value, Value>) => Value): Tamper {
  return wrapped((message) => [[0, encodeCbor(change(decode(message)[1] as Map<Value, Value>))]]);
}

const withArgument = (key: Value, value: Value): Tamper => derives((args) => [DERIVE_CHILD, args.set(key, value)]);

const PLAIN: [string, string, string, Tamper][] = [
  ["huge", "5.9.2/size", "sends more than 65535 bytes", withArgument(7, new Uint8Array(65536))],
  ["past-profile", "7.2/message-size", "sends more than the DPE announces", {
    ...withArgument(7, new Uint8Array(4096)),
    messageSize: 4096,
  }],
  ["long-head", "5.9.2/deterministic", "writes a command in two bytes", derives((all) => [odd.longHead(8), all])],
  ["float", "5.9.2/plain-types", "adds a float", withArgument(50, new Float(1.5))],
  ["text-key", "5.9.2/integer-keys", "adds an argument by name", withArgument("svn", 3)],
  ["third-item", "5.9.3/session-message", "adds to the session message", wrapped((message) => [[0, message, 0]])],
  ["argument-list", "5.9.4/header", "sends its arguments as an array", derives((all) => [8, [...all.values()]])],
  ["number-for-truth", "5.9.4/types", "sends 1 for true", withArgument(3, 1)],
  ["own-command", "5.9.6/reserved", "has a command of its own below 128", derives((args) => [64, args])],
  ["no-input", "6/required-argument", "derives without input", derives((args) => args.delete(7) && [8, args])],
  ["impatient", "5.7/in-turn", "sends DeriveChild twice", wrapped((message) => [[0, message], [0, message]])],
  ["one-handle", "5.6/single-use", "keeps its first handle", {
    command: ({ args }, { firstHandle }) => void (args.handle &&= firstHandle),
  }],
];

export const faults: Fault<ClientShape>[] = [
  ...PLAIN.map(([id, rule, about, change]) => tamper(id, `dpe/${rule}` as Id, about, change, { variant: "plain" })),
  tamper("signs-in-plaintext", "dpe/5.7.1/encrypted-only", "sends Sign in plaintext", {
    command: (call) => void (call.name === "Sign" && (call.session = PLAINTEXT)),
  }),
  tamper("syncs-within", "dpe/6.4/plaintext", "sends SyncSession in the session itself", {
    command: (call, { session }) => void (call.name === "SyncSession" && (call.session = session!)),
  }),
  tamper("long-handshake", "dpe/6.2/empty-payload", "sends a handshake with room for a payload", {
    command: ({ name, args }) => void (name === "OpenSession" && (args.handshake = concat(args.handshake!, [0]))),
  }),
  tamper("last-layer-migrates", "dpe/6.8/migratable-derives", "has a last layer in a migratable session", {
    command: ({ name, args }) => void (name === "OpenSession" && (args.migratable = true)),
  }),
  tamper("falls-back", "dpe/5.7.1/authenticate", "goes on in plaintext when the handshake fails", { fallsBack: true }),
];
