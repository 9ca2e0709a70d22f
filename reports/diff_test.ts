import assert from "node:assert/strict";
import { diffReports } from "./diff.ts";
import { sampleReport } from "./test_support.ts";

Deno.test("each change of verdict is sorted, across a change of the device's name", () => {
  const before = sampleReport(
    ["pass", "pass", "warn", "fail", "pass", "skipped", "skipped", "fail", "pass"],
    "Acme 1.0",
  );
  const after = sampleReport(["fail", "warn", "fail", "pass", "inconclusive", "fail", "pass", "fail"], "Acme 1.1");
  const { unchanged, ...lists } = diffReports(before, after);
  const numbers = Object.fromEntries(
    Object.entries(lists).map(([name, list]) => [name, list.map(({ id }) => +id.at(-1))]),
  );
  assert.deepEqual(numbers, { regressions: [0, 1, 2, 5], lost: [4, 8], fixes: [3], other: [6] });
  assert.equal(unchanged, 1);
});

Deno.test("a failing test that breaks a further rule has regressed", () => {
  const after = sampleReport(["fail"]);
  after.runs[0].tests[0].findings.push({ requirement: "toy/9/other", level: "must", message: "" });
  assert.equal(diffReports(sampleReport(["fail"]), after).regressions.length, 1);
});
