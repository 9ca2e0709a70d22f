/** The reference host. */
import type { Link } from "../../../transports/link.ts";
import type { Environment } from "../../common/endpoint.ts";
import { type Binding, DEFAULT_BINDING } from "../binding.ts";
import { type Edition, editionOf, EDITIONS } from "../editions.ts";
import {
  about,
  type Body,
  carrying,
  command,
  decodeFrame,
  type Frame,
  isRefusal,
  SPINEL_FLAG,
  withHeader,
} from "../frame.ts";
import { Cap, InterfaceType, isResetCause, MAJOR_VERSION, nameIn, Status } from "../numbers.ts";
import type { Value } from "../packing.ts";
import { openPort, type Port } from "../port.ts";
import { propertyId, type PropertyName } from "../properties.ts";
import type { Id } from "../requirements.ts";
import { OFFLOAD_LIMITS, OffloadStore } from "./offload.ts";

/** The draft sets no limit; this is what OpenThread's host and pyspinel wait. */
const REPLY_MS = 2000;

/** A command that the NCP refused or left unanswered, or an NCP that the host cannot work with. */
export class SpinelError extends Error {
  override name = "SpinelError";

  constructor(message: string, readonly status?: number) {
    super(message);
  }
}

/** What an NCP says of itself at the start (C.1). */
export interface Identity {
  version: [major: number, minor: number];
  firmware: string;
  interfaceType: number;
  capabilities: number[];
}

export class Host {
  edition: Edition = EDITIONS["draft-00"];
  /** Why the host has stopped using the NCP, once it has (5.5.2.1, 5.5.4). */
  fault?: string;
  /** Called with each frame that answers no command. */
  onUpdate?: (frame: Frame) => void;
  /** Resolves when the link has ended. */
  readonly closed: Promise<void>;
  readonly #port: Port;
  readonly #pending = new Map<number, (outcome: Frame | SpinelError) => void>();
  readonly #offload = new OffloadStore();
  #tid = 0;

  static over(link: Link, env: Environment<Id>, binding: Partial<Binding> = {}): Host {
    return new Host(openPort(link, { ...DEFAULT_BINDING, ...binding }, "host", env), env);
  }

  constructor(port: Port, readonly env: Environment<Id>) {
    this.#port = port;
    this.closed = this.#port.run((bytes) => this.#receive(bytes))
      .finally(() => this.#abandon(this.fault ??= "The link has ended."));
  }

  /** Learns what the NCP is, and enters the fault state if it cannot be used (C.1). */
  async start(): Promise<Identity> {
    const { rules } = this.env;
    const [major, minor] = await this.get("PROTOCOL_VERSION") as number[];
    if (rules.broken("spinel/5.5.2.1/fault", major !== MAJOR_VERSION)) this.#fail(`protocol version ${major}`);
    this.edition = editionOf(minor);
    const [firmware] = await this.get("NCP_VERSION") as string[];
    const [interfaceType] = await this.get("INTERFACE_TYPE") as number[];
    if (rules.broken("spinel/5.5.4/fault", interfaceType !== InterfaceType.THREAD)) {
      this.#fail(`interface type ${interfaceType}`);
    }
    const [capabilities] = await this.get("CAPS") as number[][];
    if (capabilities.includes(Cap.HBO)) {
      await this.set("HBO_BLOCK_MAX", OFFLOAD_LIMITS.blocks);
      await this.set("HBO_MEM_MAX", OFFLOAD_LIMITS.bytes);
    }
    return { version: [major, minor], firmware, interfaceType, capabilities };
  }

  async get(name: PropertyName): Promise<Value[]> {
    const reply = await this.request(about("GET", name));
    if (reply.propertyId === propertyId(name) && reply.content?.whole) return reply.values;
    throw new SpinelError(`The NCP's answer is not a value of ${name}.`);
  }

  /** Gives the value that the NCP reports back. */
  async set(name: PropertyName, ...values: Value[]): Promise<Value[]> {
    return (await this.request(carrying(this.edition, "SET", name, values))).values;
  }

  async insert(name: PropertyName, ...fields: Value[]): Promise<void> {
    await this.request(carrying(this.edition, "INSERT", name, fields));
  }

  async remove(name: PropertyName, ...fields: Value[]): Promise<void> {
    await this.request(carrying(this.edition, "REMOVE", name, fields));
  }

  /** Restarts the NCP, and gives the cause that it reports (C.7). */
  async reset(): Promise<number> {
    const reported = this.#exchange(command("RESET"), 0);
    if (!this.env.rules.waived("spinel/4.2/await")) return (await reported).status!;
    reported.catch(() => {});
    return Status.OK;
  }

  /** Sends any command, and gives its reply. Rejects with a `SpinelError` on an error status or silence. */
  async request(body: Body): Promise<Frame> {
    const free = Array.from({ length: 15 }, (_, step) => (this.#tid + step) % 15 + 1);
    const tid = free.find((each) => !this.#pending.has(each));
    if (tid === undefined) throw new SpinelError("All 15 transaction ids are in use.");
    const reply = await this.#exchange(body, this.#tid = tid);
    if (isRefusal(reply)) throw new SpinelError(`The NCP answered ${nameIn(Status, reply.status!)}.`, reply.status);
    return reply;
  }

  /** As `request`, on behalf of an unprivileged process, which may only read properties that hold no secret (13.1). */
  async relay(body: Body): Promise<Frame> {
    const { command, property, payload } = decodeFrame(withHeader(body, {}), this.edition);
    const harmless = command === "GET" && payload.length === 0 && property !== undefined && !property.secret &&
      !property.nested && property.name !== "DEBUG_TEST_ASSERT";
    if (this.env.rules.broken("spinel/13.1/privilege", !harmless)) throw new SpinelError("That needs privilege.");
    return await this.request(body);
  }

  #exchange(body: Body, tid: number): Promise<Frame> {
    return new Promise((resolve, reject) => {
      if (this.fault) throw new SpinelError(this.fault);
      const settle = (outcome: Frame | SpinelError): void => {
        cancel();
        this.#pending.delete(tid);
        if (outcome instanceof SpinelError) reject(outcome);
        else resolve(outcome);
      };
      const cancel = this.env.clock.after(REPLY_MS, () => settle(new SpinelError("The NCP did not answer.")));
      this.#pending.set(tid, settle);
      this.#port.send(withHeader(body, { tid }));
    });
  }

  #receive(bytes: Uint8Array): void {
    const { rules, clock } = this.env;
    if (bytes.length === 0 || this.fault) return;
    const frame = decodeFrame(bytes, this.edition);
    if (rules.broken("spinel/2.1.1/other-flag", frame.flag !== SPINEL_FLAG)) return;
    const answer = this.#offload.handle(frame, clock.now());
    if (answer) return this.#port.send(withHeader(answer, { tid: frame.tid }));
    if (frame.tid === 0 && isResetCause(frame.status)) {
      this.#offload.clear();
      this.#pending.get(0)?.(frame);
    } else if (frame.tid !== 0) return this.#pending.get(frame.tid)?.(frame);
    this.onUpdate?.(frame);
  }

  #abandon(why: string): void {
    for (const settle of this.#pending.values()) settle(new SpinelError(why));
  }

  #fail(what: string): never {
    this.fault = `The NCP has ${what}, which this host does not support.`;
    throw new SpinelError(this.fault);
  }
}
