/** The package as npm installs it, used outside the checkout. */
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { openReport } from "../cli/report.ts";
import { assay, CONFIG, startAssay, tempFolder } from "../test_support.ts";
import { runProgram } from "./peers.ts";

const SLOW = { timeout: 600_000 };

Deno.test("the installed package runs the demo and the service", async (t) => {
  using folder = tempFolder();
  const pack = ["npm", "pack", "--silent", "--pack-destination", folder.path];
  const tarball = folder.file((await runProgram(pack, { cwd: dirname(CONFIG) })).text.trim());
  await runProgram(["npm", "install", "--global", "--silent", "--prefix", folder.file("prefix"), tarball], SLOW);
  const installed = { cwd: folder.path, command: [folder.file("prefix/bin/assay")] };

  await t.step("every suite passes, in order, and the report verifies", async () => {
    const { code, stdout, stderr } = await assay(["demo"], installed);
    assert.equal(code, 0, stdout + stderr);
    const { suites } = JSON.parse((await assay(["list", "--json"], installed)).stdout);
    const { runs, complete } = openReport(folder.file("assay-demo")).report;
    assert.deepEqual(runs.map(({ suite, verdict }) => [suite, verdict]), suites.map(({ name }) => [name, "pass"]));
    assert.ok(complete);
    const check = /^Check it: +assay (.*)$/m.exec(stdout)[1].split(" ");
    assert.equal((await assay(check, installed)).code, 0);
  });

  await t.step("an interrupted demo leaves an incomplete report", async () => {
    await using demo = await startAssay(["demo", "--out", "cut"], installed);
    demo.kill("SIGINT");
    assert.equal((await demo.finished).code, 3);
    const { runs, complete } = openReport(folder.file("cut")).report;
    assert.deepEqual([complete, runs[0].verdict], [false, "pass"]);
  });

  await t.step("the service serves its pages and its API", async () => {
    await using server = await startAssay(["serve", "--port", "0", "--data", "data"], installed);
    for (const path of ["/healthz", "/openapi.json", "/"]) {
      const response = await fetch(new URL(path, server.uri));
      assert.equal(response.status, 200, path);
      assert.notEqual(await response.text(), "");
    }
  });
});
