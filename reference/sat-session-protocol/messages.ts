/** The eleven commands, each declared once for writing, reading and printing. */
import { bigEndian, concat, concatAll, minimalBytes, toBigInt } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Id, idOf } from "./requirements.ts";

const WIDTHS = { protocol: 1, connection: 1, server: 3, application: 3, session: 1, transaction: 1, status: 1 };
type NumberField = keyof typeof WIDTHS;
const TRANSFER = ["session", "transaction", "value"] as const;

const LAYOUTS = {
  CONNECT_REQ: [0x01, ["protocol", "connection", "server", "application"]],
  CONNECT_RSP: [0x10, ["connection", "session", "status"]],
  DATA_REQ: [0x08, TRANSFER],
  DATA_RSP: [0x80, TRANSFER],
  GET_REQ: [0x02, TRANSFER],
  POST_REQ: [0x04, TRANSFER],
  REPLY_RSP: [0x20, TRANSFER],
  EXPRESS_DATA_REQ: [0x06, ["session", "value"]],
  DISCONNECT_REQ: [0x05, ["session", "status"]],
  PAUSE_REQ: [0x07, ["session"]],
  RESUME_REQ: [0x09, ["session"]],
} as const;

export type CommandType = keyof typeof LAYOUTS;

/** A number that its type has and that is left out is written as 0. */
export type Command = { type: CommandType; value?: Uint8Array } & Partial<Record<NumberField, number>>;

export const STATUS = {
  noError: 0,
  syntaxError: 0x81,
  serverNotFound: 0x82,
  serverBusy: 0x83,
  refused: 0x84,
  timeOut: 0x85,
  tooManySessions: 0x86,
  sessionError: 0x88,
  notSpecified: 0x8f,
} as const;

export const ADMINISTRATION = 2;

/** What each request is answered with. */
export const RESPONSES: Partial<Record<CommandType, CommandType>> = {
  GET_REQ: "REPLY_RSP",
  POST_REQ: "REPLY_RSP",
  DATA_REQ: "DATA_RSP",
};

export function writeCommands(commands: readonly Command[]): Uint8Array {
  return concatAll(commands.flatMap((command) => {
    const [code, fields] = LAYOUTS[command.type];
    return [
      [code],
      ...fields.map((name) => name === "value" ? sized(command.value) : bigEndian(command[name] ?? 0, WIDTHS[name])),
    ];
  }));
}

function sized(value: Uint8Array = new Uint8Array(0)): Uint8Array {
  const length = minimalBytes(value.length);
  return concat(value.length < 0x80 ? [] : [0x80 | length.length], length, value);
}

/** The commands up to the first that cannot be read, after which nothing can be: they have no common length field. */
export function readCommands(bytes: Uint8Array, rules: Judge<Id>): Command[] {
  const commands: Command[] = [];
  rules.broken(idOf("7/complete"), bytes.length === 0, "The message is empty.");
  let leader: CommandType | undefined;
  for (let offset = 0; offset < bytes.length;) {
    const read = readCommand(bytes, offset, rules);
    if (!read) break;
    const { type, status = 0, protocol = 0, value } = read.command;
    const place = { offset, path: type };
    rules.broken(idOf("13/status"), !Object.values<number>(STATUS).includes(status), place);
    rules.broken(idOf("8.3/reserved"), protocol > 3, place);
    rules.broken(idOf("8.5.2/not-empty"), value?.length === 0, place);
    const follows = type in RESPONSES || type === "EXPRESS_DATA_REQ";
    if (leader) rules.broken(idOf(leader === "CONNECT_REQ" ? "9.1.1/followers" : "9.1.4/followers"), !follows, place);
    if (type === "CONNECT_REQ" || type === "RESUME_REQ") leader = type;
    commands.push(read.command);
    offset = read.end;
  }
  return commands;
}

function readCommand(
  bytes: Uint8Array,
  offset: number,
  rules: Judge<Id>,
): { command: Command; end: number } | undefined {
  const type = (Object.keys(LAYOUTS) as CommandType[]).find((type) => LAYOUTS[type][0] === bytes[offset]);
  rules.broken(idOf("13/command"), !type, {
    offset,
    message: `No command has the code 0x${bytes[offset].toString(16)}.`,
  });
  if (!type) return undefined;
  const command: Command = { type };
  let at = offset + 1;
  const take = (length: number): Uint8Array => bytes.subarray(at, at += length);
  for (const name of LAYOUTS[type][1]) {
    if (name !== "value") {
      command[name] = Number(toBigInt(take(WIDTHS[name])));
      continue;
    }
    const [first = 0] = take(1);
    if (rules.broken(idOf("8.5.1/ber"), first === 0x80 || first === 0xff, { offset: at - 1, path: type })) {
      return undefined;
    }
    command.value = take(first < 0x80 ? first : Number(toBigInt(take(first & 0x7f))));
  }
  rules.broken(idOf("7/complete"), at > bytes.length, { offset, path: type, message: "The command is cut short." });
  return at > bytes.length ? undefined : { command, end: at };
}

export function summary({ type, value, ...numbers }: Command): string {
  const fields = Object.entries(numbers).map(([name, number]) => `${name}=0x${number.toString(16)}`);
  return [type, ...fields, ...value ? [`value=${value.length} bytes`] : []].join(" ");
}
