/** The ways to spoil a message, which tests, faults and specimens share. */
import { concat, flip } from "../../../reference/common/bytes.ts";
import type { AsymmetricKey } from "../../../reference/common/crypto/mod.ts";
import { encodeMessage, type Message, SUITES } from "../../../reference/teep-protocol/messages.ts";
import type { Edition, TeepId } from "../../../reference/teep-protocol/requirements.ts";
import { seal, wrap } from "../../../reference/teep-protocol/wrapper.ts";
import { strangerKey } from "./common.ts";

type Spoil = (message: Message, key: AsymmetricKey, edition: Edition) => Record<string, Uint8Array>;

/** For each step of 4.1.2 on the wrapper, forms of a valid message that fail that step. */
export const SPOILS: readonly { name: string; what: string; rule: TeepId; spoil: Spoil }[] = [{
  name: "cbor",
  what: "is not exactly one CBOR item",
  rule: "teep-protocol/4.1.2/reject-cbor",
  spoil: (...given) => ({
    "a byte after it": concat(seal(...given), [0]),
    "its last byte missing": seal(...given).subarray(0, -1),
  }),
}, {
  name: "unsigned",
  what: "is no tagged COSE_Sign1",
  rule: "teep-protocol/4.1.2/reject-unsigned",
  spoil: (message, key, edition) => ({
    "no COSE wrapper": encodeMessage(message, edition),
    "no COSE tag": seal(message, key, edition, { tagged: false }),
  }),
}, {
  name: "header",
  what: "has an unknown critical header",
  rule: "teep-protocol/4.1.2/reject-header",
  spoil: (...given) => ({ "the critical header -70001": seal(...given, { protected: [[2, [-70001]], [-70001, 1]] }) }),
}, {
  name: "signature",
  what: "has a wrong signature",
  rule: "teep-protocol/4.1.2/reject-signature",
  spoil: (message, key, edition) => ({
    "a changed signature": flip(seal(message, key, edition), -40),
    "a stranger's signature": seal(message, strangerKey(key.type === "okp" ? SUITES.ed25519 : SUITES.p256), edition),
  }),
}];

/** A signed message whose payload has a byte too many. */
export function withTrailingByte(message: Message, key: AsymmetricKey, edition: Edition): Uint8Array {
  return wrap(concat(encodeMessage(message, edition), [0]), key, edition);
}
