/** Addresses and packets (5.6.3, 5.6.4, 5.10), and the host buffer offload that holds packets back (9). */
import { concat, equal, flip, fromHex } from "../../common/bytes.ts";
import { type Body, command, type Frame, statusIs } from "../frame.ts";
import { decodeEcho, ECHO_REPLY, ECHO_REQUEST, encodeEcho, IPV6_HEADER, locatorAddress } from "../icmp.ts";
import { Status } from "../numbers.ts";
import { type Device, type Feature, refuseIf, type Values } from "./device.ts";
import { isAttached } from "./network.ts";

/** Packets that the NCP's own memory holds while they wait for the air. */
const BUFFERS = 2;
const AIRTIME_MS = 20;
const EXPIRY_SECONDS = 60;

export function ipv6(device: Device): Feature {
  const meshLocalId = device.env.random.bytes(8);
  const linkLocal = (): Uint8Array =>
    concat(fromHex("fe80000000000000"), flip(device.read<Uint8Array>("MAC_15_4_LADDR"), 0, 0x02));
  const meshLocal = (): Uint8Array => concat(device.read<Uint8Array>("IPV6_ML_PREFIX").subarray(0, 8), meshLocalId);

  /** Packets for the NCP's own addresses come back; the rest vanish into the simulated air. */
  const route = (packet: Uint8Array): void => {
    const own = [linkLocal(), meshLocal()];
    if (device.is("THREAD_RLOC16_DEBUG_PASSTHRU")) own.push(locatorAddress(meshLocal(), device.read("THREAD_RLOC16")));
    if (!own.some((address) => equal(address, packet.subarray(24, 40)))) return;
    const echo = decodeEcho(packet);
    const offloaded = echo?.type === ECHO_REQUEST && device.is("IPV6_ICMP_PING_OFFLOAD");
    if (echo && device.env.rules.broken("spinel/5.10.5/offload", offloaded)) {
      route(encodeEcho({ type: ECHO_REPLY, source: echo.destination, destination: echo.source, body: echo.body }));
    } else device.emit("STREAM_NET", packet);
  };

  const queue = new SendQueue(device, route);
  const send = (ready: boolean, [packet]: Values): Body => {
    refuseIf(!ready, Status.INVALID_STATE);
    const bytes = packet as Uint8Array;
    refuseIf(bytes.length < IPV6_HEADER || bytes[0] >> 4 !== 6, Status.PARSE_ERROR);
    queue.add(bytes);
    return statusIs(Status.OK);
  };

  return {
    initial: {
      IPV6_ML_PREFIX: [fromHex("fddead00beef00000000000000000000"), 64],
      IPV6_ADDRESS_TABLE: [[]],
      IPV6_ICMP_PING_OFFLOAD: [device.edition.extended],
    },
    properties: {
      IPV6_LL_ADDR: { get: () => [linkLocal()] },
      IPV6_ML_ADDR: { get: () => [meshLocal()] },
      STREAM_NET: { set: (values) => send(isAttached(device), values) },
      STREAM_NET_INSECURE: { set: (values) => send(device.is("NET_IF_UP"), values) },
    },
    commands: {
      HBO_OFFLOADED: (frame) => queue.offloaded(frame),
      HBO_RECLAIMED: (frame) => queue.reclaimed(frame),
      HBO_DROPPED: () => {},
    },
    hear: (packet) => isAttached(device) ? route(packet) : undefined,
  };
}

/** Packets on their way out. Those that find no buffer go to the host, within its limits, and are reclaimed later. */
class SendQueue {
  #buffered = 0;
  #lastId = 0;
  /** The sizes of the blocks that the host has, by id. */
  readonly #blocks = new Map<number, number>();

  constructor(readonly device: Device, readonly route: (packet: Uint8Array) => void) {}

  add(packet: Uint8Array): void {
    if (this.#buffered < BUFFERS) return this.#transmit(packet);
    const { device, device: { env: { rules } } } = this;
    const bytes = [...this.#blocks.values()].reduce((sum, size) => sum + size, packet.length);
    const barred = !device.has("HBO") || rules.broken("spinel/9.2.1/consent", bytes > device.read("HBO_MEM_MAX")) ||
      rules.broken("spinel/9.2.2/no-blocks", this.#blocks.size >= device.read("HBO_BLOCK_MAX"));
    refuseIf(barred, Status.NOMEM);
    this.#blocks.set(++this.#lastId, packet.length);
    device.announce(command("HBO_OFFLOAD", this.#lastId, EXPIRY_SECONDS, 0, packet));
  }

  offloaded({ values: [id, status] }: Frame): void {
    if (status !== Status.OK) this.#blocks.delete(id as number);
    if (!this.#blocks.has(id as number)) return;
    this.device.after(AIRTIME_MS, () => this.device.announce(command("HBO_RECLAIM", id, false)));
  }

  reclaimed({ values: [id, status, packet] }: Frame): void {
    if (this.#blocks.delete(id as number) && status === Status.OK) this.#transmit(packet as Uint8Array);
  }

  #transmit(packet: Uint8Array): void {
    this.#buffered++;
    this.device.after(AIRTIME_MS, () => {
      this.#buffered--;
      this.route(packet);
    });
  }
}
