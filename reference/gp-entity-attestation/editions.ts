import type { Edition as EatEdition } from "../eat/editions.ts";

/** The second has EAT's claim keys of December 2022, from the draft that the text cites. It is never detected. */
export const EDITIONS = ["0.0.0.20", "0.0.0.20-eat19"] as const;
export type Edition = typeof EDITIONS[number];

export function eatEdition(edition: Edition): EatEdition {
  return edition === "0.0.0.20-eat19" ? "draft-19" : "draft-27";
}
