/** Judges a recording's objects against its Interests, and what a side sends of its own and does not just pass on. */
import { equal, hex } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import type { Direction } from "../common/transcript.ts";
import { type Link, mismatch, MISMATCH_RULES, type Packet } from "./messages.ts";
import { type Name, writeName } from "./name.ts";
import { SEGMENT } from "./numbers.ts";
import type { Id } from "./requirements.ts";
import { hashValue, readHash } from "./tlv.ts";
import { isSignature } from "./validation.ts";

const STRAY = "An object answers no Interest in the recording; record the exchange from its beginning.";
const UNKNOWN_HASH = "An object may answer a hash restriction whose function Assay does not have.";
const STALE = "An object fits only Interests that were already answered, while another of its name is waiting.";

/** Interests that an object is looked up in, by its KeyId and its hashes. */
class Asked {
  /** By their restrictions, how many are not yet answered. */
  readonly #open = new Map<string, number>();
  #waiting = 0;
  unknownHash = false;

  constructor(public last: Link) {}

  add(interest: Link): void {
    const { keyIdRestriction: keyId, hashRestriction: hash } = this.last = interest;
    const key = restrictions(keyId, hash);
    this.#open.set(key, (this.#open.get(key) ?? 0) + 1);
    this.#waiting++;
    this.unknownHash ||= hash !== undefined && !readHash(hash)?.name;
  }

  /** One of them is ended by the object, if it can be. The most specific is tried first. */
  answer(object: Packet): "fits" | "stale" | "none" {
    const [hashes, { validation }] = [[...hashesOf(object), undefined], object];
    const keys = hashes.flatMap((hash) => [validation?.keyId, undefined].map((keyId) => restrictions(keyId, hash)));
    const open = keys.find((key) => this.#open.get(key));
    if (open === undefined) return !keys.some((key) => this.#open.has(key)) ? "none" : this.#waiting ? "stale" : "fits";
    this.#open.set(open, this.#open.get(open)! - 1);
    this.#waiting--;
    return "fits";
  }
}

class Side {
  /** Its Interests by name, and those with a hash restriction by that too. */
  readonly byName = new Map<string, Asked>();
  readonly byHash = new Map<string, Asked>();
  /** The hashes of all the messages that it has sent. */
  readonly sent = new Set<string>();
  /** By its name, each KeyLink of a signature that it has sent without the key, and that signature's KeyId. */
  readonly keyLinks = new Map<string, { link: Link; keyId: Uint8Array }>();
}

export class Conversation {
  readonly #sides = { "to-device": new Side(), "from-device": new Side() };

  /** `time` is when the recording was made, if that is known. */
  constructor(private readonly time?: number) {}

  /** Gives the reason where an object cannot be judged by the Interests that were recorded. */
  see(dir: Direction, packet: Packet, rules: Judge<Id>): string | undefined {
    const [own, peer] = [this.#sides[dir], this.#sides[dir === "to-device" ? "from-device" : "to-device"]];
    if (packet.type === "return") return undefined;
    const digest = hex(hashValue(packet.body));
    const isOwn = !peer.sent.has(digest);
    own.sent.add(digest);
    if (packet.type === "interest") {
      noteInterest(packet, own);
      if (isOwn) judgeRequest(packet, rules);
      return undefined;
    }
    // An ExpiryTime of 0 marks an answer that is not to be cached.
    const expired = isOwn && !!packet.expiry && packet.expiry < (this.time ?? 0);
    if (peer.byName.size > 0) rules.broken("rfc8569/4/expired", expired, { path: "object.expiry" });
    if (isOwn) judgeKeyLink(packet, own, rules);
    if (peer.byName.size === 0) return undefined;
    return packet.name ? judgeNamed(packet, packet.name, peer, rules) : judgeNameless(packet, peer, rules);
  }
}

function keyOf(name: Name = []): string {
  return hex(writeName(name));
}

function restrictions(...fields: (Uint8Array | undefined)[]): string {
  return fields.map((field) => field ? hex(field) : "any").join(" ");
}

function noteInterest(interest: Packet, { byName, byHash }: Side): void {
  const { name, hashRestriction: hash } = interest;
  byName.getOrInsertComputed(keyOf(name), () => new Asked(interest)).add(interest);
  if (hash) byHash.getOrInsertComputed(hex(hash), () => new Asked(interest)).add(interest);
}

function judgeRequest({ name = [], payload, lifetime }: Packet, rules: Judge<Id>): void {
  rules.broken("rfc8569/2.2/payload-id", !!payload?.length && !name.some(({ type }) => type === SEGMENT.payloadId));
  rules.broken("rfc8569/2.2/lifetime", lifetime === undefined);
}

function judgeKeyLink(object: Packet, { keyLinks }: Side, rules: Judge<Id>): void {
  const { algorithm, keyId, keyLink, publicKey, certificate } = object.validation ?? {};
  // An object without a key of its own may hold a certificate, which another key signs.
  const wanted = publicKey && object.name && keyLinks.get(keyOf(object.name));
  if (wanted && !mismatch(wanted.link, object)) {
    rules.broken("rfc8569/8.4/linked-key", !keyId || !equal(keyId, wanted.keyId) || !!keyLink, { path: "validation" });
  }
  // The KeyLink of a MAC names where keys are agreed, and not a key (8.3).
  if (algorithm && isSignature(algorithm) && keyId && keyLink && !publicKey && !certificate) {
    keyLinks.set(keyOf(keyLink.name), { link: keyLink, keyId });
  }
}

function judgeNameless(object: Packet, { byHash }: Side, rules: Judge<Id>): string | undefined {
  if (rules.broken("rfc8569/9/nameless", byHash.size === 0, "No Interest has a hash restriction.")) return undefined;
  const asked = hashesOf(object).flatMap((hash) => byHash.get(hex(hash)) ?? []);
  if (asked.length === 0) return STRAY;
  rules.broken(MISMATCH_RULES.keyId, asked.every((one) => one.answer(object) === "none"), { path: "object" });
  return undefined;
}

function judgeNamed(object: Packet, name: Name, { byName }: Side, rules: Judge<Id>): string | undefined {
  const asked = byName.get(keyOf(name));
  if (!asked) {
    const longer = byName.has(keyOf(name.slice(0, -1)));
    return rules.broken("rfc8569/9/name", longer, "Its name has one segment more than the Interest's.")
      ? undefined
      : STRAY;
  }
  const outcome = asked.answer(object);
  if (outcome === "fits") return undefined;
  if (asked.unknownHash) return UNKNOWN_HASH;
  // It may be the network's duplicate of the earlier answer.
  if (outcome === "stale") return STALE;
  rules.broken(MISMATCH_RULES[mismatch(asked.last, object)!], true, { path: "object" });
  return undefined;
}

/** In each form that a hash restriction can have. */
function hashesOf({ body }: Packet): Uint8Array[] {
  return [hashValue(body), hashValue(body, "sha512"), hashValue(body, "sha512", 32)];
}
