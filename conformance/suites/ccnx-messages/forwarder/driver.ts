/** Assay on both sides of a forwarder: a consumer on the main link, and a producer on the link upstream. */
import { type Name, parseName, sameName } from "../../../../reference/ccnx-messages/name.ts";
import type { Edition, PacketType } from "../../../../reference/ccnx-messages/numbers.ts";
import { type Draft, type Packet, packetFramer, writePacket } from "../../../../reference/ccnx-messages/messages.ts";
import { readPacket } from "../../../../reference/ccnx-messages/read.ts";
import { allRequirements, type Id } from "../../../../reference/ccnx-messages/requirements.ts";
import { hex } from "../../../../reference/common/bytes.ts";
import { type Judge, UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import type { Session, Wire } from "../../../engine/mod.ts";
import type { ForwarderShape } from "./shape.ts";

/** The last segment of the names that only show how far the forwarder has got. */
export const SYNC = "sync";
const TRIES = 3;

/** One face of the forwarder, with all that has come out of it during a test. */
export class Face {
  readonly received: Packet[] = [];
  /** What is inside a forwarded message is Assay's own doing, so only a forwarder's rules are judged. */
  readonly #rules: Judge<Id> = {
    broken: (id, ...rest) =>
      allRequirements.get(id)!.roles.includes("forwarder") && this.session.rules.broken(id, ...rest),
  };

  constructor(readonly wire: Wire, private readonly session: Session<ForwarderShape>) {
    wire.framer = packetFramer;
  }

  send(packet: Packet): Promise<void> {
    return this.wire.send(packet.bytes);
  }

  /** The packets of a type that have come with the name of `like`, or like it with none. */
  having(type: PacketType, like: Packet): Packet[] {
    return this.received.filter((one) => one.type === type && (like.name ? sameName(one.name, like.name) : !one.name));
  }

  /** Waits until `count` such packets have come, and gives the last of them, or undefined after silence. */
  async take(type: PacketType, like: Packet, count: number = 1): Promise<Packet | undefined> {
    const { edition, timeout } = this.session;
    const found = (): Packet | undefined => this.having(type, like)[count - 1];
    return found() ?? await this.wire.pollFor(({ bytes }) => {
      const packet = readPacket(bytes, this.#rules, edition as Edition);
      if (packet) this.received.push(packet);
      return found();
    }, { timeout, connecting: true });
  }
}

export class ForwarderDriver {
  readonly down: Face;
  readonly up: Face;

  constructor(private readonly session: Session<ForwarderShape>) {
    this.down = new Face(session.wire, session);
    this.up = this.namedFace("upstream");
  }

  namedFace(link: string): Face {
    return new Face(this.session.link(link), this.session);
  }

  /** A further consumer. */
  secondFace(): Face {
    return new Face(this.session.connect(), this.session);
  }

  /** A name that no cache can have, under the routed prefix unless another is given. */
  name(last: string = "object", prefix: string = this.session.settings.prefix): Name {
    return parseName(`${prefix}/${hex(this.session.entropy.bytes(8))}/${last}`);
  }

  interest(fields: Partial<Draft> = {}): Packet {
    return this.#made({
      type: "interest",
      name: this.name(),
      hopLimit: 64,
      lifetime: 2 * this.session.timeout,
      ...fields,
    });
  }

  /** An object that asks to be cached for a minute. */
  object(fields: Partial<Draft> = {}): Packet {
    const { clock, random } = this.session;
    return this.#made({
      type: "object",
      name: this.name(),
      cacheTime: clock.now() + 60_000,
      payload: random.bytes(16),
      ...fields,
    });
  }

  /** An object like that by which the cache was found. Some caches keep only what has an ExpiryTime. */
  cacheable(fields: Partial<Draft> = {}): Packet {
    return this.object({ expiry: this.session.clock.now() + 3_600_000, ...fields });
  }

  #made(draft: Draft): Packet {
    const edition = this.session.edition as Edition;
    return readPacket(writePacket(draft, edition), UNJUDGED, edition)!;
  }

  /** Sends an Interest, again if it may have been lost, and gives it as it arrives upstream. */
  async forward(interest: Packet, from: Face = this.down): Promise<Packet | undefined> {
    const count = this.up.having("interest", interest).length + 1;
    for (let tries = from.wire.kind === "stream" ? 1 : TRIES; tries > 0; tries--) {
      await from.send(interest);
      const arrived = await this.up.take("interest", interest, count);
      if (arrived) return arrived;
    }
    return undefined;
  }

  /** Makes an Interest pending, as a test's precondition, and gives it as it arrives upstream. */
  async pend(interest: Packet, from: Face = this.down): Promise<Packet> {
    return await this.forward(interest, from) ?? this.session.inconclusive("An Interest did not come out upstream.");
  }

  /** Answers from upstream, again if that may have been lost, and gives the object as it reaches the consumer. */
  async deliver(object: Packet, to: Face = this.down): Promise<Packet | undefined> {
    const count = to.having("object", object).length + 1;
    for (let tries = to.wire.kind === "stream" ? 1 : 2; tries > 0; tries--) {
      await this.up.send(object);
      const arrived = await to.take("object", object, count);
      if (arrived) return arrived;
    }
    return undefined;
  }

  /** Asks for an object and answers with it, as a test's precondition. */
  async fetch(object: Packet): Promise<Packet> {
    await this.pend(this.interest({ name: object.name }));
    return await this.deliver(object) ?? this.session.inconclusive("An object did not reach the consumer.");
  }

  /** A plain exchange through the forwarder, by whose end all that went before has been dealt with. */
  async sync(face: Face = this.down): Promise<void> {
    const name = this.name(SYNC);
    if (!await this.forward(this.interest({ name }), face)) {
      face.wire.giveUp(
        `No Interest came out upstream; is ${this.session.settings.prefix} routed to ${this.up.wire.uri}?`,
      );
    }
    if (!await this.deliver(this.object({ name }), face)) face.wire.giveUp("No object came back from upstream.");
  }

  /** For showing that something does not come. It goes round twice, in case the forwarder has several queues. */
  async settle(face: Face = this.down): Promise<void> {
    await this.sync(face);
    await this.sync(face);
  }

  /** Whether an object from upstream gets through to the consumer. */
  async passes(object: Packet): Promise<boolean> {
    const before = this.down.having("object", object).length;
    await this.up.send(object);
    await this.settle();
    return this.down.having("object", object).length > before;
  }

  /** Whether an Interest is answered though upstream says nothing. */
  async servesFromCache(interest: Packet): Promise<boolean> {
    const before = this.down.having("object", interest).length;
    await this.down.send(interest);
    await this.settle();
    return this.down.having("object", interest).length > before;
  }
}
