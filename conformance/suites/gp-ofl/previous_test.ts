import assert from "node:assert/strict";
import { assay, tempFolder } from "../../test_support.ts";

Deno.test("verify --previous fails an update that repeats an identifier, and no image packaged twice", async () => {
  using folder = tempFolder();
  folder.file("code.bin", "code");
  const run = (line) => assay(`${line} --transport-key key`.split(" "), { cwd: folder.path });
  const image = "image code.bin --raw --maker urn:a:maker --family urn:a:family --private-id urn:a:own --id urn:a:one";
  await run(`${image} --out first.ofl`);
  await run(`${image} --out update.ofl --from 1 --to 2`);
  const repeated = await run("verify update.ofl --previous first.ofl");
  assert.equal(repeated.code, 1);
  assert.match(repeated.stdout, /7\.4\.1\.1\/new-identifier/);
  assert.match((await run("verify update.ofl --previous update.ofl")).stdout, /inconclusive/i);
  const wrong = await run("verify update.ofl --previous code.bin");
  assert.match(wrong.stdout + wrong.stderr, /--previous cannot be used/);
});
