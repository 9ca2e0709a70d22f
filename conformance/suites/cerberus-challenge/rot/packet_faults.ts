/** Devices that get packets, timing or control messages wrong. */
import { COMMANDS, ErrorCode } from "../../../../reference/cerberus-challenge/messages.ts";
import { concat, concatAll, flip } from "../../../../reference/common/bytes.ts";
import { withPec } from "../../../../reference/mctp/binding.ts";
import { Control, CONTROL_TYPE, controlRequest } from "../../../../reference/mctp/control.ts";
import { fragment, type Packet } from "../../../../reference/mctp/packet.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { repacking, responding, rewiring, type Tamper } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();
const serial = { variant: "serial" };
/** In an SMBus packet that starts a message. */
const COMMAND_AT = 12;
const DISCOVERY_NOTIFY = 0x0d;

const each = (change: (packet: Packet, index: number) => Partial<Packet>): Tamper =>
  repacking((packets) => packets.map((packet, index) => ({ ...packet, ...change(packet, index) })));

const bodyOf = (packets: Packet[]): Uint8Array => concatAll(packets.map(({ payload }) => payload));

const control = (command: number, change: (response: Uint8Array) => Uint8Array | undefined): Tamper =>
  responding((response, request) =>
    request[0] === CONTROL_TYPE && request[2] === command ? change(response) : response
  );

/** Leaves out the packets that `drops` picks, as if they had not come. */
const deaf = (drops: (packet: Packet, held: number) => boolean): Tamper => ({
  port({ assembler }): void {
    const add = assembler.add.bind(assembler);
    assembler.add = (packet) => drops(packet, assembler.held) ? { length: 0 } : add(packet);
  },
});

function hangsAfterOverflow(): Tamper {
  const hung = new WeakSet<object>();
  return rewiring((sent, _, port) => {
    if (sent[0]?.[COMMAND_AT] === 0x7f && sent[0][COMMAND_AT + 1] === ErrorCode.messageOverflow) hung.add(port);
    return hung.has(port) ? [] : sent;
  });
}

export const faults: Fault<RotShape>[] = [
  tamper(
    "even-source",
    "cerberus-challenge/3.2/block-write",
    "leaves the low bit of its address byte clear",
    rewiring((sent) => sent.map((wire) => withPec(flip(wire.subarray(0, -1), 3)))),
  ),
  tamper(
    "pec-without-address",
    "cerberus-challenge/3.2/pec",
    "leaves the address out of its PEC",
    rewiring((sent) => sent.map((wire) => concat([wire[0]], withPec(wire.subarray(1, -1))))),
  ),
  tamper(
    "unescaped-flag",
    "mctp/DSP0253/frame",
    "does not escape 7E in a long response",
    rewiring((sent) =>
      sent.map((wire) =>
        sent.length > 2 && wire[7] === 0x7d ? concat(wire.subarray(0, 7), [0x7e], wire.subarray(9)) : wire
      )
    ),
    serial,
  ),
  tamper(
    "inverted-checksum",
    "mctp/DSP0253/checksum",
    "inverts its checksum, as HDLC does",
    rewiring((sent) => sent.map((wire) => flip(flip(wire, -2, 0xff), -3, 0xff))),
    serial,
  ),
  tamper(
    "reserved-version-bits",
    "cerberus-challenge/3.4/header-version",
    "sets a reserved bit of the header",
    each(() => ({ version: 0x11 })),
  ),
  tamper("tag-zero", "cerberus-challenge/3.4/reply-tag", "answers everything under tag 0", each(() => ({ tag: 0 }))),
  tamper(
    "reply-to-null",
    "cerberus-challenge/3.4/reply-eids",
    "answers to the null id",
    each(() => ({ destination: 0 })),
  ),
  tamper(
    "sequence-stuck",
    "cerberus-challenge/3.4/sequence",
    "stops counting at 3",
    each((_, index) => ({ sequence: Math.min(index, 3) })),
  ),
  tamper(
    "empty-last-packet",
    "cerberus-challenge/3.2/payload",
    "ends a full packet's message with an empty one",
    repacking((packets) => {
      const last = packets.at(-1)!;
      if (last.payload.length < 64) return packets;
      return [...packets.with(-1, { ...last, eom: false }), {
        ...last,
        som: false,
        sequence: (last.sequence + 1) % 4,
        payload: new Uint8Array(0),
      }];
    }),
  ),
  tamper(
    "short-middle-packet",
    "mctp/DSP0236/equal-sizes",
    "sends a short middle packet",
    each(({ payload, eom }, index) => index === 1 && !eom ? { payload: payload.subarray(1) } : {}),
  ),
  tamper(
    "small-packets",
    "mctp/DSP0236/baseline",
    "sends packets of 32 bytes",
    repacking((packets) => fragment({ ...packets[0], body: bodyOf(packets) }, 32)),
  ),
  tamper(
    "no-assembly",
    "cerberus-challenge/3.5.4/assembly",
    "takes only messages of one packet",
    deaf(({ som }) => !som),
  ),
  tamper(
    "assumes-sequence-zero",
    "mctp/DSP0236/first-sequence",
    "takes only messages that start at 0",
    deaf(({ som, sequence }) => som && sequence !== 0),
  ),
  tamper("no-restart", "mctp/DSP0236/restart", "takes a second start for a continuation", {
    port({ assembler }): void {
      const add = assembler.add.bind(assembler);
      assembler.add = (packet) => add({ ...packet, som: packet.som && assembler.held === 0 });
    },
  }),
  waive("cerberus-challenge/3.4/null-eid"),
  tamper(
    "drops-reset-counter",
    "cerberus-challenge/3.5.6/response",
    "is silent at Reset Counter",
    responding((response) => response[4] === COMMANDS.resetCounter.code ? undefined : response),
  ),
  tamper(
    "discovery-notify",
    "cerberus-challenge/3.1/response-only",
    "sends Discovery Notify",
    repacking((
      packets,
    ) => [...packets, ...fragment({ ...packets[0], owner: true, body: controlRequest(DISCOVERY_NOTIFY, 0) })]),
  ),
  tamper("slow", "cerberus-challenge/3.1/timeout", "takes 200 ms over everything", { delay: () => 200 }),
  tamper("slow-csr", "cerberus-challenge/3.1/timeout", "signs its CSR only when asked, which takes 400 ms", {
    delay: (wire) => wire[COMMAND_AT] === COMMANDS.exportCsr.code ? 400 : 0,
  }),
  tamper("slow-key-exchange", "cerberus-challenge/3.1/crypto-timeout", "takes 1.2 s over a key exchange", {
    delay: (wire) => wire[COMMAND_AT] === COMMANDS.keyExchange.code ? 1200 : 0,
  }),
  tamper("slow-signature", "cerberus-challenge/3.1/crypto-timeout", "takes 1.2 s to sign, and advertises 1 s", {
    delay: (wire) => wire[COMMAND_AT] === COMMANDS.challenge.code ? 1200 : 0,
  }),

  waive("cerberus-challenge/3.2/bad-pec"),
  waive("cerberus-challenge/3.2/missing-pec"),
  waive("mctp/DSP0253/bad-checksum", serial),
  waive("mctp/DSP0236/no-start"),
  waive("cerberus-challenge/6.5/transport-codes"),
  waive("mctp/DSP0236/sequence-gap"),
  waive("mctp/DSP0236/uneven-packet"),
  tamper(
    "hangs-after-overflow",
    "cerberus-challenge/3.5/overflow",
    "hangs after a message that is too long",
    hangsAfterOverflow(),
  ),
  waive("mctp/DSP0236/other-version"),
  waive("mctp/DSP0236/stray-response"),
  waive("mctp/DSP0236/other-eid"),
  waive("mctp/DSP0236/other-type"),

  tamper(
    "no-version-support",
    "cerberus-challenge/3.3/control-commands",
    "lacks Get MCTP Version Support",
    control(Control.getVersions, (response) => concat(response.subarray(0, 3), [5])),
  ),
  tamper(
    "long-control",
    "cerberus-challenge/3.5/control-size",
    "lists 70 message types",
    control(Control.getMessageTypes, (response) => concat(response.subarray(0, 4), [70], new Uint8Array(70))),
  ),
  tamper(
    "instance-zero",
    "mctp/DSP0236/control-header",
    "does not repeat the instance id",
    control(Control.getVersions, (response) => response.with(1, 0)),
  ),
  tamper(
    "short-get-eid",
    "mctp/DSP0236/control-layout",
    "leaves the medium byte out",
    control(Control.getEid, (response) => response.subarray(0, -1)),
  ),
  waive("mctp/DSP0236/control-unsupported"),
  tamper(
    "surplus-after-failure",
    "mctp/DSP0236/control-failure",
    "adds a byte to a failure",
    responding((response) => response[0] === CONTROL_TYPE && response[3] ? concat(response, [0xff]) : response),
  ),
  tamper(
    "no-vendor-support",
    "cerberus-challenge/3.1/vendor-support",
    "is silent about its vendor",
    control(Control.getVendorSupport, () => undefined),
  ),
  tamper(
    "little-endian-set",
    "cerberus-challenge/6/vendor-support",
    "gives its command set little-endian",
    control(Control.getVendorSupport, (response) => concat(response.subarray(0, -2), [4, 0])),
  ),
  tamper("other-platform-eid", "cerberus-challenge/3.6/platform-eid", "has the id 0C", {
    rot: (rot) => void (rot.eid = 0x0c),
  }, { variant: "platform" }),
  waive("cerberus-challenge/3.6/set-eid"),
  waive("mctp/DSP0236/reserved-eid"),
];
