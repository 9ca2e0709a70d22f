/** For each rule that the verifier checks, a recording that breaks it. */
import { concat, flip, fromHex } from "../../../reference/common/bytes.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import { DEFAULT_BINDING } from "../../../reference/spinel/binding.ts";
import { about, type Body, command, statusIs, withHeader } from "../../../reference/spinel/frame.ts";
import { delimit, encodeHdlc, withFcs } from "../../../reference/spinel/hdlc.ts";
import { EXPERIMENTAL, Status } from "../../../reference/spinel/numbers.ts";
import { pack } from "../../../reference/spinel/packing.ts";
import type { PropertyName } from "../../../reference/spinel/properties.ts";
import type { Id } from "../../../reference/spinel/requirements.ts";
import { encodeSpi, type SpiFrame } from "../../../reference/spinel/spi.ts";
import type { Specimen } from "../../engine/mod.ts";

const sent = (bytes: Uint8Array): TranscriptEntry => ({ dir: "to-device", bytes });
const received = (bytes: Uint8Array): TranscriptEntry => ({ dir: "from-device", bytes });
const host = (body: ArrayLike<number>, tid = 0, flag?: number): TranscriptEntry =>
  sent(encodeHdlc(withHeader(body, { tid, flag })));
const ncp = (body: ArrayLike<number>, tid = 0, flag?: number): TranscriptEntry =>
  received(encodeHdlc(withHeader(body, { tid, flag })));
const is = (name: PropertyName, value: string): TranscriptEntry[] => [ncp(about("IS", name, fromHex(value)))];
const exchange = (request: ArrayLike<number>, reply: Body): TranscriptEntry[] => [host(request, 1), ncp(reply, 1)];

const NOOP = command("NOOP");
const OK = statusIs(Status.OK);
const ITEM = fromHex("0102030405060708c4");
const list = (name: "INSERT" | "REMOVE" | "INSERTED" | "REMOVED", withLength = false): Body =>
  about(name, "MAC_WHITELIST", withLength ? pack("d", [ITEM]) : ITEM);
const OTHER_PROPERTY = about("IS", "PHY_TX_POWER", [0]);

function transaction(slave: Partial<SpiFrame>): TranscriptEntry[] {
  const half = (frame: Partial<SpiFrame>): Uint8Array => encodeSpi({ crc: true, ...frame }, DEFAULT_BINDING, 16);
  return [sent(half({ recvLen: 9 })), received(half({ data: withHeader(OK, {}), ...slave }))];
}

const SOUND = [...exchange(NOOP, OK), ...is("PHY_CHAN", "0b"), ...is("PHY_FREQ", "88b22400")];

const BROKEN: Partial<Record<Id, TranscriptEntry[]>> = {
  "spinel/2/frame": [ncp([])],
  "spinel/2.1.1/flag": [ncp(OK, 0, 0b11)],
  "spinel/2.1.1/other-flag": [host(NOOP, 1, 0b11), ncp(OK, 1)],
  "spinel/2.1.3/reply-tid": [host(NOOP, 2), ...exchange(NOOP, OK)],
  "spinel/2.1.3/unsolicited-tid": [...exchange(NOOP, OK), ncp(OTHER_PROPERTY, 7)],
  "spinel/2.1.4/payload": [ncp(command("HBO_DROP", 1).subarray(0, 3))],
  "spinel/3.1/boolean": is("PHY_ENABLED", "02"),
  "spinel/3.1/string": is("NET_NETWORK_NAME", "6162"),
  "spinel/3.2/shortest": is("INTERFACE_VENDOR_ID", "8100"),
  "spinel/3.2/three-bytes": is("INTERFACE_VENDOR_ID", "80808001"),
  "spinel/3.2/overlong": exchange(fromHex("02a5808000"), OTHER_PROPERTY),
  "spinel/4/direction": [ncp(NOOP)],
  "spinel/4.1/noop": exchange(NOOP, statusIs(Status.FAILURE)),
  "spinel/4.1/empty": [host(concat(NOOP, [1]))],
  "spinel/4.2/empty": [host(concat(command("RESET"), [1]))],
  "spinel/4.2/software-cause": [...exchange(NOOP, OK), host(command("RESET")), ncp(statusIs(Status.RESET_POWER_ON))],
  "spinel/4.3/get": exchange(about("GET", "PHY_CHAN"), OTHER_PROPERTY),
  "spinel/4.5/no-length": [host(list("INSERT", true))],
  "spinel/4.6/no-length": [host(list("REMOVE", true))],
  "spinel/4.8/inserted": exchange(list("INSERT"), list("REMOVED")),
  "spinel/4.8/no-length": exchange(list("INSERT"), list("INSERTED", true)),
  "spinel/4.9/removed": exchange(list("REMOVE"), list("INSERTED")),
  "spinel/4.9/no-length": exchange(list("REMOVE"), list("REMOVED", true)),
  "spinel/5.5/values": is("HWADDR", "010203"),
  "spinel/5.5.2/major": is("PROTOCOL_VERSION", "0501"),
  "spinel/5.5.3/format": is("NCP_VERSION", "3100"),
  "spinel/5.5.4/type": is("INTERFACE_TYPE", "01"),
  "spinel/5.5.7/count": is("INTERFACE_COUNT", "02"),
  "spinel/5.6/values": is("STREAM_NET", "ff0060"),
  "spinel/5.7/values": is("PHY_FREQ", "01"),
  "spinel/5.7.4/frequency": [...is("PHY_CHAN", "1a"), ...is("PHY_FREQ", "00000000")],
  "spinel/5.8/values": is("MAC_PROMISCUOUS_MODE", "03"),
  "spinel/5.9/values": is("NET_ROLE", "09"),
  "spinel/5.10/values": is("IPV6_LL_ADDR", "fe80"),
  "spinel/5.11/values": is("DEBUG_NCP_LOG_LEVEL", "08"),
  "spinel/6/mirror": exchange(about("SET", "PHY_CHAN", [11]), OTHER_PROPERTY),
  "spinel/6/experimental": [ncp(statusIs(EXPERIMENTAL))],
  "spinel/7.2/values": is("THREAD_RLOC16", "01"),
  "spinel/9.2/values": is("HBO_MEM_MAX", "0000"),
  "spinel/10.1/values": is("JAM_DETECT_WINDOW", "00"),
  "spinel/11.1/values": is("GPIO_CONFIG", "0900"),
  "spinel/12.1/values": is("TRNG_128", "00112233"),
  "spinel/A.1.2/fcs": [...exchange(NOOP, OK), received(delimit(flip(withFcs(withHeader(OK, {})))))],
  "spinel/A.1.2/discard": [...exchange(NOOP, OK), sent(delimit(flip(withFcs(fromHex("8200"))))), ncp(OK, 2)],
  "spinel/A.1.2/escape": [received(delimit(withFcs(withHeader(about("IS", "PHY_CHAN", [0x11]), {})), [0x7e, 0x7d]))],
  "spinel/A.2.1/pattern": [...transaction({}), ...transaction({ pattern: 0b11 })],
  "spinel/A.2.1/reserved-zero": transaction({ reserved: 1 }),
  "spinel/A.2.1/crc": [...transaction({}), ...transaction({ crcGood: false })],
};

/** Those in which the host is the one at fault. */
const OF_HOSTS: readonly Id[] = [
  "spinel/4.1/empty",
  "spinel/4.2/empty",
  "spinel/4.5/no-length",
  "spinel/4.6/no-length",
];

function specimen(transcript: TranscriptEntry[], breaks?: Id): Specimen<Id> {
  const side = breaks && OF_HOSTS.includes(breaks) ? "host" : "device";
  const name = breaks?.replace("spinel/", "") ?? "sound";
  return { name, breaks, make: () => ({ transcript, options: { edition: "draft-00", side } }) };
}

export const specimens: Specimen<Id>[] = [
  specimen(SOUND),
  ...Object.entries(BROKEN).map(([breaks, transcript]) => specimen(transcript, breaks as Id)),
];
