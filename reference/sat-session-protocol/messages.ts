/** The eleven commands, each declared once for writing, reading and printing. */
import { concat, concatAll, hex, minimalBytes, toBigInt } from "../common/bytes.ts";
import { Layout, type Slot, u24, u8 } from "../common/layout.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Id, idOf } from "./requirements.ts";

const lengthBytes = ([first]: Uint8Array): number => 1 + (first < 0x80 ? 0 : first & 0x7f);

/** Bytes after their length in BER (8.5.1). */
const value: Slot<Uint8Array> = {
  size: 1,
  measure: (bytes) =>
    lengthBytes(bytes) + (bytes[0] < 0x80 ? bytes[0] : Number(toBigInt(bytes.subarray(1, lengthBytes(bytes))))),
  read: (bytes) => bytes.subarray(lengthBytes(bytes)),
  write(value): Uint8Array {
    const length = minimalBytes(value.length);
    return concat(value.length < 0x80 ? [] : [0x80 | length.length], length, value);
  },
  show: hex,
};

const TRANSFER = new Layout({ session: u8, transaction: u8, value });

const LAYOUTS = {
  CONNECT_REQ: [0x01, new Layout({ protocol: u8, connection: u8, server: u24, application: u24 })],
  CONNECT_RSP: [0x10, new Layout({ connection: u8, session: u8, status: u8 })],
  DATA_REQ: [0x08, TRANSFER],
  DATA_RSP: [0x80, TRANSFER],
  GET_REQ: [0x02, TRANSFER],
  POST_REQ: [0x04, TRANSFER],
  REPLY_RSP: [0x20, TRANSFER],
  EXPRESS_DATA_REQ: [0x06, new Layout({ session: u8, value })],
  DISCONNECT_REQ: [0x05, new Layout({ session: u8, status: u8 })],
  PAUSE_REQ: [0x07, new Layout({ session: u8 })],
  RESUME_REQ: [0x09, new Layout({ session: u8 })],
} as const;

export type CommandType = keyof typeof LAYOUTS;

const BLANK = { protocol: 0, connection: 0, server: 0, application: 0, session: 0, transaction: 0, status: 0 };

/** A number that its type has and that is left out is written as 0. */
export type Command = { type: CommandType; value?: Uint8Array } & Partial<typeof BLANK>;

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

/** Protocol IDs. */
export const BROWSING = 1;
export const ADMINISTRATION = 2;
export const PUSH = 3;

/** What each request is answered with. */
export const RESPONSES: Partial<Record<CommandType, CommandType>> = {
  GET_REQ: "REPLY_RSP",
  POST_REQ: "REPLY_RSP",
  DATA_REQ: "DATA_RSP",
};

export function writeCommands(commands: readonly Command[]): Uint8Array {
  return concatAll(commands.flatMap((command) => {
    const [code, layout] = LAYOUTS[command.type];
    const given = Object.fromEntries(Object.entries(command).filter(([, field]) => field !== undefined));
    return [[code], layout.encode({ ...BLANK, value: new Uint8Array(0), ...given })];
  }));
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
  const [layout, start] = [LAYOUTS[type][1], offset + 1];
  // The value comes last, so its length begins at the last byte of the shortest form.
  const lengthAt = start + layout.size - 1;
  const notBer = bytes[lengthAt] === 0x80 || bytes[lengthAt] === 0xff;
  if ("value" in layout.slots && rules.broken(idOf("8.5.1/ber"), notBer, { offset: lengthAt, path: type })) {
    return undefined;
  }
  const { value: fields, end, missing } = layout.read(bytes.subarray(start));
  rules.broken(idOf("7/complete"), !!missing, { offset, path: type, message: "The command is cut short." });
  return missing ? undefined : { command: { type, ...fields }, end: start + end };
}

export function summary({ type, value, ...numbers }: Command): string {
  const fields = Object.entries(numbers).map(([name, number]) => `${name}=0x${number.toString(16)}`);
  return [type, ...fields, ...value ? [`value=${value.length} bytes`] : []].join(" ");
}
