import { concat } from "../../../../reference/common/bytes.ts";
import {
  Any,
  HOST_ENTRY,
  type HostEntry,
  LinkCommand,
  LinkEntry,
  LinkEvent,
  Status,
  WILDCARD,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { command, event, response } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { type Key, vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { altering, type Tamper } from "../tampering.ts";
import type { ControllerShape } from "./shape.ts";

const { waive, tamper } = faultMakers<ControllerShape>();

const WAIVED: Key[] = [
  "2/hosts",
  "3.4.1/routes",
  "3.4.1/source",
  "3.4.2/either",
  "3.4.2/neither",
  "3.4.2/controller",
  "3.6/alias",
  "5.2.2.2/set",
  "5.2.3/unknown-command",
  "5.2.3/unknown-entry",
  "5.2.3/read-only",
  "5.2.3/parameters",
  "5.2.4/instance",
  "5.3.2.2/all",
  "5.3.2.2/chosen",
  "5.3.2.2/unknown",
  "5.3.2.3/identifier",
  "5.3.2.3/revision",
  "5.3.2.3/open",
  "5.3.2.3/tre-host",
  "5.3.2.3/tre-whitelist",
  "5.3.2.3/persistent",
  "5.3.2.4/removes",
  "5.3.2.4/tre-host",
  "5.3.2.4/prunes",
  "5.3.2.5/registered",
  "5.3.2.5/limit",
  "5.3.2.6/registered",
  "5.3.2.6/limit",
  "5.3.2.6/agent-domain",
  "5.3.2.6/outside",
  "5.3.4.2/no-response",
  "5.4.4.2/denied",
  "5.4.4.3/not-reachable",
  "5.4.4.4/registered",
  "5.4.4.5/deregistered",
];

const sent = response(Status.OK);
const entry = (number: number, value: number[]): Tamper =>
  altering({ sent, asked: command(Any.GET_PARAMETER, [number]) }, () => value);
const listing = (change: Partial<HostEntry>): Tamper =>
  altering(
    { sent, asked: command(LinkCommand.GET_HOST_LIST) },
    (data) => HOST_ENTRY.encodeAll(HOST_ENTRY.decodeAll(data).map((host) => ({ ...host, ...change }))),
  );
const refusing = (change: Tamper): Tamper => (packet, asked) => asked[0] === 0x3f ? change(packet, asked) : undefined;

export const faults: Fault<ControllerShape>[] = [
  ...WAIVED.map((key) => waive(vnp(key))),
  tamper("no-chip", vnp("3.2.1/tre-host"), "lists no host of its own", listing({ domain: new Uint8Array(16) })),
  tamper("wild-host", vnp("3.3.3/wildcard"), "lists hosts under the wildcard", listing({ id: WILDCARD })),
  tamper("priority-16", vnp("3.8.2/priority"), "counts priorities from one", listing({ priority: 16 })),
  tamper(
    "twice",
    vnp("3.4.1/in-order"),
    "forwards twice",
    (packet) => packet.pipe === 9 ? [packet, packet] : undefined,
  ),
  tamper(
    "cuts",
    vnp("5.3.5/whole"),
    "cuts a long packet",
    (packet) => packet.pipe === 9 ? [{ ...packet, fragment: packet.fragment.subarray(0, 250) }] : undefined,
  ),
  tamper("short-revision", vnp("5.2.2.3/get"), "has a revision of two bytes", entry(LinkEntry.REVISION, [0, 1])),
  tamper("small-whitelist", vnp("5.3.5/sizes"), "has room for eight domains", entry(LinkEntry.MAX_DOMAINS, [8])),
  tamper("small-mtu", vnp("5.3.5/mtu"), "has an MTU of 256", entry(LinkEntry.MTU, [1, 0])),
  tamper("bare-header", vnp("4.3.1/packet"), "sends a header alone", refusing((packet) => [new Uint8Array(4), packet])),
  tamper(
    "reserved-pipe",
    vnp("3.10.1/reserved"),
    "uses pipe 02",
    refusing((packet) => [{ ...packet, pipe: 2 }, packet]),
  ),
  tamper(
    "type-3",
    vnp("5.1/type"),
    "sends the fourth type",
    refusing((packet) => [{ ...packet, fragment: Uint8Array.of(0xc0) }, packet]),
  ),
  tamper(
    "hci-code",
    vnp("5.2.3/code"),
    "refuses with HCI's code 07",
    refusing((packet) => [{ ...packet, fragment: Uint8Array.of(0x87) }]),
  ),
  tamper(
    "long-list",
    vnp("5.3/parameters"),
    "pads the host list",
    altering({ sent, asked: command(LinkCommand.GET_HOST_LIST) }, (data) => concat(data, [0])),
  ),
  tamper(
    "left-by-alias",
    vnp("5.4/parameters"),
    "names a host that left by one byte",
    altering({ sent: event(LinkEvent.HOST_DEREGISTERED) }, () => [4]),
  ),
];
