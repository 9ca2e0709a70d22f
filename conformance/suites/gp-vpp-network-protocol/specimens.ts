/** For each rule that the verifier checks, a recording that breaks it. */
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import {
  Admin,
  IDENTITY_GATE,
  LinkCommand,
  LinkEvent,
  LOOP_DATA,
  LOOPBACK_GATE,
} from "../../../reference/gp-vpp-network-protocol/messages.ts";
import {
  command,
  DEFAULT_BINDING,
  encodePacket,
  event,
  type Message,
  packetsOf,
  response,
} from "../../../reference/gp-vpp-network-protocol/packet.ts";
import { type Id, type Key, vnp } from "../../../reference/gp-vpp-network-protocol/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";

/** The device is the controller and the host 02. */
function said(source: number, destination: number, pipe: number, message: Message): TranscriptEntry {
  const bytes = encodePacket(packetsOf({ source, destination, pipe }, message)[0], DEFAULT_BINDING);
  return { dir: source === 0 || source === 2 ? "from-device" : "to-device", bytes };
}

const REGISTER = command(LinkCommand.REGISTER_HOST, LOOPBACK_GATE);
const bind = (pipe: number): Message => event(Admin.BIND, LOOPBACK_GATE, [pipe]);
const BOUND = [said(3, 2, 1, bind(0x10)), said(2, 3, 1, bind(0x20))];
const echo = (length: number): TranscriptEntry => said(2, 3, 0x10, event(LOOP_DATA, new Uint8Array(length)));

const SOUND = [
  said(1, 0, 0, REGISTER),
  said(0, 3, 0, response(0, [0, 0, 0, 1])),
  ...BOUND,
  echo(63),
  said(3, 2, 1, event(Admin.CREDIT, [0x10, 0, 10])),
  echo(9),
];

const BROKEN: Partial<Record<Key, TranscriptEntry[]>> = {
  "3.7/unregistered": [said(2, 0, 0, REGISTER)],
  "3.10.1/reserved": [said(2, 3, 0x7f, event(LOOP_DATA))],
  "4.3.1/packet": [{ dir: "from-device", bytes: echo(9).bytes.subarray(0, 9) }],
  "5.1/type": [said(2, 3, 1, { ...event(1), type: "reserved" })],
  "5.1/one-command": [...BOUND, said(2, 3, 0x10, command(2, [1])), said(2, 3, 0x10, command(2, [1]))],
  "5.2.3/code": [said(0, 3, 0, response(7))],
  "5.3/parameters": [said(1, 0, 0, REGISTER), said(0, 3, 0, response(0, [1]))],
  "5.4/parameters": [said(0, 3, 0, event(LinkEvent.HOST_DEREGISTERED, [4]))],
  "5.5/parameters": [said(2, 3, 1, event(Admin.CREDIT, [8, 1]))],
  "5.5.1/unique-pipes": [...BOUND, said(2, 3, 1, event(Admin.BIND, IDENTITY_GATE, [0x20]))],
  "5.5.3.2/range": [said(2, 3, 1, bind(0x07))],
  "5.5.3.3/range": [said(2, 3, 1, event(Admin.UNBIND, [0x7f]))],
  "5.5.3.4/limit": [...BOUND, echo(64)],
};

export const specimens: Specimen<Id>[] = [
  { name: "sound", make: () => ({ transcript: SOUND, options: { side: "both" } }) },
  { name: "an alias given out again", make: () => ({ transcript: [...SOUND, ...SOUND], options: { side: "both" } }) },
  ...Object.entries(BROKEN).map(([name, transcript]) => ({
    name,
    breaks: vnp(name as Key),
    make: () => ({ transcript }),
  })),
];
