/**
 * Ways to make one message wrong. Each serves three times: a negative test sends it to the receiver, a fault has the
 * sender's simulator send it, and a specimen records it.
 */
import { concat, flip } from "../../../../reference/common/bytes.ts";
import {
  encodeCbor,
  type Item,
  itemOf,
  odd,
  readCbor,
  Tagged,
  type Value,
} from "../../../../reference/common/cbor/mod.ts";
import { algorithmById } from "../../../../reference/common/cose/algorithms.ts";
import { aesCbcEncrypt, type AsymmetricKey, type SchemeName } from "../../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../../reference/common/random.ts";
import type { Schema } from "../../../../reference/common/schema/mod.ts";
import { signWith } from "../../../../reference/fdo/keys.ts";
import { type Body, isEncrypted, MESSAGES, type MessageType, nameOf } from "../../../../reference/fdo/messages.ts";
import type { Alterations } from "../../../../reference/fdo/party.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import type { Signed } from "../../../../reference/fdo/types.ts";
import type { Envelope } from "../../../../reference/fdo/wire.ts";

/** What a spoil may use: the sender's private key, and randomness. */
export interface Means {
  key(run: Run): AsymmetricKey;
  random: Random;
}

export interface Spoil {
  breaks: FdoId;
  type: MessageType;
  /** Completes "the message …". */
  about: string;
  alter(means: Means): Alterations;
  /** The error codes that fit, where those of the rule do not. */
  codes?: number[];
}

export interface Scene extends Means {
  run: Run;
}

export function describeSpoil({ type, about }: Pick<Spoil, "type" | "about">): string {
  return `${nameOf(type)} ${about}`;
}

export function inBody<T extends MessageType>(
  breaks: FdoId,
  type: T,
  about: string,
  change: (body: Body<T>, scene: Scene) => Body<T>,
): Spoil {
  const alter = (means: Means): Alterations => ({
    body: { [type]: (body: Body<T>, run: Run) => change(body, { ...means, run }) },
  });
  return { breaks, type, about, alter };
}

/** Changes the encoded message, before any encryption. */
export function inBytes(
  breaks: FdoId,
  type: MessageType,
  about: string,
  change: (bytes: Uint8Array) => Uint8Array,
): Spoil {
  return {
    breaks,
    type,
    about,
    alter: () => ({ plain: (bytes, message) => message.type === type ? change(bytes) : bytes }),
  };
}

export function inEnvelope(
  breaks: FdoId,
  type: MessageType,
  about: string,
  change: (envelope: Envelope, scene: Scene & { plain: Uint8Array }) => Partial<Envelope>,
): Spoil {
  const alter = (means: Means): Alterations => ({
    envelope: (envelope, run, plain) =>
      envelope.type === type ? { ...envelope, ...change(envelope, { ...means, run, plain }) } : envelope,
  });
  return { breaks, type, about, alter };
}

/** A signed message with changes to its payload, and a good signature. */
export function resigned<P, H>(
  message: Signed<P, H>,
  schema: Schema<P, FdoId>,
  changes: Partial<P>,
  key: AsymmetricKey,
): Signed<P, H> {
  const payload = schema.prepare({ ...message.payload.value, ...changes });
  return signWith(key, schemeOf(message), payload, message.unprotected);
}

export function schemeOf(message: Signed<unknown, unknown>): SchemeName {
  return algorithmById(message.protected.value.alg)!.name as SchemeName;
}

/** Rewrites a message's outermost array, which in a signed one lies under a tag. */
function withMembers(bytes: Uint8Array, change: (members: Item[]) => Value): Uint8Array {
  const item = readCbor(bytes).item!;
  const changed = change((item.type === "tag" ? item.value : item).value as Item[]);
  return encodeCbor(item.type === "tag" ? new Tagged(item.tag, changed) : changed);
}

export function withExtraMember(bytes: Uint8Array): Uint8Array {
  return withMembers(bytes, (members) => [...members, 0]);
}

/** Well-formed CBOR that is not the message. */
export function misshapen(type: MessageType): Spoil[] {
  const { id } = MESSAGES[type];
  const misfit = (member: Item): Value => member.type === "text" ? 7 : "wrong";
  const whole = [
    inBytes(id, type, "with a member too many", withExtraMember),
    inBytes(id, type, "replaced by a map", () => encodeCbor(new Map())),
  ];
  return type === 13 || type === 20 ? whole : [
    ...whole,
    ...[32, 61, 64, 65].includes(type) ? [misshapenPayload(type as 32)] : [],
    inBytes(id, type, "without its last member", (bytes) => withMembers(bytes, (members) => members.slice(0, -1))),
    inBytes(
      id,
      type,
      "whose first member has the wrong type",
      (bytes) => withMembers(bytes, ([first, ...rest]) => [misfit(first), ...rest]),
    ),
  ];
}

function misshapenPayload(type: 32 | 61 | 64 | 65): Spoil {
  return inBody(
    MESSAGES[type].id,
    type,
    "with a good signature over a payload of another shape",
    (body, { key, run }) => {
      const bytes = encodeCbor([body.payload.item]);
      return signWith<unknown, unknown>(
        key(run),
        schemeOf(body),
        { ...body.payload, bytes },
        body.unprotected,
      ) as typeof body;
    },
  );
}

export function misencoded(type: MessageType): Spoil[] {
  return [
    inBytes("fdo/3.1/well-formed", type, "with a byte after its end", (bytes) => concat(bytes, [0])),
    inBytes(
      "fdo/3.1/definite",
      type,
      "as an array of indefinite length",
      (bytes) => withMembers(bytes, odd.indefinite),
    ),
    inBytes(
      "fdo/3.1/shortest",
      type,
      "with a longer array head than needed",
      (bytes) => withMembers(bytes, odd.longHead),
    ),
  ];
}

export function cutShort(type: MessageType): Spoil {
  return inBytes(
    "fdo/3.1/well-formed",
    type,
    "cut short",
    (bytes) => bytes.length > 1 ? bytes.subarray(0, -1) : Uint8Array.of(0x81),
  );
}

/** For a message that is encrypted. */
export function misprotected(type: MessageType): Spoil[] {
  if (!isEncrypted(type)) throw new RangeError(`${nameOf(type)} is not encrypted.`);
  return [
    inEnvelope(
      "fdo/4.4/format",
      type,
      "with a member too many around the ciphertext",
      ({ body }) => ({ body: withExtraMember(body) }),
    ),
    inEnvelope("fdo/4.4/format", type, "without encryption", (_, { plain }) => ({ body: plain })),
    inEnvelope("fdo/4.4/integrity", type, "with one bit of its tag changed", ({ body }) => ({ body: flip(body) })),
    inEnvelope("fdo/4.4/algorithm", type, "that names another algorithm", (_, { run: { tunnel }, plain, random }) => {
      const { id, ivLength } = tunnel!.cipher;
      return { body: tunnel!.wrap(tunnel!.encrypt(plain, random.bytes(ivLength), id === 1 ? 3 : 1)) };
    }),
  ];
}

/** For a CBC suite. */
export function badPadding(type: MessageType): Spoil {
  return inEnvelope(
    "fdo/4.4/integrity",
    type,
    "with a good MAC and wrong padding",
    (_, { run: { tunnel }, plain, random }) => {
      const iv = random.bytes(16);
      const ciphertext = aesCbcEncrypt(tunnel!.key, iv, new Uint8Array(16), "none");
      return { body: tunnel!.wrap({ ...tunnel!.encrypt(plain, iv), ciphertext }) };
    },
  );
}

/** Whether an error's text keeps quiet about padding. */
export function isDiscreet(text: string): boolean {
  return !/padd|pkcs.?[57]/i.test(text);
}

export function withIv(
  breaks: FdoId,
  type: MessageType,
  about: string,
  iv: (length: number, random: Random) => Uint8Array,
): Spoil {
  const alter = ({ random }: Means): Alterations => ({
    envelope: (envelope, { tunnel }, plain) =>
      isEncrypted(envelope.type!)
        ? { ...envelope, body: tunnel!.wrap(tunnel!.encrypt(plain, iv(tunnel!.cipher.ivLength, random))) }
        : envelope,
  });
  return { breaks, type, about, alter };
}

export function errorSpoils(): Spoil[] {
  return [
    inBytes("fdo/5.1.1/format", 255, "with a member too many", withExtraMember),
    inBody(
      "fdo/5.1.1/timestamp",
      255,
      "with a bare integer for its time",
      (error) => ({ ...error, time: itemOf(1767225600) }),
    ),
    inBody("fdo/5.1.1/previous", 255, "that always names message 0", (error) => ({ ...error, previous: 0 })),
    inBody("fdo/5.1.1.1/code", 255, "that always has code 500", (error) => ({ ...error, code: 500 })),
    inBody(
      "fdo/5.1.1/no-secrets",
      255,
      "that quotes a key file",
      (error) => ({ ...error, text: `-----BEGIN ${"PRIVATE KEY"}-----` }),
    ),
  ];
}
