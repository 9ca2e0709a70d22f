/** Judges a recording's objects against its Interests, and what a side sends of its own and does not just pass on. */
import { equal, hex } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import type { Direction } from "../common/transcript.ts";
import { mismatch, MISMATCH_RULES, type Packet, writeLink } from "./messages.ts";
import { type Name, writeName } from "./name.ts";
import { SEGMENT } from "./numbers.ts";
import type { Id } from "./requirements.ts";
import { hashValue, readHash } from "./tlv.ts";

/** Restrictions that are remembered for one name. Past that, no object of the name is blamed. */
const MAX_RESTRICTIONS = 64;

class Side {
  /** Its Interests, by name and then by their restrictions. */
  readonly interests = new Map<string, Map<string, Packet>>();
  /** The hash restrictions among them. */
  readonly hashes = new Set<string>();
  /** The hashes of all the messages that it has sent. */
  readonly sent = new Set<string>();
  /** By the name that each KeyLink gives, the KeyId of an object that it has sent without the key. */
  readonly keyLinks = new Map<string, Uint8Array>();
}

export class Conversation {
  readonly #sides = { "to-device": new Side(), "from-device": new Side() };

  /** `time` is when the recording was made, if that is known. */
  constructor(private readonly time?: number) {}

  /** False for an object that cannot be judged, since the Interests that were recorded do not bear on it. */
  see(dir: Direction, packet: Packet, rules: Judge<Id>): boolean {
    const [own, peer] = [this.#sides[dir], this.#sides[dir === "to-device" ? "from-device" : "to-device"]];
    if (packet.type === "return") return true;
    const digest = hex(hashValue(packet.body));
    const isOwn = !peer.sent.has(digest);
    own.sent.add(digest);
    if (packet.type === "interest") {
      noteInterest(packet, own);
      if (isOwn) judgeRequest(packet, rules);
      return true;
    }
    // An ExpiryTime of 0 marks an answer that is not to be cached.
    const expired = isOwn && !!packet.expiry && packet.expiry < (this.time ?? 0);
    if (peer.interests.size > 0) rules.broken("rfc8569/4/expired", expired, { path: "object.expiry" });
    if (isOwn) judgeKeyLink(packet, own, rules);
    return peer.interests.size === 0 || judgeAnswer(packet, peer, rules);
  }
}

function keyOf(name: Name = []): string {
  return hex(writeName(name));
}

function noteInterest(interest: Packet, { interests, hashes }: Side): void {
  const similar = interests.getOrInsert(keyOf(interest.name), new Map());
  if (similar.size < MAX_RESTRICTIONS) similar.set(hex(writeLink({ ...interest, name: undefined })), interest);
  if (interest.hashRestriction) hashes.add(hex(interest.hashRestriction));
}

function judgeRequest({ name = [], payload, lifetime }: Packet, rules: Judge<Id>): void {
  rules.broken("rfc8569/2.2/payload-id", !!payload?.length && !name.some(({ type }) => type === SEGMENT.payloadId));
  rules.broken("rfc8569/2.2/lifetime", lifetime === undefined);
}

function judgeKeyLink({ name, validation }: Packet, { keyLinks }: Side, rules: Judge<Id>): void {
  const { keyId, keyLink, publicKey, certificate } = validation ?? {};
  // An object without a key of its own may hold a certificate, which another key signs.
  const wanted = publicKey && name && keyLinks.get(keyOf(name));
  if (wanted) {
    rules.broken("rfc8569/8.4/linked-key", !keyId || !equal(keyId, wanted) || !!keyLink, { path: "validation" });
  }
  if (keyId && keyLink && !publicKey && !certificate) keyLinks.set(keyOf(keyLink.name), keyId);
}

function judgeAnswer(object: Packet, { interests, hashes }: Side, rules: Judge<Id>): boolean {
  const { name, body } = object;
  if (!name) {
    rules.broken("rfc8569/9/nameless", hashes.size === 0, "No Interest has a hash restriction.");
    return [hashValue(body), hashValue(body, "sha512"), hashValue(body, "sha512", 32)].some((one) =>
      hashes.has(hex(one))
    );
  }
  const asked = [...interests.get(keyOf(name))?.values() ?? []];
  if (asked.length === 0) {
    const longer = interests.has(keyOf(name.slice(0, -1)));
    return rules.broken("rfc8569/9/name", longer, "Its name has one segment more than the Interest's.");
  }
  const unknownHash = asked.some(({ hashRestriction }) => hashRestriction && !readHash(hashRestriction)?.name);
  if (unknownHash || asked.length === MAX_RESTRICTIONS) return true;
  if (asked.every((interest) => mismatch(interest, object))) {
    rules.broken(MISMATCH_RULES[mismatch(asked.at(-1)!, object)!], true, { path: "object" });
  }
  return true;
}
