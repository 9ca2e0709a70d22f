/** Checks one layer of a token's protection, and tells a fault of the token from a key that the user has not given. */
import type { Span } from "../common/bytes.ts";
import { lookUp } from "../common/cbor/item.ts";
import {
  bytesHeader,
  certificatesOf,
  type CoseMessage,
  HEADERS,
  type Layer,
  purposeOf,
} from "../common/cose/message.ts";
import { checkCose, type Outcome } from "../common/cose/open.ts";
import type { Id } from "./requirements.ts";
import { innermost, report, type Scope, type Token } from "./token.ts";
import type { KeyChoice, KeyHints } from "./trust.ts";
import type { Walker } from "./walker.ts";

/** Protection that does not hold. */
interface Failure {
  requirement: Id;
  item: Span;
  message: string;
  /** None of the keys is of the kind that the algorithm needs. */
  unsuited: boolean;
}

interface Attempt {
  choice: KeyChoice;
  outcome: Outcome;
  /** The key is known to be this signer's, and not just the token's. */
  own?: boolean;
}

const SEAL_RULES = { signature: "cose/4.4/signature", mac: "cose/6.3/mac", cipher: "cose/5.3/decryption" } as const;

/** Sets the token's `protection`, and gives the payload or plaintext where that is good. */
export function openCwt(walker: Walker, token: Token, message: CoseMessage): Uint8Array | undefined {
  const { scope } = token;
  const attempts = attemptsOn(walker, token, message);
  const having = (status: Outcome["status"]): Attempt[] => attempts.filter(({ outcome }) => outcome.status === status);
  const { choice, outcome } = having("bad").find(({ own }) => own) ?? having("good")[0] ?? having("bad")[0] ??
    attempts[0];
  if (outcome.status === "good") {
    token.protection = "good";
    scope.rules.broken(SEAL_RULES[purposeOf(message.type)], false);
    token.unverified = attempts.length - having("good").length;
    if (token.unverified) walker.leave(scope, `${token.unverified} of the signatures are not verified.`);
    return outcome.payload;
  }
  if (outcome.status === "unchecked") walker.leave(scope, choice.lacking ?? outcome.message);
  else {
    const noSecret = purposeOf(message.type) === "cipher" && choice.keys.every(({ type }) => type !== "symmetric");
    refuse(walker, token, choice, { ...outcome, unsuited: noSecret || outcome.requirement === "cose/7.1/key-fits" });
  }
  return undefined;
}

/** Each signature of a Sign is held to its own key. Any other message is opened once, through any of its recipients. */
function attemptsOn(walker: Walker, token: Token, message: CoseMessage): Attempt[] {
  const options = { externalAad: walker.options.externalAad };
  const choose = (layer: Layer): KeyChoice => keysForLayer(walker, token, message, layer);
  if (message.type === "Sign") {
    return message.layers.map((signer) => {
      const choice = choose(signer);
      const own = choice.by === "certificate" || (choice.by === "named" && !!bytesHeader(signer, HEADERS.kid));
      return { choice, own, outcome: checkCose({ ...message, layers: [signer] }, choice.keys, options) };
    });
  }
  const choices = (message.layers.length > 0 ? message.layers : [message]).map(choose);
  const outcome = checkCose(message, [...new Set(choices.flatMap(({ keys }) => keys))], options);
  return [{ choice: choices.find(({ keys }) => keys.length > 0) ?? choices[0], outcome }];
}

function keysForLayer(walker: Walker, token: Token, message: CoseMessage, layer: Layer): KeyChoice {
  const kid = bytesHeader(layer, HEADERS.kid) ?? bytesHeader(message, HEADERS.kid);
  const { ueid } = innermost(token).claims;
  const choice = keysFor(walker, { kid, ueid, chain: certificatesOf(layer) }, token.scope, layer.array.offset);
  if (choice.by === "certificate") {
    const bound = ueid || [HEADERS.x5chain, HEADERS.x5t, HEADERS.kid].some((label) => lookUp(layer.protected, label));
    report(token.scope, "eat/9.6/bound-key-id", !bound, layer.unprotected, "Nothing that is signed names the key.");
  }
  return choice;
}

/** A nested token may be certified by a CA that the user has not given, which is no fault of the token. */
export function keysFor(walker: Walker, hints: KeyHints, { rules, path, nested }: Scope, offset: number): KeyChoice {
  let unknownIssuer = false;
  const choice = walker.options.trust.keysFor(hints, {
    broken(id, condition, explanation): boolean {
      if (nested && id === "x509/6.1/anchor" && condition) return unknownIssuer = true;
      return rules.broken(id, condition, explanation);
    },
  }, { path, offset });
  return unknownIssuer ? { keys: [], by: "certificate", lacking: "Its certificates lead to no given CA." } : choice;
}

/**
 * Protection that fails is a fault, unless the keys that were tried may be meant for another part: where the token is a
 * nested one, or where it is encrypted or one of several layers and no key is even of its kind.
 */
export function refuse(walker: Walker, token: Token, choice: KeyChoice, failure: Failure): void {
  const { scope, message, header, inner } = token;
  const { requirement, unsuited } = failure;
  const encrypted = message ? purposeOf(message.type) === "cipher" : header?.enc !== undefined;
  const elsewhere = choice.by === "given" && (scope.nested || (unsuited && (encrypted || scope.wrapped || inner)));
  const keyMatters = requirement !== "cose/3.1/alg" && requirement !== "cose/3.1/iv";
  if (keyMatters && (elsewhere || !walker.options.signature)) {
    return walker.leave(scope, "None of the given keys is this token's.");
  }
  token.protection = "bad";
  report(scope, requirement, true, failure.item, failure.message);
}
