/** Plausible wrong devices, which the self-test holds each suite against. */
import { FramedLink, type Framer } from "../../transports/framed.ts";
import type { Link, Message } from "../../transports/link.ts";
import type { Shape } from "./suite.ts";

/** The simulator that has the fault. When absent, the first that the requirement holds in. */
export interface FaultPlace {
  variant?: string;
  edition?: string;
}

export interface Fault<S extends Shape = Shape> extends FaultPlace {
  id: string;
  requirement: S["id"];
  about: string;
  /** Without it, the fault is that the endpoint waives the requirement. */
  tamper?: S["tamper"];
}

export interface FaultMakers<S extends Shape> {
  /** The endpoint ignores one rule. The fault's id is the requirement's, with any variant and edition after `@`. */
  waive(requirement: S["id"], place?: FaultPlace): Fault<S>;
  /** `about` completes "The device …". */
  tamper(id: string, requirement: S["id"], about: string, tamper: S["tamper"], place?: FaultPlace): Fault<S>;
}

/** The `waive` and `tamper` functions of one suite. */
export function faultMakers<S extends Shape>(): FaultMakers<S> {
  return {
    waive: (requirement, place = {}) => ({
      id: [requirement, place.variant, place.edition].filter(Boolean).join("@"),
      requirement,
      about: "ignores the rule",
      ...place,
    }),
    tamper: (id, requirement, about, tamper, place) => ({ id, requirement, about, tamper, ...place }),
  };
}

/** Gives the messages to pass on in place of one: none drops it, and undefined leaves it as it is. */
export type Rewrite = (message: Message) => Message | Message[] | undefined | Promise<Message | Message[] | undefined>;

/** A device's link, with what the device reads and writes rewritten. `framer` cuts a stream's reads into messages. */
export function rewritten(link: Link, rewrites: { incoming?: Rewrite; outgoing?: Rewrite; framer?: Framer }): Link {
  const framed = new FramedLink(link, rewrites.framer);
  const waiting: Message[] = [];
  const apply = async (message: Message, rewrite?: Rewrite): Promise<Message[]> =>
    [await rewrite?.(message) ?? message].flat();
  return {
    kind: link.kind,
    async write(bytes, http): Promise<void> {
      for (const message of await apply({ bytes, http }, rewrites.outgoing)) {
        await link.write(message.bytes, message.http);
      }
    },
    async read(signal): Promise<Message> {
      while (waiting.length === 0) waiting.push(...await apply(await framed.read(signal), rewrites.incoming));
      return waiting.shift()!;
    },
    close: () => link.close(),
  };
}
