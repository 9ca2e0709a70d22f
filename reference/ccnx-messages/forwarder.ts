/** A forwarder as RFC 8569 describes one: routes, pending Interests and a cache, each of bounded size. */
import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { BoundedMap } from "../common/bounded_map.ts";
import { equal, hex } from "../common/bytes.ts";
import { answer, type Environment } from "../common/endpoint.ts";
import { InputError } from "../common/errors.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { type Name, startsWith } from "./name.ts";
import { type Edition, HOP_BY_HOP, RETURN } from "./numbers.ts";
import {
  areSimilar,
  DEFAULT_LIFETIME,
  mismatch,
  MISMATCH_RULES,
  type Packet,
  packetFramer,
  returned,
  withoutHeader,
} from "./messages.ts";
import { readPacket } from "./read.ts";
import type { Id } from "./requirements.ts";
import { hashValue, readHash } from "./tlv.ts";
import { carriedKey, carriesTwoKeys, keyIdOf, validates } from "./validation.ts";

export interface Limits {
  routes: number;
  /** Past either of these two, an Interest is returned with No Resources. */
  pending: number;
  pendingBytes: number;
  /** Objects in the cache, of which the least recently used gives way. 0 is no cache. */
  cached: number;
  /** Milliseconds for which an Interest can be pending. */
  lifetime: number;
}

export const DEFAULT_LIMITS: Limits = {
  routes: 1024,
  pending: 4096,
  pendingBytes: 2 ** 24,
  cached: 1024,
  lifetime: 600_000,
};

export interface FaceOptions {
  /** Prefixes that are routed to this face for as long as it is open. */
  routes?: readonly Name[];
  /** An application on this node, for which HopLimit is not spent. */
  local?: boolean;
  /** A face outside the trusted domain, for which Message Hash is removed. */
  untrusted?: boolean;
}

interface Face extends FaceOptions {
  link: Link;
}

interface Pending {
  interest: Packet;
  from: Face;
  to: Face;
  until: number;
}

export class Forwarder {
  #routes: { prefix: Name; face: Face }[] = [];
  #pending: Pending[] = [];
  /** By the object's hash. */
  readonly #cache: BoundedMap<string, Packet>;
  readonly #limits: Limits;
  readonly #edition: Edition;

  constructor(private readonly env: Environment<Id>, options: { edition?: Edition; limits?: Partial<Limits> } = {}) {
    this.#edition = options.edition ?? "draft-03";
    this.#limits = { ...DEFAULT_LIMITS, ...options.limits };
    this.#cache = new BoundedMap(this.#limits.cached);
  }

  /** The entries in each table. */
  get sizes(): { routes: number; pending: number; cached: number } {
    return { routes: this.#routes.length, pending: this.#pending.length, cached: this.#cache.size };
  }

  /** Makes a link a face, until it closes. */
  async serve(link: Link, options: FaceOptions = {}): Promise<void> {
    const face = { link, ...options };
    const routes = (options.routes ?? []).map((prefix) => ({ prefix, face }));
    if (this.#routes.length + routes.length > this.#limits.routes) {
      throw new InputError(`The forwarder holds at most ${this.#limits.routes} routes.`);
    }
    // The longest prefix comes first, and of equal ones the newest.
    this.#routes = [...routes, ...this.#routes].sort((a, b) => b.prefix.length - a.prefix.length);
    await answer(new FramedLink(link, packetFramer), ({ bytes }) => this.#receive(bytes, face));
    this.#routes = this.#routes.filter((route) => route.face !== face);
    this.#take(({ from }) => from === face);
  }

  #receive(bytes: Uint8Array, face: Face): void {
    const packet = readPacket(bytes, UNJUDGED, this.#edition);
    const now = this.env.clock.now();
    if (!this.env.rules.waived("ccnx-messages/3.4.1/pending")) this.#take(({ until }) => until <= now);
    if (packet?.type === "object") this.#object(packet, face);
    else if (packet?.type === "return") this.#return(packet, face);
    else if (packet) this.#interest(packet, face);
  }

  #interest(interest: Packet, from: Face): void {
    const { rules } = this.env;
    const { name, hopLimit, hashRestriction } = interest;
    const refuse = (code: number): void => send(from, returned(interest.bytes, code));
    if (!name) return refuse(RETURN.malformedInterest);
    if (rules.broken("ccnx-messages/3.2.1.1/zero", hopLimit === 0 && !from.local)) {
      return refuse(RETURN.hopLimitExceeded);
    }
    const hash = hashRestriction && readHash(hashRestriction);
    if (hashRestriction && !(hash?.name && hash.allowed)) return refuse(RETURN.unsupportedHashRestriction);
    const cached = this.#cached(interest);
    if (cached) return this.#deliver(cached, from);

    const routes = rules.waived("rfc8569/2.4.4/longest") ? this.#routes.toReversed() : this.#routes;
    const to = routes.find(({ prefix, face }) =>
      startsWith(name, prefix) && (face !== from || rules.waived("rfc8569/2.4.4/not-back"))
    )?.face;
    if (!to) return refuse(RETURN.noRoute);
    const left = from.local ? hopLimit : hopLimit - 1 & 0xff;
    if (rules.broken("ccnx-messages/3.2.1.1/last-hop", left === 0 && !to.local)) return refuse(RETURN.hopLimitExceeded);
    const until = this.env.clock.now() + Math.min(interest.lifetime ?? DEFAULT_LIFETIME, this.#limits.lifetime);
    const entry = { interest, from, to, until };
    const merged = this.#covering(entry);
    if (merged && rules.waived("rfc8569/2.4.2/extend")) entry.until = merged.until;
    if (interest.lifetime !== 0 && !this.#remember(entry)) return refuse(RETURN.noResources);
    if (!merged) {
      send(to, (to.untrusted ? withoutHeader(interest, HOP_BY_HOP.messageHash) : interest.bytes).with(4, left));
    }
  }

  /** An Interest that has already gone out, and will bring this one's answer too. A repeat is never merged. */
  #covering({ interest, from, to }: Pending): Pending | undefined {
    const { rules } = this.env;
    const bare = { keyIdRestriction: undefined, hashRestriction: undefined };
    const ignored = rules.waived("rfc8569/2.4.2/similar-only") ? bare : {};
    const similar = this.#pending.filter((other) =>
      other.to === to && areSimilar({ ...other.interest, ...ignored }, { ...interest, ...ignored })
    );
    const repeat = similar.some((other) => other.from === from) && !rules.waived("rfc8569/2.4.2/repeat");
    if (repeat || interest.lifetime === 0) return undefined;
    return similar.find((other) => !rules.broken("rfc8569/2.4.2/further", other.interest.hopLimit < interest.hopLimit));
  }

  #remember(entry: Pending): boolean {
    this.#take(({ interest, from }) => from === entry.from && areSimilar(interest, entry.interest));
    const bytes = this.#pending.reduce((sum, { interest }) => sum + interest.bytes.length, entry.interest.bytes.length);
    if (this.#pending.length >= this.#limits.pending || bytes > this.#limits.pendingBytes) return false;
    this.#pending.push(entry);
    return true;
  }

  #object(object: Packet, face: Face): void {
    const { rules } = this.env;
    const satisfied = this.#take(({ interest, to }) => {
      const failed = to === face || rules.waived("rfc8569/2.4.5/expected-hop") ? mismatch(interest, object) : "face";
      return !failed || failed !== "face" && rules.waived(MISMATCH_RULES[failed]);
    });
    if (rules.waived("rfc8569/2.4.5/consumed")) this.#pending.push(...satisfied);
    const askers = satisfied.map(({ from }) => from);
    const faces = rules.waived("rfc8569/2.4.5/one-copy") ? askers : [...new Set(askers)];
    for (const to of rules.waived("rfc8569/2.4.2/every-face") ? faces.slice(0, 1) : faces) this.#deliver(object, to);
    if (faces.length > 0 || rules.waived("rfc8569/2.4.3/requested")) {
      this.#cache.set(hex(hashValue(object.body)), object);
    }
  }

  /** Each face gets its own Interest back, as it sent it. */
  #return(packet: Packet, face: Face): void {
    const { rules } = this.env;
    if (!packet.returnCode) return;
    const routed = this.#routes.find(({ prefix }) => startsWith(packet.name ?? [], prefix))?.face;
    if (routed && routed !== face && rules.waived("rfc8569/10/one-hop")) send(routed, packet.bytes);
    const ended = this.#take(({ interest, to }) =>
      areSimilar(interest, packet) && !rules.broken("rfc8569/10.3/sender", to !== face)
    );
    for (const { interest, from } of ended) {
      if (rules.waived("rfc8569/10.3/other-path")) this.#interest(interest, from);
      else send(from, returned(interest.bytes, packet.returnCode));
    }
  }

  #cached(interest: Packet): Packet | undefined {
    const { rules, clock } = this.env;
    const wanted = rules.waived("rfc8569/2.4.3/hash") ? { ...interest, hashRestriction: undefined } : interest;
    for (const [key, object] of this.#cache) {
      const rule = object.cacheTime === undefined ? "3.6.2.2.2/expired" : "3.4.2/expiry-wins";
      const kept = rules.waived(`ccnx-messages/${rule}`) || rules.waived("rfc8569/4/expired");
      const expiry = kept ? undefined : object.expiry;
      const failed = mismatch(wanted, object);
      if (Math.min(expiry ?? Infinity, object.cacheTime ?? Infinity) <= clock.now()) this.#cache.delete(key);
      else if (!failed || failed === "keyId" && rules.waived("rfc8569/2.4.3/match")) {
        if (wanted.keyIdRestriction && !this.#provesItsKeyId(object)) continue;
        return this.#cache.set(key, object).get(key);
      }
    }
    return undefined;
  }

  /** Whether the object carries the key that its KeyId names, and is signed by it. */
  #provesItsKeyId({ validation }: Packet): boolean {
    const { rules } = this.env;
    const key = validation && carriedKey(validation);
    if (!key || !validation.keyId || validation.algorithm === "crc32c" || carriesTwoKeys(validation)) return false;
    return !rules.broken("rfc8569/2.4.3/key-hash", !equal(validation.keyId, keyIdOf(key))) &&
      !rules.broken("rfc8569/2.4.3/key-id", !validates(validation, [key]));
  }

  #deliver(object: Packet, to: Face): void {
    const strip = to.untrusted && !this.env.rules.waived("ccnx-messages/3.4.3/egress");
    send(to, strip ? withoutHeader(object, HOP_BY_HOP.messageHash) : object.bytes);
  }

  /** Removes the pending Interests that `picks` picks, and gives them. */
  #take(picks: (entry: Pending) => boolean): Pending[] {
    const { taken = [], kept = [] } = Object.groupBy(this.#pending, (entry) => picks(entry) ? "taken" : "kept");
    this.#pending = kept;
    return taken;
  }
}

/** A packet that its link cannot take is lost. The reader notices a link that has closed. */
function send({ link }: Face, bytes: Uint8Array): void {
  link.write(bytes).catch(() => {});
}
