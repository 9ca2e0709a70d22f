import { formatName } from "../../../../reference/ccnx-messages/name.ts";
import { type Edition, HASH, ORGANISATION, type PacketType } from "../../../../reference/ccnx-messages/numbers.ts";
import { type Packet, packetFramer, withoutHeader, writePacket } from "../../../../reference/ccnx-messages/messages.ts";
import { readPacket } from "../../../../reference/ccnx-messages/read.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import type { Link } from "../../../../transports/link.ts";
import { type Fault, faultMakers, type Rewrite, rewritten } from "../../../engine/mod.ts";
import { SYNC } from "./driver.ts";
import type { ForwarderShape } from "./shape.ts";

/** Gives what passes in the packet's place: null for nothing, and undefined for the packet as it is. */
type Change = (packet: Packet) => Uint8Array | null | undefined;

export interface Tamper {
  incoming?: Change;
  outgoing?: Change;
  /** Changes each read of a stream, before packets are found in it. */
  reads?: Rewrite;
  /** A route that it has by mistake. */
  route?(prefix: string): string;
}

export function tampered(link: Link, tamper: Tamper | undefined, edition: Edition): Link {
  if (!tamper) return link;
  if (tamper.reads) return rewritten(link, { incoming: tamper.reads });
  const rewrite = (change: Change | undefined): Rewrite => ({ bytes }) => {
    const packet = readPacket(bytes, UNJUDGED, edition);
    // One kind of name is spared, or no test would get far enough to name the fault.
    const changed = packet && !formatName(packet.name ?? []).endsWith(`/${SYNC}`) ? change?.(packet) : undefined;
    return changed === null ? [] : changed && { bytes: changed };
  };
  return rewritten(link, {
    framer: packetFramer,
    incoming: rewrite(tamper.incoming),
    outgoing: rewrite(tamper.outgoing),
  });
}

const { waive, tamper } = faultMakers<ForwarderShape>();

function sends(type: PacketType, change: Change): Tamper {
  return { outgoing: (packet) => packet.type === type ? change(packet) : undefined };
}

function setsByte(type: PacketType, at: number, value: (old: number) => number): Tamper {
  return sends(type, ({ bytes }) => bytes.with(at, value(bytes[at])));
}

function drops(condition: (packet: Packet) => boolean): Tamper {
  return { incoming: (packet) => condition(packet) ? null : undefined };
}

const NO_HALF_HASH = drops(({ hashRestriction: hash }) => hash?.[1] === 2 && hash.length < 64);

export const faults: Fault<ForwarderShape>[] = [
  tamper("inner-length", "ccnx-messages/3/nesting", "miscounts a header", setsByte("object", 11, () => 9)),
  tamper(
    "runt",
    "ccnx-messages/3.2/fixed-header",
    "cuts objects short",
    sends("object", ({ bytes }) => bytes.subarray(0, 6)),
  ),
  tamper("version-0", "ccnx-messages/3.2/version", "sends version 0", setsByte("interest", 0, () => 0)),
  tamper(
    "headers-only",
    "ccnx-messages/3.2/header-length",
    "leaves the fixed header out of HeaderLength",
    setsByte("interest", 7, (n) => n - 8),
  ),
  tamper(
    "padded",
    "ccnx-messages/3.2/packet-length",
    "pads its datagrams",
    sends("object", ({ bytes }) => concat(bytes, [0])),
  ),
  tamper("one-per-read", "ccnx-messages/3.2/packet-length", "takes each read for one packet", {
    reads: ({ bytes }) => packetFramer(bytes) ? { bytes: bytes.subarray(0, packetFramer(bytes)) } : undefined,
  }, { variant: "stream" }),
  tamper(
    "object-as-interest",
    "ccnx-messages/3.2/message-type",
    "gives objects the Interest's type",
    setsByte("object", 1, () => 0),
  ),
  tamper("type-3", "ccnx-messages/4.1/packet-type", "gives objects type 3", setsByte("object", 1, () => 3)),
  tamper(
    "dirty-reserved",
    "ccnx-messages/3.2.1/reserved",
    "leaves 0xFF in Reserved",
    setsByte("interest", 5, () => 0xff),
  ),
  tamper("interest-flags", "ccnx-messages/3.2.1/flags", "sets flags of its own", setsByte("interest", 6, () => 0x11)),
  tamper("object-flags", "ccnx-messages/3.2.2/flags", "sets flags of its own", setsByte("object", 6, () => 0x11)),
  tamper(
    "re-encodes",
    "ccnx-messages/3.1/intact",
    "writes objects afresh from the fields that it knows",
    sends("object", (packet) => writePacket({ ...packet, messageHash: undefined })),
  ),
  tamper(
    "keeps-hops",
    "ccnx-messages/3.2.1.1/decrement",
    "leaves HopLimit as it was",
    setsByte("interest", 4, (n) => n + 1),
  ),
  waive("ccnx-messages/3.2.1.1/last-hop"),
  waive("ccnx-messages/3.2.1.1/zero"),
  tamper(
    "bare-return",
    "ccnx-messages/3.2.3/unchanged",
    "returns an Interest without its headers",
    sends("return", (p) => withoutHeader(p, 1)),
  ),
  tamper(
    "spent-return",
    "ccnx-messages/3.2.3.1/hop-limit",
    "returns the lowered HopLimit",
    setsByte("return", 4, (n) => n - 1),
  ),
  tamper(
    "code-in-flags",
    "ccnx-messages/3.2.3.2/flags",
    "sets a flag in returns",
    sends("return", ({ bytes }) => flip(bytes, 6)),
  ),
  tamper("no-code", "ccnx-messages/3.2.3.3/not-zero", "sets no return code", setsByte("return", 5, () => 0)),
  tamper("own-code", "ccnx-messages/4.2/return-code", "has return codes of its own", setsByte("return", 5, () => 0x80)),
  tamper("wrong-code", "rfc8569/10.3.1/no-route", "says Path Error for no route", setsByte("return", 5, () => 4)),
  tamper(
    "lifetime-first",
    "ccnx-messages/3.4/unordered",
    "wants the lifetime first",
    drops(({ bytes }) => bytes[7] > 8 && (bytes[8] << 8 | bytes[9]) === ORGANISATION),
  ),
  waive("ccnx-messages/3.4.1/pending"),
  tamper(
    "dead-on-arrival",
    "ccnx-messages/3.4.1/zero",
    "takes lifetime 0 as expired",
    drops(({ lifetime }) => lifetime === 0),
  ),
  waive("ccnx-messages/3.4.3/egress"),
  waive("rfc8569/9/name"),
  waive("rfc8569/9/nameless"),
  waive("ccnx-messages/3.6.2.1.1/match"),
  waive("ccnx-messages/3.6.2.1.2/match"),
  tamper(
    "no-hashes",
    "ccnx-messages/3.3.3/sha-256",
    "drops hash restrictions",
    drops((p) => p.hashRestriction !== undefined),
  ),
  tamper("whole-hashes", "ccnx-messages/3.3.3/truncation", "knows only whole SHA-512", NO_HALF_HASH),
  tamper("whole-message-hash", "ccnx-messages/3.4.3/left-bytes", "compares all of Message Hash", NO_HALF_HASH),
  waive("rfc8569/2.4.5/consumed"),
  waive("rfc8569/2.4.2/every-face"),
  waive("rfc8569/2.4.2/similar-only"),
  waive("rfc8569/2.4.2/repeat"),
  tamper("text-prefix", "rfc8569/2.4.4/prefix", "matches prefixes as text", { route: (prefix) => `${prefix}x` }),
  waive("rfc8569/2.4.4/not-back"),
  waive("ccnx-messages/3.4.2/expiry-wins"),
  waive("ccnx-messages/3.6.2.2.2/expired"),
  waive("rfc8569/2.4.3/requested"),
  waive("rfc8569/2.4.3/hash"),
  waive("rfc8569/2.4.3/key-id"),
  waive("rfc8569/2.4.3/key-hash"),
  waive("rfc8569/2.4.3/match"),
  waive("rfc8569/4/expired"),
  waive("rfc8569/2.4.2/further"),
  waive("rfc8569/2.4.2/extend"),
  waive("rfc8569/2.4.4/longest"),
  waive("rfc8569/2.4.5/expected-hop"),
  waive("rfc8569/2.4.5/one-copy"),
  waive("rfc8569/10/one-hop"),
  waive("rfc8569/10.3/sender"),
  waive("rfc8569/10.3/other-path"),
  tamper("key-id-value", "ccnx-messages/3.6.2.1.1/match", "compares a KeyId without its hash type", {
    incoming({ bytes, validation }): Uint8Array | undefined {
      const keyId = validation?.keyId;
      return keyId?.[1] === HASH.sha512 ? bytes.with(keyId.byteOffset - bytes.byteOffset + 1, HASH.sha256) : undefined;
    },
  }),
];
