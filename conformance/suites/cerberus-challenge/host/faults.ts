import {
  type CommandName,
  COMMANDS,
  KeyType,
  type RequestOf,
} from "../../../../reference/cerberus-challenge/messages.ts";
import { encodeMessage, request } from "../../../../reference/cerberus-challenge/header.ts";
import type { Host } from "../../../../reference/cerberus-challenge/mod.ts";
import { seal } from "../../../../reference/cerberus-challenge/sealing.ts";
import { Session } from "../../../../reference/cerberus-challenge/session.ts";
import { fixedKey } from "../../../../reference/cerberus-challenge/pki.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { type Certificate, parseCertificate, sameName } from "../../../../reference/common/x509/mod.ts";
import { withPec } from "../../../../reference/mctp/binding.ts";
import { BROADCAST_EID, fragment, type Packet } from "../../../../reference/mctp/packet.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { HostShape } from "./shape.ts";

type Change = HostShape["tamper"];

const { waive, tamper } = faultMakers<HostShape>();
const serial = { variant: "serial" };

/** Changes the wire of each challenge, by which time the host has shown what it is. */
const wiring = (change: (wire: Uint8Array) => Uint8Array): Change => (host) => {
  const wrap = host.wrap.bind(host);
  host.wrap = (packet) => packet.payload[4] === COMMANDS.challenge.code ? change(wrap(packet)) : wrap(packet);
};

/** Changes the packets of one command. */
const packing = (name: CommandName, change: (packets: Packet[], body: Uint8Array) => Packet[]): Change => (host) => {
  const packets = host.packets.bind(host);
  host.packets = (body, ...more) =>
    body[4] === COMMANDS[name].code ? change(packets(body, ...more), body) : packets(body, ...more);
};

const heading = (change: Partial<Packet>): Change =>
  packing("challenge", (packets) => packets.map((packet) => ({ ...packet, ...change })));

const bodying = (name: CommandName, change: (body: Uint8Array) => Uint8Array): Change =>
  packing(name, ([first], body) => fragment({ ...first, body: change(body) }));

const offering = (change: Partial<RequestOf<"capabilities">>): Change => (host) => {
  const offerOf = host.offerOf.bind(host);
  host.offerOf = (...sizes) => ({ ...offerOf(...sizes), ...change });
};

/** Does something more, once it has negotiated. */
const also = (extra: (host: Host) => Promise<unknown>): Change => (host) => {
  const negotiate = host.negotiate.bind(host);
  host.negotiate = async (...sizes) => {
    const capabilities = await negotiate(...sizes);
    await extra(host);
    return capabilities;
  };
};

const sending = (body: () => Uint8Array): Change => also((host) => host.attempt(host.packets(body())));

const syncing = (under: (session: Session) => Session | undefined): Change => (host) => {
  const sync = host.sync.bind(host);
  host.sync = (session, number) => sync(under(session!), number);
};

export const faults: Fault<HostShape>[] = [
  tamper(
    "even-source",
    "cerberus-challenge/3.2/block-write",
    "leaves the low bit of its address byte clear",
    wiring((wire) => withPec(flip(wire.subarray(0, -1), 3))),
  ),
  tamper("no-pec", "cerberus-challenge/3.2/pec", "sends no PEC", wiring((wire) => wire.subarray(0, -1))),
  tamper(
    "unescaped-flag",
    "mctp/DSP0253/frame",
    "does not escape 7E",
    wiring((wire) => concat(wire.subarray(0, 7), [0x7e], wire.subarray(9))),
    serial,
  ),
  tamper(
    "inverted-checksum",
    "mctp/DSP0253/checksum",
    "inverts its checksum",
    wiring((wire) => flip(flip(wire, -2, 0xff), -3, 0xff)),
    serial,
  ),
  tamper("version-zero", "cerberus-challenge/3.4/header-version", "sends header version 0", heading({ version: 0 })),
  tamper("no-tag-owner", "cerberus-challenge/3.4/tag-owner", "leaves TO clear", heading({ owner: false })),
  tamper(
    "broadcasts",
    "cerberus-challenge/3.4/no-broadcast",
    "broadcasts its challenge",
    heading({ destination: BROADCAST_EID }),
  ),
  tamper(
    "empty-packet",
    "cerberus-challenge/3.2/payload",
    "probes with an empty packet",
    sending(() => new Uint8Array(0)),
  ),
  tamper(
    "long-control",
    "cerberus-challenge/3.5/control-size",
    "pads a control request to 70 bytes",
    also((host) => host.control(2, ...new Uint8Array(67))),
  ),
  tamper(
    "sequence-zero",
    "cerberus-challenge/3.4/sequence",
    "numbers every packet 0",
    packing("keyExchange", (packets) => packets.map((packet) => ({ ...packet, sequence: 0 }))),
  ),
  tamper(
    "long-last-packet",
    "mctp/DSP0236/equal-sizes",
    "makes its last packet the longest",
    packing(
      "challenge",
      (
        [one],
        body,
      ) => [{ ...one, eom: false, payload: body.subarray(0, 8) }, {
        ...one,
        som: false,
        sequence: 1,
        payload: body.subarray(8),
      }],
    ),
  ),
  tamper(
    "small-packets",
    "mctp/DSP0236/baseline",
    "sends packets of 32 bytes",
    packing("challenge", ([first], body) => fragment({ ...first, body }, 32)),
  ),
  tamper(
    "own-packet-size",
    "cerberus-challenge/6.7/packet-size",
    "ignores the device's packet size",
    also((host) => Promise.resolve(host.maxPacket = 247)),
  ),
  tamper(
    "own-message-size",
    "cerberus-challenge/6.7/message-size",
    "ignores the device's message size",
    sending(() => encodeMessage(request("updateFirmware", { data: new Uint8Array(2000) }))),
  ),
  tamper(
    "pipelines",
    "cerberus-challenge/3.1/synchronous",
    "sends its first request twice without waiting",
    packing("capabilities", (packets) => [...packets, ...packets]),
  ),
  tamper(
    "no-command",
    "cerberus-challenge/6.1/header",
    "sends a header with no command",
    sending(() => Uint8Array.of(0x7e, 0x14, 0x14, 0)),
  ),
  tamper(
    "old-sequence-field",
    "cerberus-challenge/6.1/reserved",
    "uses the reserved header bits",
    bodying("challenge", (body) => body.with(3, 1)),
  ),
  tamper(
    "long-challenge",
    "cerberus-challenge/6.4/request-layout",
    "sends a challenge of 35 bytes",
    bodying("challenge", (body) => concat(body, [0])),
  ),
  tamper(
    "reserved-in-challenge",
    "cerberus-challenge/6.15/reserved",
    "uses the challenge's reserved byte",
    bodying("challenge", (body) => body.with(6, 1)),
  ),
  tamper(
    "left-aligned-sealing",
    "cerberus-challenge/6.53/padding",
    "puts the unused bytes of a sealing last",
    also((host) => {
      const registers = [concat(new Uint8Array(32).fill(1), new Uint8Array(32))];
      return host.unseal(seal(fixedKey("alias"), host.environment.random, { registers }).sealed);
    }),
  ),
  tamper("tiny-packets", "cerberus-challenge/6.7/limits", "offers packets of 32 bytes", offering({ maxPacket: 32 })),
  tamper("reserved-mode", "cerberus-challenge/6.7/reserved", "offers the reserved mode", offering({ mode: 0xd7 })),
  tamper(
    "small-messages",
    "cerberus-challenge/6.7/master-size",
    "takes messages of 1024 bytes",
    offering({ maxMessage: 1024 }),
  ),
  tamper(
    "challenge-first",
    "cerberus-challenge/5.1.1/order",
    "challenges before it asks for digests",
    also((host) => host.challenge()),
  ),
  tamper(
    "fixed-rn1",
    "cerberus-challenge/5.1.1/fresh-rn1",
    "always sends the same nonce",
    (host) => void (host.challenge = host.challenge.bind(host, new Uint8Array(32))),
  ),
  waive("cerberus-challenge/5.2/announce"),
  tamper(
    "static-key",
    "cerberus-challenge/5.2.1/ephemeral",
    "always uses one ephemeral key",
    (host) => void (host.ephemeralKey = () => fixedKey("stranger")),
  ),
  tamper(
    "keys-swapped",
    "cerberus-challenge/5.2.1/session-key",
    "encrypts with its MAC key",
    syncing(({ key, macKey, hash }) => new Session("host", macKey, key, hash)),
  ),
  tamper(
    "fixed-iv",
    "cerberus-challenge/6.1.1/unique-iv",
    "uses one vector twice",
    syncing(({ key, macKey, hash }) => new Session("host", key, macKey, hash)),
  ),
  tamper("sync-in-clear", "cerberus-challenge/6.17/encrypted", "sends Session Sync in clear", syncing(() => undefined)),
  tamper(
    "pairs-in-clear",
    "cerberus-challenge/5.3.1/encrypted",
    "sends a pairing request in clear",
    also((host) => host.ask("keyExchange", { keyType: KeyType.pairing, data: concat([32, 0], new Uint8Array(32)) })),
  ),
  waive("cerberus-challenge/8.7.7/poll", { variant: "legacy" }),

  tamper(
    "no-challenge",
    "cerberus-challenge/5.1.1/accept",
    "gives up on every device",
    (host) => void (host.challenge = () => host.channel.unusable("It gives up.")),
  ),
  waive("cerberus-challenge/3.5.4/assembly"),
  waive("cerberus-challenge/5.1/verify-chain"),
  tamper(
    "trusts-by-issuer-name",
    "cerberus-challenge/5.1/verify-chain",
    "trusts an intermediate that only names a trusted issuer",
    (host, anchors) => {
      const read = host.certificate.bind(host);
      const chain: Certificate[] = [];
      host.certificate = async (...request) => {
        const bytes = await read(...request);
        const certificate = parseCertificate(bytes);
        if (certificate) chain.push(certificate);
        // The first is the root, and the last two are the device's own.
        const above = chain.slice(1, -2).at(-1);
        if (above && anchors.some(({ subject }) => sameName(subject, above.issuer))) anchors.push(above);
        return bytes;
      };
    },
  ),
  waive("cerberus-challenge/5.1/revoked"),
  waive("cerberus-challenge/5.1.1/verify-signature"),
  waive("cerberus-challenge/5.1.1/verify-measurement"),
  waive("cerberus-challenge/3.2/bad-pec"),
  waive("cerberus-challenge/3.4/match-tag"),
  waive("cerberus-challenge/5.2.1/verify-signature"),
  waive("cerberus-challenge/5.2.1/verify-hmac"),
  waive("cerberus-challenge/5.2/new-session"),
];
