import { concat, flip } from "../../../../reference/common/bytes.ts";
import {
  Admin,
  Any,
  IDENTITY_GATE,
  IdentityEntry,
  LinkCommand,
  LOOP_DATA,
  LOOPBACK_GATE,
  Pipe,
  Status,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import {
  command,
  encodeMessage,
  event,
  type Message,
  response,
} from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { type Key, vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { altering, type Tamper } from "../tampering.ts";
import type { HostShape } from "./shape.ts";

const { waive, tamper } = faultMakers<HostShape>();
const IN_CHIP = { variant: "in-chip" };

const WAIVED: Key[] = [
  "3.10.2/unbound",
  "3.10.2/per-peer",
  "3.10.3/closed",
  "3.10.3/link-events",
  "3.10.3/deregistered",
  "4.4.2/mtu",
  "4.4.2/reassembly",
  "5.1/link-service",
  "5.2.3/unknown-command",
  "5.2.3/unknown-entry",
  "5.2.3/read-only",
  "5.5.1/unique-pipes",
  "5.5.3.2/reject",
  "5.5.3.2/empty",
  "5.5.3.2/repeat",
  "5.5.3.3/unbind",
  "5.5.3.3/unknown",
  "5.5.3.4/limit",
  "5.5.3.4/accumulates",
  "5.5.3.7/ping",
  "5.5.3.9/notify",
  "6.2.4/stops",
];

const sent = response(Status.OK);
const entry = (number: number, value: ArrayLike<number>): Tamper => (packet, asked) =>
  packet.pipe >= Pipe.FIRST
    ? altering({ sent, asked: command(Any.GET_PARAMETER, [number]) }, () => value)(packet, asked)
    : undefined;
const admin = (sent: Message, change: (data: Uint8Array) => ArrayLike<number>): Tamper =>
  altering({ sent, pipe: Pipe.ADMIN }, change);
/** Sends further messages before its refusal of an unknown command. */
const adding = (pipe: number, ...messages: Message[]): Tamper => (packet) =>
  packet.fragment[0] === 0x80 + Status.E_CMD_NOT_SUPPORTED
    ? [...messages.map((message) => ({ ...packet, pipe, fragment: encodeMessage(message) })), packet]
    : undefined;
const isBind = (fragment: Uint8Array): boolean => fragment[0] === 0x40 + Admin.BIND && fragment[1] === LOOPBACK_GATE[0];

const TAMPERED: [id: string, rule: Key, about: string, tamper: Tamper][] = [
  ["six-bit-pipes", "2/pipes", "keeps six bits of a pipe", (packet) => [{ ...packet, pipe: packet.pipe & 0x3f }]],
  ["stale-alias", "3.7/own-alias", "goes on sending as 01", (packet) => [{ ...packet, source: 1 }]],
  ["unlisted-loopback", "3.9/listed", "lists only the identity gate", entry(IdentityEntry.GATES, IDENTITY_GATE)],
  [
    "static-gate",
    "3.11/listed-binds",
    "binds a listed gate to a static pipe",
    admin(event(Admin.BIND, LOOPBACK_GATE), () => concat(LOOPBACK_GATE, [1])),
  ],
  [
    "no-loopback",
    "5.1/gates",
    "refuses the loopback gate",
    admin(event(Admin.BIND), (data) => data.length > 17 ? data.with(-1, Pipe.REJECTED) : data),
  ],
  ["bare-ok", "5.2.2.3/get", "leaves the value out", entry(IdentityEntry.MODEL, [])],
  [
    "answers-twice",
    "5.5.3.2/answer",
    "answers twice",
    (packet) => packet.pipe === Pipe.ADMIN && isBind(packet.fragment) ? [packet, packet] : undefined,
  ],
  [
    "reversed",
    "5.5.3.2/order",
    "answers in reverse",
    admin(event(Admin.BIND), (data) => concat(data.subarray(17), data.subarray(0, 17))),
  ],
  ["reserved-bind", "5.5.3.2/range", "offers pipe 07", adding(Pipe.ADMIN, event(Admin.BIND, LOOPBACK_GATE, [7]))],
  ["unbinds-7f", "5.5.3.3/range", "unbinds pipe 7F", adding(Pipe.ADMIN, event(Admin.UNBIND, [0x7f]))],
  [
    "miscounts",
    "5.5.3.5/counts",
    "leaves a message's first byte uncounted",
    admin(event(Admin.RECEIVED), (data) => data.with(2, data[2] - 1)),
  ],
  ["version-2", "5.5.4/version", "gives the version 0200", admin(sent, () => [2, 0])],
  ["short-use-case", "5.7.5/entries", "has a short use case", entry(IdentityEntry.USE_CASE, [1, 2])],
  ["long-vendor", "5.7.5/vendor", "has a name of 21 bytes", entry(IdentityEntry.VENDOR, new Uint8Array(21).fill(65))],
  ["zero-sessions", "5.7.5/session-counts", "counts no session", entry(IdentityEntry.SESSION_COUNTS, [0, 1])],
  ["garbles", "5.10.4.2/echo", "changes a bit", altering({ sent: event(LOOP_DATA), pipe: 0x10 }, (data) => flip(data))],
  [
    "bare-header",
    "4.3.1/packet",
    "sends a header alone",
    (packet, asked) => asked[0] === 0x3f ? [new Uint8Array(4), packet] : undefined,
  ],
  ["reserved-pipe", "3.10.1/reserved", "uses pipe 02", adding(2, event(1))],
  ["type-3", "5.1/type", "sends the fourth type", adding(Pipe.ADMIN, { ...event(1), type: "reserved" })],
  ["impatient", "5.1/one-command", "sends two commands at once", adding(Pipe.ADMIN, command(2, [1]), command(2, [2]))],
  ["hci-code", "5.2.3/code", "refuses with HCI's code 07", adding(Pipe.ADMIN, response(7))],
  [
    "short-whitelist",
    "5.3/parameters",
    "sets a whitelist of aliases",
    adding(Pipe.LINK, command(LinkCommand.SET_HOST_WHITELIST, [4])),
  ],
  ["short-credit", "5.5/parameters", "gives credit in one byte", adding(Pipe.ADMIN, event(Admin.CREDIT, [8, 64]))],
];

export const faults: Fault<HostShape>[] = [
  ...WAIVED.map((key) => waive(vnp(key), IN_CHIP)),
  ...TAMPERED.map(([id, rule, about, change]) => tamper(id, vnp(rule), about, change, IN_CHIP)),
  tamper(
    "registers-as-0",
    vnp("3.7/unregistered"),
    "registers as 00",
    (packet) => packet.source === 1 ? [{ ...packet, source: 0 }] : undefined,
    { variant: "outside" },
  ),
];
