import { concat, flip, fromHex } from "../../../reference/common/bytes.ts";
import { type Id, idOf, type ShortId } from "../../../reference/sat-session-protocol/requirements.ts";
import { ADMINISTRATIVE, writePacket } from "../../../reference/sat-session-protocol/secured_packet.ts";
import { toSms } from "../../../reference/sat-session-protocol/sms.ts";
import type { Made, Specimen } from "../../engine/mod.ts";

const CONNECT = "01 01 08 000000 000000";
const REPLY = fromHex("20 10 01 01 aa");
const KEY = fromHex("0123456789abcdeffedcba9876543210");
const secured = (): Uint8Array => writePacket(REPLY, { spi: ADMINISTRATIVE, kid: KEY, counter: 0x32 });
const chain = (): Uint8Array[] => toSms(writePacket(concat(fromHex("20 10 01 81 c8"), new Uint8Array(200))), 1);
const sent = (frames: Uint8Array[]): Made => ({ transcript: frames.map((bytes) => ({ dir: "from-device", bytes })) });

/** Messages in turn, the first of them to the device. Both sides are judged. */
function talk(...messages: string[]): Made {
  return {
    transcript: messages.map((hex, i) => ({ dir: i % 2 ? "from-device" : "to-device", bytes: fromHex(hex) })),
    options: { side: "both" },
  };
}

function broken(name: string, rule: ShortId, made: string | (() => Made)): Specimen<Id> {
  return { name, breaks: idOf(rule), make: typeof made === "string" ? () => fromHex(made) : made };
}

export const specimens: Specimen<Id>[] = [
  { name: "session", make: () => talk(CONNECT + "02 00 01 01 aa", "10 08 10 00 20 10 01 01 bb", "07 10 09 10") },
  { name: "a browser's side alone", make: () => sent([CONNECT, "02 10 01 01 aa"].map(fromHex)) },
  { name: "stream", make: () => fromHex("0002 0710 0003 051000") },
  { name: "administrative packet", make: () => ({ bytes: secured(), options: { keys: [KEY] } }) },
  { name: "chain", make: () => sent(chain()) },
  broken("GET from the server", "6/sender", () => talk(CONNECT, "10 08 10 00 02 10 01 01 aa")),
  broken("short value", "7/complete", "02 10 01 05 aa"),
  broken("reserved protocol", "8.3/reserved", "01 04 08 000000 000000"),
  broken("indefinite TPS", "8.5.1/ber", "02 10 01 80 aa"),
  broken("empty value", "8.5.2/not-empty", "02 10 01 00"),
  broken("guessed session", "9.1/handshake", () => talk(CONNECT + "02 10 01 01 aa", "10 08 11 00")),
  broken("card's id from a gateway", "8.1/direction", () => talk(CONNECT + "02 00 01 01 aa", "10 08 90 00")),
  broken(
    "REPLY in another session",
    "9.3.5/transaction",
    () => talk(CONNECT + "02 00 01 01 aa", "10 08 10 00 20 11 01 01 bb"),
  ),
  broken("DISCONNECT after CONNECT", "9.1.1/followers", CONNECT + "05 10 00"),
  broken("other connection", "9.1.2/connection-id", () => talk(CONNECT, "10 09 10 00")),
  broken("PAUSE after RESUME", "9.1.4/followers", "09 10 07 10"),
  broken("unasked DATA_RSP", "9.3.2/transaction", () => talk(CONNECT, "10 08 10 00 80 10 01 01 aa")),
  broken("unasked REPLY", "9.3.5/transaction", () => talk(CONNECT, "10 08 10 00 20 10 01 01 aa")),
  broken("code 3", "13/command", "03 10"),
  broken("cause 0x87", "13/status", "05 10 87"),
  broken("session 0", "8.1/not-zero", "10 08 00 00"),
  broken("DATA_RSP to a GET", "14.5/response", () => talk(CONNECT + "02 00 01 01 aa", "10 08 10 00 80 10 01 01 bb")),
  broken("wrong CPL", "18.2/packet", () => flip(writePacket(REPLY), 1)),
  broken("wrong checksum", "18.2/checksum", () => ({ bytes: flip(secured()), options: { keys: [KEY] } })),
  broken("other TAR", "18.3/tar", () => flip(writePacket(REPLY), 7)),
  broken("proof of receipt", "18.4/no-receipt", () => flip(writePacket(REPLY), 4)),
  broken("short first part", "18.5/full-parts", () => sent([chain()[0].subarray(0, -1), concat(chain()[1], [0])])),
];
