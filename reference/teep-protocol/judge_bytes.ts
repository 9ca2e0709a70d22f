/** Judges one message from its bytes: the wrapper, the signature and the payload. */
import { type Item, readCbor } from "../common/cbor/mod.ts";
import { checkCose } from "../common/cose/mod.ts";
import type { Key } from "../common/crypto/mod.ts";
import { Rules } from "../common/rules.ts";
import type { Checker } from "../common/schema/mod.ts";
import { editionShown } from "./editions.ts";
import { isFromTam, judgeMessage } from "./judge.ts";
import { type Message, readMessage } from "./messages.ts";
import { type Edition, requirements, type TeepId } from "./requirements.ts";
import { isBare, suiteOfSignature, unwrap, type Unwrapped } from "./wrapper.ts";

export interface Judged extends Unwrapped {
  message?: Message;
  /** Whether the signature was put to the test. */
  verified: boolean;
}

/** Judges the wrapper, the signature where there are keys, and the payload. `fromTam` is the role that sent it. */
export function judgeBytes(
  bytes: Uint8Array,
  edition: Edition,
  rules: Checker<TeepId>,
  { keys, fromTam }: { keys?: readonly Key[]; fromTam?: boolean } = {},
): Judged {
  const { cose, payload } = unwrap(bytes, edition, fromTam === undefined && isBare(bytes) ? quiet() : rules);
  const outcome = cose && keys ? checkCose(cose, keys) : undefined;
  const verified = !!outcome && outcome.status !== "unchecked";
  if (verified) rules.broken("teep-protocol/4.1.1/signature", outcome.status === "bad", { offset: cose?.seal?.offset });
  const base = payloadOffset(cose);
  const placed: Checker<TeepId> = {
    levelOf: (id) => rules.levelOf(id),
    broken: (id, condition, why) =>
      rules.broken(id, condition, () => {
        const detail = typeof why === "function" ? why() : why ?? {};
        return typeof detail === "string" || detail.offset === undefined
          ? detail
          : { ...detail, offset: detail.offset + base };
      }),
  };
  const message = payload && readMessage(payload, edition, placed);
  if (message) {
    const misplaced = fromTam !== undefined && fromTam !== isFromTam(message.type);
    rules.broken("teep-protocol/C/message", misplaced, `${fromTam ? "A TAM" : "An agent"} sends no ${message.type}.`);
    judgeMessage(message, rules);
    const { suite } = message;
    if (cose && suite) rules.broken("teep-protocol/7/selected-suite", suite !== suiteOfSignature(cose));
  }
  return { cose, payload, message, verified };
}

export function payloadOffset(cose: Unwrapped["cose"]): number {
  return cose?.content ? cose.content.offset + cose.content.head : 0;
}

export function quiet(edition?: Edition): Rules<TeepId> {
  return new Rules(requirements, { edition });
}

export function payloadItem(bytes: Uint8Array): Item | undefined {
  const { payload } = unwrap(bytes, "draft-26", quiet());
  return payload && readCbor(payload).item;
}

/** The edition that the first telling message shows. */
export function editionOf(messages: readonly Uint8Array[]): Edition | undefined {
  return messages.values().map((bytes) => editionShown(payloadItem(bytes))).find(Boolean);
}
