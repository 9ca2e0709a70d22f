/** The whole judgement of one message. */
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import type { Checker } from "../common/schema/check.ts";
import { conclude, type Verification } from "../common/verifier.ts";
import { withFindings } from "../eat/aspects.ts";
import { tokenJson } from "../eat/print.ts";
import { Trust, type TrustOptions } from "../eat/trust.ts";
import { aspectsOf, judgeStatedProfiles, judgeTimes } from "../eat/judge.ts";
import { type ClaimKeys, type Claims, EXAMPLE_KEYS } from "./claims.ts";
import { type Configuration, judgeConfiguration } from "./configuration.ts";
import { type Direction, type EapMessage, judgeEchoes, readMessage } from "./messages.ts";
import { coreOf, ParcelWalker, verdictOf } from "./parcel.ts";
import { type Edition, EDITIONS } from "./editions.ts";
import { type Id, requirements } from "./requirements.ts";

export interface EapOptions extends TrustOptions {
  /** The numbers of the text's examples when absent. */
  claimKeys?: ClaimKeys;
  configuration?: Configuration;
  /** What the request held, and a response must hold too. */
  request?: Pick<Claims, "eat_nonce" | "gp_context">;
  expected?: Direction;
  /** Lets a well-formed response with an error status pass, as in a recording. */
  errors?: boolean;
  edition?: Edition;
  /** False judges the structure alone. */
  signature?: boolean;
  /** Also judges how UEIDs are made. */
  attester?: boolean;
  externalAad?: Uint8Array;
}

export interface Judged extends EapMessage {
  walker: ParcelWalker;
}

/** What a client does with a response, and a service with a request. */
export function judgeMessage(bytes: Uint8Array, rules: Checker<Id>, options: EapOptions): Judged {
  const { claimKeys = EXAMPLE_KEYS, edition = EDITIONS[0], signature = true, configuration, request } = options;
  if (!EDITIONS.includes(edition)) throw new InputError(`The edition must be one of ${EDITIONS.join(", ")}.`);
  const walker = new ParcelWalker({ ...options, signature, trust: new Trust(options) }, claimKeys, edition);
  const message = readMessage(bytes, walker, rules, options.expected);
  const { parcel, type, status } = message;
  if (parcel && type !== "request" && !status) {
    judgeStatedProfiles(parcel, walker.edition);
    if (configuration) judgeConfiguration(parcel, configuration, walker);
    if (request) judgeEchoes(request, parcel);
  }
  return { ...message, walker };
}

/** Judges a request, a response or a parcel. */
export function verifyEap(bytes: Uint8Array, options: EapOptions = {}): Verification {
  return verifyMessage(bytes, new Rules(requirements), options);
}

/** As `verifyEap`, where `rules` may hold findings on the message's place in a conversation. */
export function verifyMessage(bytes: Uint8Array, rules: Rules<Id>, options: EapOptions): Verification {
  const { type, status, parcel, walker } = judgeMessage(bytes, rules, options);
  const evidence = parcel && type !== "request" && !status;
  if (parcel && walker.options.signature) judgeTimes(parcel, walker);
  const verdict = parcel && verdictOf(parcel);
  const expectsProof = !walker.options.trust.isEmpty;
  if (evidence && !verdict && expectsProof) {
    walker.leave(parcel.scope, "The parcel is unendorsed, so no key verifies it.");
  }
  if (status && !options.errors && parcel) {
    walker.leave(parcel.scope, `The status is ${status}, so this is no evidence.`);
  }
  const none = "not checked";
  const read = parcel && coreOf(parcel).payload !== undefined;
  if (evidence && !read && !walker.options.signature && (options.request || options.configuration)) {
    walker.unchecked.push("The claims cannot be read, so they are held to no request or configuration.");
  }
  const aspects = withFindings({
    ...parcel ? aspectsOf(parcel, false) : { encoding: "good", signature: none, claims: none, trust: none },
    freshness: evidence && read && options.request?.eat_nonce ? "good" : none,
  }, rules.findings);
  return conclude(rules, {
    kind: "gp-eap",
    edition: walker.gpEdition,
    aspects: { ...aspects, ...verdict && { endorsement: verdict } },
    unchecked: walker.unchecked,
    decoded: { message: type, status, parcel: parcel && tokenJson(parcel, walker.schema) },
  });
}
