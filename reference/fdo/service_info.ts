/** ServiceInfo (3.8, 5.5.10, 5.5.11): packing it into messages, and judging the conversation. */
import { encodeCbor, type Item, quote, readCbor, type Value } from "../common/cbor/mod.ts";
import type { Body, ServiceInfo } from "./messages.ts";
import type { FdoRules } from "./requirements.ts";

/** What a sender keeps to when its peer states no size. */
export const DEFAULT_SIZE = 1300;
/** With no stated size, 1300 is only a rule of thumb for this one. */
const MTU = 1500;

export type Pair = readonly [key: string, value: Value];

const REQUIRED = ["active", "os", "arch", "version", "device", "sep", "bin", "nummodules", "modules"];
const TEXTS = ["os", "arch", "version", "device", "sep", "bin", "pathsep", "nl", "tmp", "dir", "progenv", "mudurl"];

export function moduleOf(key: string): string {
  return key.split(":", 1)[0];
}

/** Pairs that wait to be sent. */
export class Outbox {
  readonly #waiting: Pair[] = [];

  add(pairs: Iterable<Pair>): void {
    for (const pair of pairs) this.#waiting.push(pair);
  }

  get empty(): boolean {
    return this.#waiting.length === 0;
  }

  /**
   * As many as fit in a body of `size` bytes. A byte string too long for any message goes in parts under its one key,
   * as modules that move files expect. Undefined where another value fits no message.
   */
  take(size: number): ServiceInfo | undefined {
    const taken: ServiceInfo = [];
    // Two flags and the heads of two arrays.
    const capacity = size - 6;
    for (let room = capacity; !this.empty;) {
      const [key, value] = this.#waiting[0];
      const encoded = encodeCbor(value);
      const length = encodeCbor([key, encoded]).length;
      if (length <= room) {
        taken.push({ key, value: encoded });
        this.#waiting.shift();
        room -= length;
        continue;
      }
      const part = room - encodeCbor(key).length - 7;
      if (length <= capacity || !(value instanceof Uint8Array) || part < 1) return taken.length > 0 ? taken : undefined;
      this.#waiting.splice(0, 1, [key, value.subarray(0, part)], [key, value.subarray(part)]);
    }
    return taken;
  }
}

/** The devmod messages of a device with these modules. The list goes in parts, so that each fits a small message. */
export function devmodPairs(facts: Readonly<Record<string, string>>, modules: readonly string[]): Pair[] {
  const parts = Array.from(
    { length: Math.ceil(modules.length / 4) },
    (_, part) => modules.slice(4 * part, 4 * part + 4),
  );
  return [
    ["devmod:active", true],
    ...Object.entries(facts).map(([name, value]): Pair => [`devmod:${name}`, value]),
    ["devmod:nummodules", modules.length],
    ...parts.map((names, part): Pair => ["devmod:modules", [4 * part, names.length, ...names]]),
  ];
}

/** Both sides' ServiceInfo in one run. */
export class Conversation {
  /** The last value of each devmod message. */
  readonly devmod: Map<string, Item> = new Map();
  readonly modules: string[] = [];
  /** The sizes that each side stated in its Ready message. */
  deviceLimit: number | null = null;
  ownerLimit: number | null = null;
  deviceHasMore = false;
  ownerHasMore = false;
  done = false;
  #introduced = false;
  readonly #activated = new Map<string, boolean>();
  /** Modules that the device lacks and has not yet said so of, with whether it has had a turn since. */
  readonly #unanswered = new Map<string, boolean>();

  fromDevice({ more, info }: Body<68>, size: number, rules: FdoRules): void {
    const pairs = readPairs(info, rules);
    const silent = !more && pairs.length === 0;
    rules.broken(
      "fdo/5.5.10/size",
      size > (this.ownerLimit ?? MTU),
      `The message has ${size} bytes, and the limit is ${this.ownerLimit ?? MTU}.`,
    );
    rules.broken("fdo/5.5.10/yields", this.ownerHasMore && !silent);
    rules.broken("fdo/5.5.11/after-done", this.done && !silent);
    for (const [key, value] of pairs) {
      if (key.startsWith("devmod:") && value) this.#readDevmod(key.slice("devmod:".length), value, rules);
      if (key.endsWith(":active") && value?.value === false) this.#unanswered.delete(moduleOf(key));
    }
    if (!more && !this.#introduced) this.#judgeIntroduction(rules);
    if (!more && !this.ownerHasMore && !this.done) {
      for (const name of this.#unanswered.keys()) this.#unanswered.set(name, true);
    }
    this.deviceHasMore = more;
  }

  fromOwner({ more, done, info }: Body<69>, size: number, rules: FdoRules): void {
    const pairs = readPairs(info, rules);
    const silent = !more && pairs.length === 0;
    rules.broken(
      "fdo/5.5.11/size",
      size > (this.deviceLimit ?? MTU),
      `The message has ${size} bytes, and the limit is ${this.deviceLimit ?? MTU}.`,
    );
    rules.broken("fdo/5.5.11/yields", this.deviceHasMore && (done || !silent));
    rules.broken("fdo/5.5.11/after-done", this.done && (!done || !silent));
    for (const [key, value] of pairs) {
      this.#address(moduleOf(key), key.endsWith(":active") ? value?.value : undefined, rules);
    }
    this.ownerHasMore = more;
    this.done ||= done;
  }

  /** At Done, when the device has no further chance to answer. */
  finish(rules: FdoRules): void {
    const name = this.#unanswered.entries().find(([, hadTurn]) => hadTurn)?.[0];
    rules.broken(
      "fdo/3.8.3.1/unknown-module",
      name !== undefined,
      () => `The device did not answer for ${quote(name!)}.`,
    );
  }

  #address(name: string, active: unknown, rules: FdoRules): void {
    const state = this.#activated.get(name);
    // 3.8.3 lets an owner deselect a module that it has never used.
    const unannounced = state === undefined && typeof active !== "boolean";
    rules.broken("fdo/3.8.3.1/active-first", unannounced, () => `The module ${quote(name)} was not activated first.`);
    rules.broken("fdo/3.8.3.1/deactivated", state === false, () => `The module ${quote(name)} was deactivated.`);
    const lacking = name !== "devmod" && !this.modules.includes(name);
    if (state === undefined && active === true && lacking) this.#unanswered.set(name, false);
    this.#activated.set(name, state !== false && active !== false);
  }

  #readDevmod(name: string, value: Item, rules: FdoRules): void {
    const [start, count, ...names] = value.type === "array" ? value.value : [];
    const isCount = (item?: Item): boolean => item?.type === "int" && item.value >= 0;
    const fits: Record<string, boolean> = {
      active: value.value === true,
      sn: value.type === "text" || value.type === "bytes",
      nummodules: isCount(value),
      modules: isCount(start) && isCount(count) && names.every(({ type }) => type === "text"),
    };
    const known = Object.hasOwn(fits, name) || TEXTS.includes(name);
    if (!known) return;
    rules.broken("fdo/3.8.2/types", !(fits[name] ?? value.type === "text"), `devmod:${name} has the wrong type.`);
    this.devmod.set(name, value);
    if (name !== "modules" || !fits.modules) return;
    rules.broken(
      "fdo/3.8.2/module-list",
      count.value !== names.length,
      `A part of the list counts ${count.value} names and has ${names.length}.`,
    );
    for (const { value } of names) this.modules.push(value as string);
  }

  #judgeIntroduction(rules: FdoRules): void {
    this.#introduced = true;
    const missing = REQUIRED.filter((name) => !this.devmod.has(name));
    rules.broken("fdo/3.8.2/required", missing.length > 0, `The device sent no devmod:${missing.join(", devmod:")}.`);
    const count = this.devmod.get("nummodules");
    const differs = count?.type === "int" && count.value !== this.modules.length;
    rules.broken(
      "fdo/3.8.2/module-list",
      differs,
      `nummodules is ${count?.value}, and ${this.modules.length} are listed.`,
    );
  }
}

/** A value that is not one sound item is undefined. */
export function readPairs(info: ServiceInfo | null, rules: FdoRules): [string, Item | undefined][] {
  rules.broken("fdo/3.8/array", info === null, "ServiceInfo is null.");
  return (info ?? []).map(({ key, value }) => {
    const { item, flaws } = readCbor(value);
    const sound = !!item && !flaws.some(({ kind }) => kind !== "not-shortest");
    rules.broken(
      "fdo/3.8/key",
      !/^[^:]+:./s.test(key),
      () => `The key ${quote(key.slice(0, 80))} names no module and message.`,
    );
    rules.broken("fdo/3.8/value", !sound, () => `The value of ${quote(key.slice(0, 80))} is not one sound CBOR item.`);
    return [key, sound ? item : undefined];
  });
}
