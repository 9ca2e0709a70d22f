import { equal } from "../bytes.ts";
import type { Item } from "../cbor/item.ts";
import type { Reporter } from "../cbor/judge.ts";
import { excerpt } from "../cbor/print.ts";
import { aesKeyUnwrap } from "../crypto/cipher.ts";
import { describeKey, type Key, symmetricKey } from "../crypto/key.ts";
import { verify } from "../crypto/signature.ts";
import { type Algorithm, algorithmById, type CipherAlgorithm, keyFits, mayBeAssigned } from "./algorithms.ts";
import { algOf, bytesHeader, type CoseMessage, header, HEADERS, type Layer, purposeOf } from "./message.ts";
import type { CoseId } from "./requirements.ts";
import { cryptographicInput } from "./structures.ts";

export interface OpenOptions {
  externalAad?: Uint8Array;
  /** The payload or ciphertext, where the message holds null. */
  detached?: Uint8Array;
  /** What a partial IV is combined with. */
  baseIv?: Uint8Array;
  /** Allows CTR and CBC. The caller has checked a MAC around the message. */
  unauthenticated?: boolean;
}

/** Good: the cryptography holds. Bad: it does not. Unchecked: a key, an algorithm or the content is not to hand. */
export type Outcome =
  | {
    status: "good";
    /** The payload or the plaintext. */
    payload: Uint8Array;
    key: Key;
    algorithm: Algorithm;
    /** Of a Sign, the outcomes of the signatures that are not good. */
    others?: Outcome[];
  }
  | { status: "bad"; requirement: CoseId; message: string; item: Item }
  | { status: "unchecked"; message: string };

const NOTHING = new Uint8Array(0);
const PURPOSES = { signature: "signing", mac: "a MAC", cipher: "encryption", recipient: "a recipient" };

/** Verifies or decrypts with the first of the keys that works. One good signature makes a Sign good. */
export function checkCose(message: CoseMessage, keys: Key | readonly Key[], options: OpenOptions = {}): Outcome {
  const all = "type" in keys ? [keys] : keys;
  const content = message.content?.value ?? options.detached;
  if (!content) return unchecked("The content is detached, and was not given.");
  if (message.type !== "Sign") return checkLayer(message, message, all, content, options);
  const outcomes = message.layers.map((signer) => checkLayer(message, signer, all, content, options));
  const good = outcomes.find((outcome) => outcome.status === "good");
  if (good) return { ...good, others: outcomes.filter(({ status }) => status !== "good") };
  return outcomes.find(({ status }) => status === "bad") ?? outcomes[0];
}

/** As `checkCose`, and reports a bad outcome. */
export function judgeCose(
  message: CoseMessage,
  keys: Key | readonly Key[],
  rules: Reporter<CoseId>,
  options?: OpenOptions,
): Outcome {
  const outcome = checkCose(message, keys, options);
  if (outcome.status === "good") rules.broken(sealRule(message), false);
  if (outcome.status === "bad") {
    const { offset, length } = outcome.item;
    rules.broken(outcome.requirement, true, { message: outcome.message, path: message.path, offset, length });
  }
  return outcome;
}

/** The payload or plaintext where the cryptography holds, and otherwise undefined. */
export function openCose(
  message: CoseMessage,
  keys: Key | readonly Key[],
  options?: OpenOptions,
): Uint8Array | undefined {
  const outcome = checkCose(message, keys, options);
  return outcome.status === "good" ? outcome.payload : undefined;
}

/** What the message's signature or MAC covers, or its AAD. A Sign has one for each `signer`. */
export function inputOf(
  message: CoseMessage,
  signer: Layer,
  content: Uint8Array,
  aad: Uint8Array = NOTHING,
): Uint8Array {
  const { type, protectedBytes } = message;
  if (purposeOf(type) === "cipher") return cryptographicInput(type, protectedBytes, aad);
  return cryptographicInput(type, protectedBytes, ...type === "Sign" ? [signer.protectedBytes] : [], aad, content);
}

function checkLayer(
  message: CoseMessage,
  layer: Layer,
  given: readonly Key[],
  content: Uint8Array,
  options: OpenOptions,
): Outcome {
  const algorithm = resolve(layer, purposeOf(message.type));
  if ("status" in algorithm) return algorithm;
  if (given.length === 0) return unchecked("No key was given.");
  const keys = message.type === "Mac" || message.type === "Encrypt" ? contentKeys(message, given) : given;
  if ("status" in keys) return keys;
  const fitting = keys.filter((key) => keyFits(key, algorithm));
  if (fitting.length === 0) {
    const kinds = [...new Set(keys.map(describeKey))].slice(0, 4).join(", ");
    return bad("cose/7.1/key-fits", header(layer, HEADERS.alg)!, `${algorithm.name} does not suit the key (${kinds}).`);
  }
  const input = inputOf(message, layer, content, options.externalAad);
  if (algorithm.kind === "cipher") return decrypt(message, algorithm, fitting, content, input, options);

  const seal = message.seal ?? layer.content!;
  const key = fitting.find((key) =>
    algorithm.kind === "signature"
      ? verify(key, algorithm.scheme, input, seal.value)
      : algorithm.kind === "mac" && key.type === "symmetric" && equal(algorithm.compute(key.k, input), seal.value)
  );
  if (key) return { status: "good", payload: content, key, algorithm };
  const der = algorithm.kind === "signature" && algorithm.scheme.type === "ecdsa" && seal.value[0] === 0x30 &&
    seal.value[1] === seal.value.length - 2;
  const what = `The ${algorithm.name} ${algorithm.kind === "mac" ? "MAC" : "signature"}`;
  const hint = der ? " It is in DER; COSE needs r then s, each at the curve's width." : "";
  return bad(sealRule(message), seal, `${what} does not verify with the given key.${hint}`);
}

function resolve(layer: Layer, purpose: Algorithm["kind"]): Algorithm | Outcome {
  const item = header(layer, HEADERS.alg);
  if (!item) return unchecked("No header names the algorithm.");
  const algorithm = algorithmById(algOf(layer));
  if (algorithm?.kind === purpose) return algorithm;
  if (algorithm) return bad("cose/3.1/alg", item, `${algorithm.name} is no algorithm for ${PURPOSES[purpose]}.`);
  return mayBeAssigned(algOf(layer))
    ? unchecked(`Assay does not implement algorithm ${excerpt(item)}.`)
    : bad("cose/3.1/alg", item, `Algorithm ${excerpt(item)} is not an assigned one.`);
}

function contentKeys(message: CoseMessage, keys: readonly Key[]): Key[] | Outcome {
  const found: Key[] = [];
  let failure: Outcome | undefined;
  for (const recipient of message.layers) {
    const algorithm = resolve(recipient, "recipient");
    if ("status" in algorithm) failure ??= algorithm;
    else if (algorithm.name === "direct") found.push(...keys);
    else {
      for (const key of keys) {
        const wrapped = recipient.content?.value;
        const secret = wrapped && key.type === "symmetric" && keyFits(key, algorithm) && aesKeyUnwrap(key.k, wrapped);
        if (secret) found.push(symmetricKey(secret));
      }
    }
  }
  if (found.length > 0) return [...new Set(found)];
  return failure ?? bad(sealRule(message), message.layers[0].array, "The given key unwraps no recipient's key.");
}

function decrypt(
  message: CoseMessage,
  algorithm: CipherAlgorithm,
  keys: Key[],
  ciphertext: Uint8Array,
  aad: Uint8Array,
  { baseIv, unauthenticated }: OpenOptions,
): Outcome {
  if (!algorithm.authenticated && !unauthenticated) {
    return unchecked(`${algorithm.name} does not authenticate what it decrypts.`);
  }
  const partial = bytesHeader(message, HEADERS.partialIv);
  let iv = bytesHeader(message, HEADERS.iv);
  if (!iv && partial && partial.length <= algorithm.ivLength) {
    if (!baseIv) return unchecked("The message has a partial IV, and no base IV was given.");
    iv = baseIv.map((byte, i) => byte ^ (partial[i - (baseIv.length - partial.length)] ?? 0));
  }
  if (iv?.length !== algorithm.ivLength) {
    const item = header(message, HEADERS.iv) ?? message.array;
    return bad("cose/3.1/iv", item, `${algorithm.name} needs an IV of ${algorithm.ivLength} bytes.`);
  }
  for (const key of keys) {
    const payload = key.type === "symmetric" && algorithm.open(key.k, iv, ciphertext, aad);
    if (payload) return { status: "good", payload, key, algorithm };
  }
  const item = message.content ?? message.array;
  return bad("cose/5.3/decryption", item, `The ${algorithm.name} ciphertext does not decrypt with the given key.`);
}

function sealRule({ type }: CoseMessage): CoseId {
  return ({ signature: "cose/4.4/signature", mac: "cose/6.3/mac", cipher: "cose/5.3/decryption" } as const)[
    purposeOf(type)
  ];
}

function bad(requirement: CoseId, item: Item, message: string): Outcome {
  return { status: "bad", requirement, item, message };
}

function unchecked(message: string): Outcome {
  return { status: "unchecked", message };
}
