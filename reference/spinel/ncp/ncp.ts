/** The reference NCP: frames in, frames out, whatever carries them. */
import { concat } from "../../common/bytes.ts";
import type { Environment } from "../../common/endpoint.ts";
import { MAX_FRAME } from "../binding.ts";
import { COMMANDS } from "../commands.ts";
import { type EditionName, EDITIONS } from "../editions.ts";
import {
  about,
  type Body,
  command,
  decodeFrame,
  entriesOf,
  type Frame,
  isRefusal,
  SPINEL_FLAG,
  statusIs,
  withHeader,
} from "../frame.ts";
import { type CapName, Status } from "../numbers.ts";
import { propertyId, type PropertyName } from "../properties.ts";
import type { Id } from "../requirements.ts";
import { core, memory, trng } from "./core.ts";
import { Device, type Feature, type Hardware, Refusal, refuseIf, type Values } from "./device.ts";
import { ipv6 } from "./ipv6.ts";
import { jamDetection } from "./jam.ts";
import { network, storage } from "./network.ts";
import { gpio } from "./pins.ts";
import { PropertyServer } from "./properties.ts";
import { radio, scanner } from "./radio.ts";
import { thread } from "./thread.ts";

export interface NcpOptions {
  /** `draft-00` when absent. An RCP exists only in `openthread-4.3`. */
  edition?: EditionName;
  /** Makes it a radio co-processor. */
  rcp?: boolean;
  /** Every feature when absent. */
  capabilities?: readonly CapName[];
  /** A random, locally administered one when absent. */
  eui64?: Uint8Array;
}

/** Where an NCP's output goes. */
export interface NcpOutput {
  send(frame: Uint8Array): void;
  /** The NCP has restarted, and what it had queued is gone. */
  restarted?(): void;
}

const NCP_CAPABILITIES: readonly CapName[] = [
  ...["LOCK", "NET_SAVE", "HBO", "JAM_DETECT", "PEEK_POKE", "WRITABLE_RAW_STREAM", "GPIO", "TRNG"] as const,
  ...["CMD_MULTI", "IEEE_802_15_4_2006", "IEEE_802_15_4_2450MHZ_OQPSK", "ROLE_ROUTER", "NET_THREAD_1_0"] as const,
  ...["MAC_WHITELIST", "MAC_RAW", "OOB_STEERING_DATA", "THREAD_COMMISSIONER", "THREAD_BA_PROXY"] as const,
];

const RCP_CAPABILITIES: readonly CapName[] = [
  "IEEE_802_15_4_2450MHZ_OQPSK",
  "CONFIG_RADIO",
  "MAC_RAW",
  "RCP_API_VERSION",
  "RCP_MIN_HOST_API_VERSION",
];

/** Storage is last, since what it recalls replaces the others' initial values. */
const FEATURES = [core, memory, trng, radio, scanner, jamDetection, gpio, network, thread, ipv6, storage];

export class Ncp {
  readonly #hardware: Hardware;
  #device!: Device;
  #properties!: PropertyServer;
  #features: Feature[] = [];
  #commands: NonNullable<Feature["commands"]> = {};
  /** Updates that wait for the reply to the command that caused them. */
  #held?: Body[];

  /** Starts at once, and reports the power-on. */
  constructor(readonly env: Environment<Id>, readonly output: NcpOutput, options: NcpOptions = {}) {
    const { rcp = false, capabilities = rcp ? RCP_CAPABILITIES : NCP_CAPABILITIES } = options;
    const edition = EDITIONS[rcp ? "openthread-4.3" : options.edition ?? "draft-00"];
    env.rules.edition = edition.name;
    this.#hardware = { edition, rcp, capabilities, eui64: options.eui64 ?? concat([0x02], env.random.bytes(7)) };
    this.reset(Status.RESET_POWER_ON);
  }

  reset(cause: number): void {
    this.stop();
    const device = new Device(this.env, this.#hardware, (body) => this.#announce(body));
    const features = this.#features = FEATURES.map((feature) => feature(device));
    for (const { name, initial } of device.edition.properties.values()) {
      if (initial !== undefined) device.store(name, initial);
    }
    for (const [name, values] of features.flatMap(({ initial }) => Object.entries(initial ?? {}))) {
      device.store(name as PropertyName, ...values);
    }
    this.#device = device;
    this.#properties = new PropertyServer(device, Object.assign({}, ...features.map((each) => each.properties)));
    this.#commands = Object.assign({}, ...features.map((each) => each.commands));
    this.output.restarted?.();
    this.#announce(statusIs(cause));
  }

  /** Cancels its timers. */
  stop(): void {
    this.#device?.stop();
  }

  /** What a meter at the antenna would have shown for the last raw frame, in dBm. */
  get radiated(): number | undefined {
    return this.#hardware.radiated;
  }

  /** Takes an IPv6 packet from the simulated air. */
  hear(packet: Uint8Array): void {
    for (const feature of this.#features) feature.hear?.(packet);
  }

  receive(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const request = decodeFrame(bytes, this.#hardware.edition);
    if (this.env.rules.broken("spinel/2.1.1/other-flag", request.flag !== SPINEL_FLAG)) return;
    const held: Body[] = this.#held = [];
    const reply = orStatus(() => this.#execute(request));
    this.#held = undefined;
    if (reply && (request.tid !== 0 || !this.#hardware.edition.extended)) this.#send(reply, request.nli, request.tid);
    for (const body of held) this.#announce(body);
  }

  #announce(body: Body): void {
    if (this.#held) this.#held.push(body);
    else this.#send(body, 0, 0);
  }

  #send(body: Body, nli: number, tid: number): void {
    const frame = withHeader(body.length < MAX_FRAME ? body : statusIs(Status.NOMEM), { nli, tid });
    const { status } = decodeFrame(frame, this.#hardware.edition);
    if (status !== undefined) this.#device.store("LAST_STATUS", status);
    this.output.send(frame);
  }

  #execute(request: Frame): Body | void {
    const { command: name, commandId, idFlaws, content, propertyId: id } = request;
    const { rules } = this.env;
    refuseIf(request.nli !== 0, Status.INVALID_INTERFACE);
    refuseIf(commandId === undefined || idFlaws.some(({ kind }) => kind === "short"), Status.PARSE_ERROR);
    this.#properties.wellFormed({ flaws: idFlaws, whole: true });
    if (!name || COMMANDS[name].from !== "host") throw new Refusal(Status.INVALID_COMMAND);
    const { cap } = COMMANDS[name];
    refuseIf(
      rules.broken("spinel/5.5.6/unlisted", cap !== undefined && !this.#device.has(cap)),
      Status.INVALID_COMMAND,
    );
    switch (name) {
      case "NOOP":
        return statusIs(Status.OK);
      case "RESET":
        return this.reset(Status.RESET_SOFTWARE);
      case "GET":
        return id === propertyId("DEBUG_TEST_ASSERT") ? this.reset(Status.RESET_ASSERT) : this.#properties.get(id!);
      case "SET":
        return this.#properties.set(request);
      case "INSERT":
        return this.#properties.insert(request);
      case "REMOVE":
        return this.#properties.remove(request);
    }
    refuseIf(this.#hardware.rcp, Status.INVALID_COMMAND);
    refuseIf(!this.#properties.wellFormed(content!), Status.PARSE_ERROR);
    if (name === "MULTI_GET") return this.#multiGet(request);
    return name === "MULTI_SET" ? this.#multiSet(request) : this.#commands[name]!(request);
  }

  #multiGet({ values: [ids] }: Frame): Body {
    const slots = (ids as number[]).map((id) => this.#slot(() => this.#properties.get(id)));
    return valuesAre(slots);
  }

  #multiSet({ content }: Frame): Body {
    const slots: Frame[] = [];
    for (const { id, value } of entriesOf(content)) {
      slots.push(this.#slot(() => this.#properties.set(this.#decode(about("SET", id, value)))));
      if (this.env.rules.broken("spinel/4.14/stop", isRefusal(slots.at(-1)!))) break;
    }
    return valuesAre(slots);
  }

  #slot(action: () => Body): Frame {
    return this.#decode(orStatus(action)!);
  }

  #decode(body: Body): Frame {
    return decodeFrame(withHeader(body, {}), this.#hardware.edition);
  }
}

function valuesAre(slots: Frame[]): Body {
  return command("VALUES_ARE", slots.map(({ propertyId, payload }): Values => [propertyId!, payload]));
}

function orStatus(action: () => Body | void): Body | void {
  try {
    return action();
  } catch (error) {
    if (error instanceof Refusal) return statusIs(error.status);
    throw error;
  }
}
