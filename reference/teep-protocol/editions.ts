/** The numbers that differ between editions, and how a payload's shape gives its edition away. */
import { type Item, lookUp } from "../common/cbor/mod.ts";
import type { SuitEdition } from "../suit/requirements.ts";
import type { Edition } from "./requirements.ts";

export type MessageType = "QueryRequest" | "QueryResponse" | "Update" | "Success" | "Error";

export function typesOf(edition: Edition): Record<MessageType, number> {
  const Success = edition === "draft-26" ? 4 : 5;
  return { QueryRequest: 1, QueryResponse: 2, Update: 3, Success, Error: Success + 1 };
}

/** A label of draft 06 in another edition. Draft 26 closes the gap that label 5 left. */
export function labelIn(edition: Edition, label: number): number {
  return edition === "draft-26" && label > 5 ? label - 1 : label;
}

export const ERRORS = {
  permanent: 1,
  extension: 2,
  freshness: 3,
  version: 4,
  suite: 5,
  certificate: 6,
  expired: 9,
} as const;

export function manifestError(edition: Edition): number {
  return edition === "draft-26" ? 11 : 17;
}

export function suitEditionOf(edition: Edition): SuitEdition {
  return edition === "draft-06" ? "suit-14" : "suit-37";
}

/** The edition that the shape of a payload points to. Undefined where it fits several alike. */
export function editionShown(payload: Item | undefined): Edition | undefined {
  if (payload?.type !== "array" || payload.value[1]?.type !== "map") return undefined;
  const [{ value: type }, options] = payload.value;
  const is = (label: number, kind: Item["type"]): boolean => lookUp(options, label)?.type === kind;
  const renumbered = is(19, "bytes") || is(20, "array") || type === 4 || (type === 5 && payload.value.length === 3) ||
    (type === 2 && (is(6, "bytes") || is(7, "array"))) || (type === 3 && is(9, "array"));
  if (renumbered) return "draft-26";
  const later = is(20, "bytes") || is(21, "array") || type === 2 ? "draft-23" : "draft-26";
  if (type === 1) return payload.value.length === 5 ? later : "draft-06";
  const listed = lookUp(options, 8);
  return type === 2 && listed?.type === "array" && lookUp(listed.value[0], 0) ? later : undefined;
}
