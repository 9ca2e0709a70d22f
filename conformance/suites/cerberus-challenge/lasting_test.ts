import assert from "node:assert/strict";
import { runOverRealLink } from "../../engine/real_link_support.ts";
import { suite } from "./rot/suite.ts";

// The self-test makes a new device after each destructive test. A real one keeps what each has done to it.
Deno.test("cerberus.rot: the destructive tests pass one after another on one device", async () => {
  const tests = suite.tests.filter(({ destructive }) => destructive);
  const run = await runOverRealLink({ ...suite, tests, timeout: 1000 }, "udp", { variant: "unprovisioned" }, {
    destructive: true,
  });
  assert.deepEqual(run.tests.filter(({ verdict }) => verdict !== "pass" && verdict !== "not-applicable"), []);
  assert.ok(run.tests.filter(({ verdict }) => verdict === "pass").length >= 17);
});

Deno.test("cerberus.rot: a platform RoT reaches its component over a real link, reset after reset", async () => {
  const tests = suite.tests.filter(({ name }) => /components\/|boot\/reset|manifests\/attests/.test(name));
  const run = await runOverRealLink({ ...suite, tests, timeout: 1000 }, "udp", { variant: "platform" }, {
    destructive: true,
  });
  assert.deepEqual(run.tests.filter(({ verdict }) => verdict !== "pass").map(({ id, message }) => [id, message]), []);
  assert.equal(run.tests.length, 3);
});
