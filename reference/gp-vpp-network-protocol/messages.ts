/** Sections 3 and 5: the numbers, identifiers and parameters of the core gates. */
import { hex } from "../common/bytes.ts";
import { Layout, octets, type RecordOf, u16, u32, u8, uuid } from "../common/layout.ts";
import { uuidFromName } from "../common/uuid.ts";
import type { Message } from "./packet.ts";

export const [CONTROLLER, UNREGISTERED] = [0x00, 0x01];
export const Pipe = { LINK: 0x00, ADMIN: 0x01, FIRST: 0x08, LAST: 0x7e, REJECTED: 0x7f } as const;
export const isDynamic = (pipe: number): boolean => pipe >= Pipe.FIRST && pipe <= Pipe.LAST;
export const INITIAL_CREDIT = 64;
export const VERSION: Uint8Array = Uint8Array.of(1, 0);

const named = (name: string): Uint8Array => uuidFromName(`urn:globalplatform.org:${name}`);
export const WILDCARD: Uint8Array = new Uint8Array(16).fill(0xff);
export const Domain = { TRE: named("TRE"), REE: named("REE"), TEE: named("TEE"), MBM: named("MBM") };
export const IDENTITY_GATE: Uint8Array = named("TRE:HCI:identity_gate_V10");
export const LOOPBACK_GATE: Uint8Array = named("TRE:HCI:loopback_gate_V10");

export const Any = { SET_PARAMETER: 0x01, GET_PARAMETER: 0x02 } as const;
export const Status = {
  OK: 0x00,
  E_CMD_PAR_UNKNOWN: 0x02,
  E_NOK: 0x03,
  E_REG_PAR_UNKNOWN: 0x05,
  E_CMD_NOT_SUPPORTED: 0x06,
  E_REG_ACCESS_DENIED: 0x08,
} as const;
export const LinkCommand = {
  GET_HOST_LIST: 0x10,
  REGISTER_HOST: 0x11,
  DEREGISTER_HOST: 0x12,
  SET_HOST_WHITELIST: 0x13,
  SET_HOST_DOMAIN_WHITELIST: 0x14,
} as const;
export const LinkEvent = {
  END_OF_OPERATION: 0x01,
  HOST_ACCESS_DENIED: 0x10,
  HOST_NOT_REACHABLE: 0x11,
  HOST_REGISTERED: 0x12,
  HOST_DEREGISTERED: 0x13,
} as const;
export const Admin = {
  BIND: 0x10,
  UNBIND: 0x11,
  CREDIT: 0x12,
  RECEIVED: 0x13,
  GATE_LIST_UPDATED: 0x14,
  HOST_PING: 0x15,
  ALL_PIPE_SESSIONS_CLOSED: 0x16,
  GATE_NOT_REACHABLE: 0x17,
} as const;
/** EVT_LOOP_POST_DATA and EVT_LOOP_ECHO_DATA have one number. */
export const LOOP_DATA = 0x10;
export const LinkEntry = { MAX_HOSTS: 1, MAX_DOMAINS: 2, SUBSCRIBE: 3, REVISION: 4, MTU: 5 } as const;
export const IdentityEntry = { VERSION: 1, VENDOR: 2, MODEL: 3, GATES: 4, USE_CASE: 5, SESSION_COUNTS: 6 } as const;

export const HOST_ENTRY = new Layout({
  id: uuid,
  domain: uuid,
  family: uuid,
  alias: u8,
  priority: u8,
  security: u8,
});
export type HostEntry = RecordOf<typeof HOST_ENTRY>;
export const GATE_BINDING = new Layout({ gate: uuid, pipe: u8 });
export type GateBinding = RecordOf<typeof GATE_BINDING>;
/** A credit or an acknowledgement. */
export const BYTE_COUNT = new Layout({ pipe: u8, bytes: u16 });
const [ALIAS, PIPE] = [new Layout({ alias: u8 }), new Layout({ pipe: u8 })];
const IDENTIFIER = new Layout({ id: uuid });
const QUOTED = new Layout({ header: octets(4), pipe: u8 });

/** A message's parameters: so many records, or any number. */
export interface Form {
  record?: Layout<object>;
  count?: number;
}
const NONE: Form = { count: 0 };
const many = <T>(record: Layout<T>): Form => ({ record: record as unknown as Layout<object> });
const one = <T>(record: Layout<T>): Form => ({ ...many(record), count: 1 });

type Name = keyof (typeof LinkCommand & typeof LinkEvent & typeof Admin);
const FORMS: Record<Name, Form> = {
  GET_HOST_LIST: many(ALIAS),
  REGISTER_HOST: one(new Layout({ family: uuid })),
  DEREGISTER_HOST: NONE,
  SET_HOST_WHITELIST: many(IDENTIFIER),
  SET_HOST_DOMAIN_WHITELIST: many(IDENTIFIER),
  END_OF_OPERATION: NONE,
  HOST_ACCESS_DENIED: one(QUOTED),
  HOST_NOT_REACHABLE: one(QUOTED),
  HOST_REGISTERED: many(ALIAS),
  HOST_DEREGISTERED: many(IDENTIFIER),
  BIND: many(GATE_BINDING),
  UNBIND: many(PIPE),
  CREDIT: many(BYTE_COUNT),
  RECEIVED: many(BYTE_COUNT),
  GATE_LIST_UPDATED: NONE,
  HOST_PING: NONE,
  ALL_PIPE_SESSIONS_CLOSED: NONE,
  GATE_NOT_REACHABLE: many(PIPE),
};

/** Of ANY_OK on the link pipe, by the command that it answers. */
const REPLIES: Record<number, Form> = {
  [Any.SET_PARAMETER]: NONE,
  [LinkCommand.GET_HOST_LIST]: many(HOST_ENTRY),
  [LinkCommand.REGISTER_HOST]: one(new Layout({ revision: u32 })),
  [LinkCommand.DEREGISTER_HOST]: NONE,
  [LinkCommand.SET_HOST_WHITELIST]: NONE,
  [LinkCommand.SET_HOST_DOMAIN_WHITELIST]: NONE,
};

export function nameOf(numbers: Readonly<Record<string, number>>, number: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === number);
}

export const statusName = (code: number): string => `ANY_${nameOf(Status, code) ?? `code ${code}`}`;

/** The name and form of a message on a pipe. `asked` is the command that a response answers. */
export function recognise(pipe: number, { type, instruction }: Message, asked?: number): Form & { name: string } {
  if (type === "response") {
    const form = pipe === Pipe.LINK && instruction === Status.OK && asked !== undefined ? REPLIES[asked] : {};
    return { name: statusName(instruction), ...form };
  }
  const tables = { [`${Pipe.LINK} command`]: LinkCommand, [`${Pipe.LINK} event`]: LinkEvent };
  const admin = pipe === Pipe.ADMIN && type === "event";
  const name = nameOf(admin ? Admin : tables[`${pipe} ${type}`] ?? {}, instruction) as Name | undefined;
  if (name) return { name: `${admin ? "EVT_ADM" : type === "event" ? "EVT_LINK" : "LINK"}_${name}`, ...FORMS[name] };
  const common = type === "command" && nameOf(Any, instruction);
  return { name: common ? `ANY_${common}` : `${type} ${instruction}` };
}

export function fits({ record, count }: Form, data: Uint8Array): boolean {
  return count === undefined ? data.length % (record?.size ?? 1) === 0 : data.length === count * (record?.size ?? 0);
}

export function describe(pipe: number, message: Message, asked?: number): string {
  const form = recognise(pipe, message, asked);
  const { record, name } = form;
  const { data } = message;
  if (record && fits(form, data)) {
    return `${name} ${record.decodeAll(data).map((r) => record.text(r)).join("; ")}`.trim();
  }
  return `${name} ${data.length > 48 ? `(${data.length} bytes)` : hex(data)}`.trim();
}
