import { concat, flip, fromHex, utf8 } from "../../../reference/common/bytes.ts";
import type { Direction, TranscriptEntry } from "../../../reference/common/transcript.ts";
import { writeMessage } from "../../../reference/weave-message-layer/codec.ts";
import { ANY_NODE, type Exchange, type Prologue, withLength } from "../../../reference/weave-message-layer/messages.ts";
import {
  content,
  deliveryDelayed,
  flowThrottle,
  statusReport,
} from "../../../reference/weave-message-layer/profiles.ts";
import type { Id } from "../../../reference/weave-message-layer/requirements.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { EMPTY_PACKET, TEST_KEY } from "./node/simulator.ts";

const keys = [TEST_KEY];
const options = { keys: [concat(TEST_KEY.aes, TEST_KEY.hmac)] };
const ENCRYPTED = { encryption: 1, keyIndex: TEST_KEY.index };
const FROM_DEVICE: Prologue = { version: 2, encryption: 0, id: 50, source: 2n, destination: 1n };
const ECHO = content("Echo Request", utf8("hello"));

function response(exchange: Partial<Exchange> = {}, prologue: Partial<Prologue> = {}): Uint8Array {
  const body = { ...content("Echo Response", ECHO.payload), id: 7, initiator: false, ...exchange };
  return writeMessage({ prologue: { ...FROM_DEVICE, ...prologue }, exchange: body }, { keys });
}

function request(exchange: Partial<Exchange> = {}, id: number = 10): Uint8Array {
  return response({ ...ECHO, initiator: true, ...exchange }, { id, source: 1n, destination: 2n });
}

function tunnel(prologue: Partial<Prologue>, packet: Uint8Array = EMPTY_PACKET): Uint8Array {
  return writeMessage({ prologue: { ...FROM_DEVICE, tunnel: true, ...prologue }, packet });
}

/** Messages a second apart. Those from node 1 go to the device. */
function talk(...messages: Uint8Array[]): Made {
  const dirOf = (bytes: Uint8Array): "to-device" | "from-device" =>
    bytes[bytes[1] < 0x10 ? 8 : 6] === 1 ? "to-device" : "from-device";
  return { transcript: messages.map((bytes, i) => ({ dir: dirOf(bytes), bytes, time: 1000 * i })) };
}

type Short<Full> = Full extends `weave-message-layer/${infer Name}` ? Name : never;

function broken(name: string, rule: Short<Id>, make: () => Made): Specimen<Id> {
  return { name, breaks: `weave-message-layer/${rule}`, make };
}

const RELIABLE = { reliable: true };
const BEGUN = { ...ECHO, initiator: true, reliable: true };

export const specimens: Specimen<Id>[] = [
  { name: "echo", make: () => response() },
  { name: "encrypted", make: () => ({ bytes: response({}, ENCRYPTED), options }) },
  { name: "stream", make: () => concat(withLength(response()), withLength(tunnel({}))) },
  { name: "status in TLV", make: () => response(content("Status Report", fromHex("15 240100 240211 18"))) },
  { name: "reliable exchange", make: () => talk(request(RELIABLE), response({ ack: 10 })) },
  {
    name: "forwarded onto a stream with R",
    make: () => talk(withLength(response()), withLength(response({ ...BEGUN, id: 8 }, { source: 3n }))),
  },
  {
    name: "ids that begin again after an Echo",
    make: () =>
      talk(request(RELIABLE), response({ ack: 10, ...RELIABLE }), request(RELIABLE, 11), response({ ack: 11 })),
  },
  {
    name: "ids that begin again for a late copy",
    make: () => {
      const unknown = request({ ...RELIABLE, profile: 9 });
      return talk(unknown, response({ ack: 10, profile: 9 }), unknown, response({ ...content("Null"), ack: 10 }));
    },
  },
  {
    name: "two peers with one exchange id, and a counter for each",
    make: () => {
      const other = response(BEGUN, { id: 20, source: 3n, destination: 2n });
      const sent = (dir: Direction, ...all: Uint8Array[]): TranscriptEntry[] => all.map((bytes) => ({ dir, bytes }));
      const answers = [response({ ack: 10 }), response({ ack: 20 }, { id: 5, destination: 3n })];
      return { transcript: [...sent("to-device", request(RELIABLE), other), ...sent("from-device", ...answers)] };
    },
  },
  broken("short prologue", "prologue/complete", () => response().subarray(0, 20)),
  broken("reserved bit", "prologue/reserved", () => response({}, { reserved: 1 })),
  broken("version 3", "prologue/version", () => response({}, { version: 3 })),
  broken("version 1 tunnel", "prologue/tunnel-version", () => tunnel({ version: 1 })),
  broken("from any node", "prologue/source-not-any", () => response({}, { source: ANY_NODE })),
  broken("to node 0", "prologue/unspecified", () => response({}, { destination: 0n })),
  broken(
    "falling id",
    "prologue/id-order",
    () => talk(request(RELIABLE), response({ ack: 10 }), response({}, { id: 49 })),
  ),
  broken("one id twice", "prologue/id-order", () => talk(request(RELIABLE), response({ ack: 10 }), response())),
  broken("short exchange", "exchange/complete", () => response().subarray(0, 27)),
  broken("exchange bits", "exchange/reserved-sent", () => response({ reserved: 0 })),
  broken(
    "drops other bits",
    "exchange/reserved-ignored",
    () => talk(request({ reserved: 0, id: 6 }, 9), request(), response()),
  ),
  broken("initiator drops I", "exchange/initiator-flag", () => talk(response(BEGUN), response({}, { id: 51 }))),
  broken("other exchange", "exchange/responder-id", () => talk(request(), response({ id: 8 }))),
  broken("responder sets I", "exchange/responder-flag", () => talk(request(), response({ initiator: true }))),
  broken(
    "reply to a third",
    "exchange/responder-destination",
    () => talk(request(), response({}, { destination: 3n })),
  ),
  broken("Null with content", "exchange/null-empty", () => response(content("Null", ECHO.payload))),
  broken("tunnel with a tail", "tunnel/ipv6", () => tunnel({}, concat(EMPTY_PACKET, [0]))),
  broken("tunnel to any node", "tunnel/destination", () => tunnel({ destination: ANY_NODE })),
  broken("large", "size/practical", () => response({ payload: new Uint8Array(1423) })),
  broken("stream cut short", "stream/length", () => withLength(response()).subarray(0, -1)),
  broken("R on a stream", "reliable/not-on-streams", () => talk(withLength(response(BEGUN)))),
  broken(
    "copy without its destination",
    "reliable/identical",
    () => talk(response(BEGUN), response(BEGUN, { destination: undefined })),
  ),
  broken("changed copy", "reliable/identical", () => talk(response(BEGUN), flip(response(BEGUN)))),
  broken(
    "copy after ACK",
    "reliable/stop",
    () => talk(response(BEGUN), request({ ...content("Null"), initiator: false, ack: 50 }), response(BEGUN)),
  ),
  broken("no ACK", "reliable/acknowledge", () => talk(request(RELIABLE), response())),
  broken("short status", "status/body", () => response(content("Status Report", new Uint8Array(2)))),
  broken("unreliable status", "status/reliable", () => talk(request(), response(statusReport(0, 0x11)))),
  broken("delay without a node", "delayed/body", () => response(content("Delivery Delayed", new Uint8Array(4)))),
  broken("reliable delay", "delayed/unreliable", () => response({ ...deliveryDelayed(5, 3n), ...RELIABLE })),
  broken("short throttle", "throttle/body", () => response(content("Flow Throttle", new Uint8Array(2)))),
  broken("reliable throttle", "throttle/unreliable", () => response({ ...flowThrottle(5), ...RELIABLE })),
  broken("encryption type 2", "encryption/type", () => response({}, { encryption: 2 })),
  broken("wrong code", "type-1/sent", () => ({ bytes: flip(response({}, ENCRYPTED)), options })),
];
