/** A short form for tests that cover one requirement. */
import type { Matchers } from "./expect.ts";
import type { Context, Shape, Test } from "./suite.ts";

/** `expect`, for the test's one requirement. */
export type See = <T>(seen: T, what: string, format?: (value: NonNullable<T>) => string) => Matchers<T>;

export type DeclareCheck<S extends Shape, Key> = (
  name: `${string}/${string}`,
  title: string,
  rule: Key,
  run: (context: Context<S> & { see: See }) => Promise<void> | void,
  more?: Pick<Test<S>, "applies" | "destructive" | "hooks" | "links" | "limit">,
) => Test<S>;

/** Declares tests that cover one requirement each, which `id` names from its key. */
export function checker<S extends Shape, Key>(id: (key: Key) => S["id"]): DeclareCheck<S, Key> {
  return (name, title, rule, run, more) => ({
    name,
    title,
    covers: [id(rule)],
    run: (context) => run({ ...context, see: (seen, what, format) => context.expect(id(rule), seen, what, format) }),
    ...more,
  });
}
