import { splitStream } from "../../transports/framed.ts";
import { fromHex } from "../common/bytes.ts";
import { type Key, parseKeys } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { isJudged, reframed } from "../common/input/messages.ts";
import { type Judge, placed, UNJUDGED } from "../common/placed_rules.ts";
import { Rules } from "../common/rules.ts";
import type { Direction } from "../common/transcript.ts";
import { type Artefact, conclude, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { parseCertificate } from "../common/x509/certificate.ts";
import { Conversation } from "./conversation.ts";
import { type Edition, EDITIONS, PAYLOAD_TYPE } from "./numbers.ts";
import { FIXED_HEADER, type Packet, packetFramer } from "./messages.ts";
import { fieldsOf, jsonOf, summary } from "./print.ts";
import { readPacket } from "./read.ts";
import { Relay } from "./relay.ts";
import { allRequirements, type Id } from "./requirements.ts";
import { carriedKey, fits, isSignature, namesOtherKey, validates, type Validation } from "./validation.ts";

/** Packets in `decoded` and `inspect`. All of them are judged. */
const MAX_SHOWN = 10_000;

interface Entry {
  bytes: Uint8Array;
  dir?: Direction;
  offset?: number;
}

function entriesOf({ bytes, transcript }: Artefact): Entry[] {
  if (transcript) return reframed(transcript, packetFramer);
  const pieces = [...splitStream(bytes, packetFramer)];
  // Where no packet follows the first, it is the first one's length that is wrong.
  return pieces[1]?.bytes[0] === 1 && pieces[1].bytes.length >= FIXED_HEADER ? pieces : [{ bytes }];
}

/** An object with no name, several Links or a certificate for a key, or an output as long as RFC 8609's algorithm gives. */
function showsRfc({ bytes }: Entry): boolean {
  const packet = readPacket(bytes, UNJUDGED, "rfc8609");
  if (packet?.type === "object" && (!packet.name || (packet.links?.length ?? 0) > 1)) return true;
  if (packet?.payloadType === PAYLOAD_TYPE.key && packet.payload && parseCertificate(packet.payload)) return true;
  const { algorithm, output: { length } = [] } = packet?.validation ?? {};
  if (algorithm === "rsa-sha256") return length >= 128;
  return algorithm === "secp256k1" ? length >= 64 && length <= 72 : algorithm === "secp384r1" && length >= 96;
}

function editionOf(entries: Entry[], { edition }: VerifyOptions): Edition {
  return edition as Edition ?? (entries.some(showsRfc) ? "rfc8609" : "draft-03");
}

function nonceOf({ extra = {} }: VerifyOptions): Uint8Array | undefined {
  if (extra.vmacNonce === undefined) return undefined;
  if (/^([0-7][\da-f]{31}|([\da-f]{2}){1,15})$/i.test(String(extra.vmacNonce))) return fromHex(String(extra.vmacNonce));
  throw new InputError("Give --vmac-nonce as up to 127 bits in hexadecimal.");
}

/** Gives the outcome in words, or as `unchecked` why there is none. */
function judgeOutput(
  validation: Validation,
  given: { keys: Key[]; nonce?: Uint8Array },
  rules: Judge<Id>,
): { outcome: string } | { unchecked: string } {
  const { algorithm, type } = validation;
  if (!algorithm) return { unchecked: `Assay does not know the validation type ${type}.` };
  const carried = isSignature(algorithm) ? carriedKey(validation) : undefined;
  const keys = given.keys.length === 0 && carried ? [carried] : given.keys.filter((key) => fits(key, algorithm));
  if (algorithm !== "crc32c" && keys.length === 0) {
    return { unchecked: `The ${algorithm} needs a key of its own kind; give one with --key.` };
  }
  if (algorithm === "vmac-128" && !given.nonce) {
    return { unchecked: "The VMAC needs its nonce; give it with --vmac-nonce." };
  }
  rules.broken("ccnx-messages/3.6.4.1.4.1/derived", namesOtherKey(validation), { path: "validation.keyId" });
  const good = validates(validation, keys, given.nonce);
  rules.broken("ccnx-messages/3.6.4.2/verifies", !good, { path: "validation", message: `The ${algorithm} is wrong.` });
  return { outcome: !good ? "bad" : keys[0] === carried && carried ? "good, by the key that it carries" : "good" };
}

export const ccnxVerifier: Verifier = {
  kind: "ccnx",
  catalogue: allRequirements,
  editions: EDITIONS,
  verify(artefact, options) {
    const entries = entriesOf(artefact);
    const edition = editionOf(entries, options);
    const rules = new Rules(allRequirements, { edition });
    const given = { keys: (options.keys ?? []).flatMap((file) => parseKeys(file)), nonce: nonceOf(options) };
    const relay = new Relay(options.extra?.remoteFaces === true);
    const conversation = new Conversation(options.time);
    const [unchecked, outcomes] = [new Set<string>(), new Set<string>()];
    const judged = ({ dir }: Entry): boolean => !dir || isJudged(dir, options);
    const packets = entries.map((entry, index): Packet | undefined => {
      const own = judged(entry) ? placed(rules, entries.length > 1 ? `packets[${index}]` : "", entry.offset) : UNJUDGED;
      const packet = readPacket(entry.bytes, entry.dir === "from-device" ? Relay.exceptFlags(own) : own, edition);
      if (packet && entry.dir === "to-device") relay.sentToDevice(packet);
      if (packet && entry.dir === "from-device") relay.sentByDevice(packet, own);
      const doubt = packet && entry.dir && conversation.see(entry.dir, packet, own);
      if (doubt && judged(entry)) unchecked.add(doubt);
      if (packet?.expiry !== undefined && options.time !== undefined) {
        own.broken("ccnx-messages/3.6.2.2.2/expired", packet.expiry < options.time, { path: "object.expiry" });
      }
      if (!packet?.validation || !judged(entry)) return packet;
      if (options.signature === false && packet.validation.algorithm !== "crc32c") return packet;
      const result = judgeOutput(packet.validation, given, own);
      if ("outcome" in result) outcomes.add(result.outcome);
      else unchecked.add(result.unchecked);
      return packet;
    });
    const sent = packets.filter((_, i) => judged(entries[i]));
    if (sent.length === 0) unchecked.add("That side sends no packet; choose another with --side.");
    else if (artefact.transcript && sent.every((packet) => packet?.type === "return")) {
      unchecked.add("That side only returns Interests; record an exchange that succeeds too.");
    }
    const vouched = sent.some((packet) => packet?.validation && packet.validation.algorithm !== "crc32c");
    if (given.keys.length > 0 && !vouched) unchecked.add("A key was given, and nothing here is signed.");
    const decoded = packets.slice(0, MAX_SHOWN).map((packet, i) =>
      packet ? { dir: entries[i].dir, ...jsonOf(packet) } : null
    );
    return conclude(rules, {
      kind: "ccnx",
      edition,
      decoded: decoded.length === 1 ? decoded[0] : decoded,
      unchecked: [...unchecked],
      aspects: outcomes.size > 0 ? { validation: [...outcomes].join("; ") } : undefined,
    });
  },
  inspect(artefact, options) {
    const entries = entriesOf(artefact);
    const edition = editionOf(entries, options);
    return entries.slice(0, MAX_SHOWN).map(({ bytes, dir, offset = 0 }) => ({
      name: dir ?? "packet",
      value: summary(readPacket(bytes, UNJUDGED, edition)),
      offset,
      length: bytes.length,
      children: fieldsOf(bytes, offset, edition),
    }));
  },
};
