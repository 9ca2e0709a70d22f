import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import type { Clock } from "../common/clock.ts";
import type { Key } from "../common/crypto/key.ts";
import { Rules } from "../common/rules.ts";
import type { Edition } from "./numbers.ts";
import {
  areSimilar,
  DEFAULT_LIFETIME,
  type Draft,
  mismatch,
  type Packet,
  packetFramer,
  writePacket,
} from "./messages.ts";
import { readPacket } from "./read.ts";
import { allRequirements } from "./requirements.ts";
import { carriedKey, carriesTwoKeys, namesOtherKey, validates } from "./validation.ts";

export interface ConsumerOptions {
  edition?: Edition;
  /** With keys, only an object that one of them vouches for is taken. */
  keys?: readonly Key[];
  /** VMAC's nonce. */
  nonce?: Uint8Array;
  /** How often an Interest is sent before it is given up; three times when absent. */
  tries?: number;
}

/** Asks for objects over one link, one at a time. */
export class Consumer {
  readonly #link: Link;

  constructor(link: Link, private readonly clock: Clock, private readonly options: ConsumerOptions = {}) {
    this.#link = new FramedLink(link, packetFramer);
  }

  /** The object, or the InterestReturn, or undefined where neither comes. */
  async request(interest: Omit<Draft, "type">): Promise<Packet | undefined> {
    const { edition = "draft-03", tries = 3 } = this.options;
    for (let left = tries; left > 0; left--) {
      await this.#link.write(writePacket({ ...interest, type: "interest" }, edition));
      if (interest.lifetime === 0) break;
      const over = new AbortController();
      const cancel = this.clock.after(interest.lifetime ?? DEFAULT_LIFETIME, () => over.abort());
      try {
        while (true) {
          const packet = wellFormed((await this.#link.read(over.signal)).bytes, edition);
          if (packet?.type === "return" && areSimilar(packet, interest)) return packet;
          if (packet?.type === "object" && !mismatch(interest, packet) && this.#trusts(packet)) return packet;
        }
      } catch (error) {
        if (error !== over.signal.reason) throw error;
      } finally {
        cancel();
      }
    }
    return undefined;
  }

  /** Without keys, an object is refused only where it can be seen to be damaged. */
  #trusts({ validation }: Packet): boolean {
    const { keys, nonce } = this.options;
    if (keys) {
      return validation !== undefined && validation.algorithm !== "crc32c" && validates(validation, keys, nonce);
    }
    if (!validation) return true;
    if (namesOtherKey(validation) || carriesTwoKeys(validation)) return false;
    const carried = carriedKey(validation);
    return carried || validation.algorithm === "crc32c" ? validates(validation, carried ? [carried] : []) : true;
  }
}

/** An object with no name is let through in either edition, since only its hash can ask for it. */
function wellFormed(bytes: Uint8Array, edition: Edition): Packet | undefined {
  const rules = new Rules(allRequirements, { edition, waive: ["ccnx-messages/3.6/named-object"] });
  const packet = readPacket(bytes, rules, edition);
  return rules.failed ? undefined : packet;
}
