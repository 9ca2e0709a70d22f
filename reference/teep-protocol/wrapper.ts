/** The COSE wrapper of a message: making it, judging a peer's, and an endpoint's own validation (4.1). */
import { encodeCbor, readCbor } from "../common/cbor/mod.ts";
import {
  algOf,
  checkCose,
  type CoseMessage,
  readCose,
  reportAs,
  sign1,
  type WriteOptions,
} from "../common/cose/mod.ts";
import type { Key } from "../common/crypto/mod.ts";
import { Rules } from "../common/rules.ts";
import type { Checker } from "../common/schema/mod.ts";
import { judgeMessage } from "./judge.ts";
import { encodeMessage, type Message, readMessage, SUITES } from "./messages.ts";
import { type Edition, requirements, type TeepId } from "./requirements.ts";

export function suiteOfKey(key: Key): number {
  return key.type === "okp" ? SUITES.ed25519 : SUITES.p256;
}

/** 0 where the signature is of neither suite. */
export function suiteOfSignature(cose: CoseMessage): number {
  const alg = algOf(cose.layers[0] ?? cose);
  return alg === -8 || alg === -19 ? SUITES.ed25519 : alg === -7 || alg === -9 ? SUITES.p256 : 0;
}

export function wrap(payload: Uint8Array, key: Key, edition: Edition, options?: WriteOptions): Uint8Array {
  const [first, later] = key.type === "okp" ? [-8, -19] : [-7, -9];
  return encodeCbor(sign1(payload, key, { alg: edition === "draft-06" ? first : later, ...options }));
}

export function seal(message: Message, key: Key, edition: Edition, options?: WriteOptions): Uint8Array {
  return wrap(encodeMessage(message, edition), key, edition, options);
}

/** Whether the bytes start as a payload does: an array whose first member is a small number. */
export function isBare(bytes: Uint8Array): boolean {
  return bytes[0] >> 5 === 4 && bytes[1] < 24;
}

export interface Unwrapped {
  /** Absent for a bare payload. */
  cose?: CoseMessage;
  payload?: Uint8Array;
}

/** Takes the payload out however it is wrapped, and reports a wrapper that is wrong or missing. */
export function unwrap(bytes: Uint8Array, edition: Edition, rules: Checker<TeepId>): Unwrapped {
  const id = "teep-protocol/4.1.1/signed";
  if (isBare(bytes)) return rules.broken(id, true, "The message is a bare payload."), { payload: bytes };
  // Later editions let a TAM that does not know the agent's suite sign with several.
  const type = edition !== "draft-06" && bytes[0] === 0xd8 && bytes[1] === 98 ? "Sign" : "Sign1";
  const cose = readCose(bytes, reportAs<TeepId>(rules, id), { type });
  if (cose) rules.broken(id, !cose.tagged || !cose.content, "The COSE object lacks its tag or its payload.");
  return { cose, payload: cose?.content?.value };
}

export interface Validated {
  /** Absent where the message is to be dropped. */
  message?: Message;
  signer?: Key;
  /** It is authentic, and its fields are wrong for this reason. */
  fault?: string;
  /** It is signed with an algorithm of no key that the endpoint trusts. */
  foreignSuite?: boolean;
}

/** The steps of 4.1.2, as an endpoint takes them. */
export function validate(bytes: Uint8Array, keys: readonly Key[], edition: Edition, rules: Rules<TeepId>): Validated {
  const { item, flaws } = readCbor(bytes);
  if (rules.broken("teep-protocol/4.1.2/reject-cbor", flaws.length > 0) || !item) return {};
  const broken = new Set<string>();
  const cose = readCose(item, { broken: (id, condition) => condition && !!broken.add(id) });
  const signed = cose?.tagged && (cose.type === "Sign1" || (cose.type === "Sign" && edition !== "draft-06"));
  if (rules.broken("teep-protocol/4.1.2/reject-unsigned", !signed)) return {};
  const advice = new Set(["cose/3/one-bucket", "cose/3.1/alg-protected"]);
  if (rules.broken("teep-protocol/4.1.2/reject-header", !!cose && broken.difference(advice).size > 0)) return {};

  const outcome = cose && checkCose(cose, keys);
  const signer = outcome?.status === "good" ? outcome.key : undefined;
  if (cose && rules.broken("teep-protocol/4.1.2/reject-signature", !signer)) {
    return { foreignSuite: !keys.some((key) => suiteOfKey(key) === suiteOfSignature(cose)) };
  }
  const found = new Rules(requirements, { edition });
  const message = readMessage(cose?.content?.value ?? item.encoded, edition, found);
  if (message) judgeMessage(message, found);
  const fault = found.findings.find(({ level }) => level === "must")?.message;
  return { message, signer, fault: rules.broken("teep-protocol/4.1.2/reject-fields", !!fault) ? fault : undefined };
}
