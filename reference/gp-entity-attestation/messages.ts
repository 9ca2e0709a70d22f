/** The request and the response (4.7), and the rules that tie one to the other (5.3). */
import { hex } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/encode.ts";
import { type Item, lookUp } from "../common/cbor/item.ts";
import { judgeReading } from "../common/cbor/judge.ts";
import { readCbor } from "../common/cbor/read.ts";
import { mapOf, Tagged, type Value } from "../common/cbor/value.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Checker } from "../common/schema/check.ts";
import type { Token } from "../eat/token.ts";
import type { Claims } from "./claims.ts";
import { SPEC } from "./definitions.ts";
import { report } from "./judge_parts.ts";
import { coreOf, type ParcelWalker, scopeFor } from "./parcel.ts";
import type { Id } from "./requirements.ts";

export const REQUEST_TAG = 60000;
export const RESPONSE_TAG = 60001;
const FIRST_PROPRIETARY_TAG = 60900;
export const PARCEL = -1;
export const STATUS = -30;
export const STATUSES = { SUCCESS: 0, IO_ERROR: -1, INVALID_ARGUMENT: -3, GENERAL_FAILURE: -254 } as const;

export type Direction = "request" | "response";

export interface EapMessage {
  /** Absent for a parcel on its own. */
  type?: Direction;
  item?: Item;
  status?: number;
  parcel?: Token;
}

const s = schemas<Id>();
const status = s.int().where(
  `${SPEC}/4.7.1/status`,
  (code) => Object.values<number>(STATUSES).includes(code),
  (code) => `The status ${code} is not defined.`,
);
const parcel = s.required(PARCEL, s.item());
const closed = { closed: true };
const FORMS = {
  request: s.tag(REQUEST_TAG, s.map({ parcel }, closed)).rule(`${SPEC}/4.7.2/request`),
  response: s.tag(RESPONSE_TAG, s.map({ parcel, status: s.required(STATUS, status) }, closed))
    .rule(`${SPEC}/4.7.2/response`),
};

export function encodeRequest(parcel: Value): Uint8Array {
  return encodeCbor(new Tagged(REQUEST_TAG, mapOf([PARCEL, parcel])));
}

export function encodeResponse(parcel: Value, status: number): Uint8Array {
  return encodeCbor(new Tagged(RESPONSE_TAG, mapOf([PARCEL, parcel], [STATUS, status])));
}

/** Any tag from 0xea00 to 0xeaff but the request's, so that a wrong one can be reported. Its head may be long (4.4). */
export function beginsResponse(bytes: Uint8Array): boolean {
  return /^(d9|da0{4}|db0{12})ea(?!60)/.test(hex(bytes.subarray(0, 9)));
}

/** Whether a message has one of the tags that 4.7 leaves to vendors. */
export function isProprietary(bytes: Uint8Array): boolean {
  const tag = readCbor(bytes).item?.tag ?? 0;
  return tag >= FIRST_PROPRIETARY_TAG && tag < FIRST_PROPRIETARY_TAG + 100;
}

/** Without `expected`, the tag says whether it is a request, a response or a parcel on its own. */
export function readMessage(
  bytes: Uint8Array,
  walker: ParcelWalker,
  rules: Checker<Id>,
  expected?: Direction,
): EapMessage {
  const minimal = `${SPEC}/4.4/minimal` as const;
  const item = judgeReading(readCbor(bytes), rules, { shortest: minimal, definite: minimal });
  if (!item) return { type: expected };
  const top = scopeFor(rules, "");
  const reserved = item.tag > RESPONSE_TAG && item.tag < FIRST_PROPRIETARY_TAG;
  if (report(top, `${SPEC}/4.7/reserved-tags`, reserved, item, `The message has tag ${item.tag}.`)) return { item };
  const type = expected ?? (item.tag === REQUEST_TAG ? "request" : item.tag === RESPONSE_TAG ? "response" : undefined);
  if (!type) return { item, parcel: walker.parcel(item, top) };

  const parts: { parcel?: Item; status?: number } = FORMS[type].examine(item, rules).value ?? {};
  const parcel = parts.parcel && walker.parcel(parts.parcel, scopeFor(rules, "parcel"));
  if (parcel) (type === "request" ? judgeRequest : judgeResponse)(parcel, walker);
  return { type, item, status: parts.status, parcel };
}

function judgeRequest(parcel: Token): void {
  const { claims, payload, claimsScope } = coreOf(parcel);
  if (!claimsScope) return;
  report(claimsScope, `${SPEC}/5.3.2/context`, claims.gp_context?.length === 0, payload, "The context is empty.");
  report(claimsScope, `${SPEC}/5.3.4/prompts`, claims.gp_important?.length === 0, payload, "Important is empty.");
  report(claimsScope, `${SPEC}/5.3.5/prompts`, claims.gp_unnecessary?.length === 0, payload, "Unnecessary is empty.");
}

function judgeResponse(parcel: Token, { keys }: ParcelWalker): void {
  const { payload, claimsScope } = coreOf(parcel);
  if (!claimsScope || keys.gp_justification === undefined) return;
  const echoed = lookUp(payload, keys.gp_justification);
  report(claimsScope, `${SPEC}/5.3.3/not-echoed`, !!echoed, echoed, "The response has a justification.");
}

/** Whether a claim holds each of the byte strings that were sent. */
export function echoes(sent: unknown, seen: unknown): boolean {
  const held = new Set([seen].flat().flatMap((one) => one instanceof Uint8Array ? hex(one) : []));
  return (Array.isArray(sent) ? sent : [sent]).every((one) => one instanceof Uint8Array && held.has(hex(one)));
}

/** For a successful response whose claims can be read. */
export function judgeEchoes(request: Pick<Claims, "eat_nonce" | "gp_context">, parcel: Token): void {
  const { claims, payload, claimsScope } = coreOf(parcel);
  if (!claimsScope) return;
  const { eat_nonce: nonce, gp_context: context } = request;
  if (nonce !== undefined) {
    const [wrong, place] = [!echoes(nonce, claims.eat_nonce), lookUp(payload, 10) ?? payload];
    report(claimsScope, `${SPEC}/5.3.1/nonce-echo`, wrong, place, "The nonce is not the request's.");
  }
  if (context) {
    const wrong = !echoes(context, claims.gp_context);
    report(claimsScope, `${SPEC}/5.3.2/context-echo`, wrong, payload, "The context is not the request's.");
  }
}
