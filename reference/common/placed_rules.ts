import type { Explanation, Rules } from "./rules.ts";

/** The part of `Rules` that a judge needs. */
export type Judge<Id extends string> = Pick<Rules<Id>, "broken">;

/** Answers as `Rules` would and records nothing, for messages that are read and not judged. */
export const UNJUDGED: Judge<string> = { broken: (_, condition) => condition };

/** Puts each finding under `path`, such as the number of a message, and moves its offset on by `offset`. */
export function placed<Id extends string>(rules: Judge<Id>, path: string, offset: number = 0): Judge<Id> {
  const place = (explanation: Explanation | undefined): Explanation => () => {
    const given = typeof explanation === "function" ? explanation() : explanation;
    const detail = typeof given === "string" ? { message: given } : given ?? {};
    return {
      ...detail,
      path: [path, detail.path].filter(Boolean).join(".") || undefined,
      offset: detail.offset === undefined ? undefined : detail.offset + offset,
    };
  };
  return { broken: (id, condition, explanation) => rules.broken(id, condition, place(explanation)) };
}
