/** What an NCP holds between two resets, and what its features share. */
import { equal } from "../../common/bytes.ts";
import type { Environment } from "../../common/endpoint.ts";
import type { CommandName } from "../commands.ts";
import { type Edition, propertyIn } from "../editions.ts";
import { type Body, carrying, type Frame } from "../frame.ts";
import type { CapName } from "../numbers.ts";
import { pack, type Value } from "../packing.ts";
import type { PropertyName } from "../properties.ts";
import type { Id } from "../requirements.ts";

/** The fields of a property. A list has one, which holds its items. */
export type Values = Value[];
export type Settings = Partial<Record<PropertyName, Values>>;

/** Thrown to answer a command with an error status. */
export class Refusal extends Error {
  constructor(readonly status: number) {
    super(`Refused with status ${status}.`);
  }
}

export function refuseIf(condition: boolean, status: number): void {
  if (condition) throw new Refusal(status);
}

/** How a property departs from a plain stored value. */
export interface Behaviour {
  get?(): Values;
  /** Stores the value or refuses it. A result replaces the usual reply. */
  set?(values: Values): Body | void;
  /** Gives the fields of the item to store, or refuses it. */
  admit?(fields: Values): Values;
  /** Called before an item is taken out; may refuse. */
  release?(): void;
}

/** One part of the NCP. */
export interface Feature {
  /** The values after a reset. */
  initial?: Settings;
  properties?: Partial<Record<PropertyName, Behaviour>>;
  commands?: Partial<Record<CommandName, (request: Frame) => Body | void>>;
  /** Takes an IPv6 packet that another node has sent. */
  hear?(packet: Uint8Array): void;
}

/** What outlasts a reset. */
export interface Hardware {
  edition: Edition;
  /** A radio co-processor, which has no network stack. */
  rcp: boolean;
  capabilities: readonly CapName[];
  eui64: Uint8Array;
  /** Non-volatile memory. */
  saved?: Settings;
  /** The power of the last raw frame sent, in dBm. */
  radiated?: number;
}

export class Device {
  readonly edition: Edition;
  readonly #values = new Map<PropertyName, Values>();
  readonly #timers = new Set<() => void>();
  readonly #frozen: (() => void)[] = [];

  constructor(readonly env: Environment<Id>, readonly hardware: Hardware, readonly announce: (body: Body) => void) {
    this.edition = hardware.edition;
  }

  has(capability: CapName): boolean {
    return this.hardware.capabilities.includes(capability);
  }

  values(name: PropertyName): Values | undefined {
    return this.#values.get(name);
  }

  /** The first field of a stored property. */
  read<T extends Value = number>(name: PropertyName): T {
    return this.#values.get(name)?.[0] as T;
  }

  is(name: PropertyName): boolean {
    return this.read<boolean>(name) === true;
  }

  store(name: PropertyName, ...values: Values): void {
    this.#values.set(name, values);
  }

  /** Stores a value, and tells the host if that changes it. */
  update(name: PropertyName, ...values: Values): void {
    const { signature } = propertyIn(this.edition, name);
    const changed = !equal(pack(signature, this.values(name) ?? []), pack(signature, values));
    this.store(name, ...values);
    if (changed) this.emit(name, ...values);
  }

  emit(name: PropertyName, ...values: Values): void {
    this.announce(carrying(this.edition, "IS", name, values));
  }

  /** Schedules work of the NCP's own, which waits while LOCK is set (5.5.10). The result cancels it. */
  after(ms: number, action: () => void): () => void {
    const cancel = (): void => {
      this.#timers.delete(cancel);
      stop();
    };
    const run = (): void => {
      if (this.#timers.delete(cancel)) action();
    };
    const stop = this.env.clock.after(ms, () => {
      if (this.env.rules.broken("spinel/5.5.10/freeze", this.is("LOCK"))) this.#frozen.push(run);
      else run();
    });
    this.#timers.add(cancel);
    return cancel;
  }

  thaw(): void {
    for (const run of this.#frozen.splice(0)) this.after(0, run);
  }

  stop(): void {
    for (const cancel of this.#timers) cancel();
  }
}
