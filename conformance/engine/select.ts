import { InputError } from "../../reference/common/errors.ts";
import { suggestion } from "./nearest.ts";
import { type Suite, type Test, testId } from "./suite.ts";

/**
 * Whether a pattern picks a test. It is held against the test's id and each requirement that it covers, and matches
 * whole parts between slashes, so `framing`, `spinel/2.1` and a full id all work. `*` stands for any text, and a
 * section takes in its subsections.
 */
export function selects(pattern: string, suite: Suite, test: Test): boolean {
  const body = pattern.replace(/^\/|\/$/g, "").split(/\*+/).map(RegExp.escape).join(".*");
  const matcher = new RegExp(String.raw`(^|/)${body}($|/|\.\d)`, "i");
  return [testId(suite, test), ...test.covers].some((id) => matcher.test(id));
}

/** Throws an `InputError` for a pattern that picks nothing, which is more likely a slip than a wish. */
export function checkPatterns(patterns: readonly string[], suites: readonly Suite[]): void {
  for (const pattern of patterns) {
    if (pattern.split("*").length > 5) throw new InputError("A pattern may have at most four stars.");
    if (suites.some((suite) => suite.tests.some((test) => selects(pattern, suite, test)))) continue;
    const names = suites.flatMap((suite) =>
      suite.tests.flatMap((test) => [testId(suite, test), test.name, test.name.split("/")[0]])
    );
    throw new InputError(`No test matches ${JSON.stringify(pattern)}. ${suggestion(pattern, [...new Set(names)])}`);
  }
}
