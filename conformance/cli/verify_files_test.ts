import assert from "node:assert/strict";
import { assay, tempFolder } from "../test_support.ts";

/** CBOR files, of which the one numbered 7 has a duplicate key. */
function fill(folder, count) {
  Deno.mkdirSync(folder, { recursive: true });
  return Array.from({ length: count }, (_, n) => {
    const path = `${folder}/${String(n).padStart(5, "0")}`;
    Deno.writeFileSync(path, Uint8Array.fromHex(n === 7 ? "a201010102" : "a10102"));
    return path;
  });
}

Deno.test("threads judge each file of a folder once, in order of name unless it is huge", async () => {
  using temp = tempFolder();
  const root = temp.file("all");
  const [sorted, huge] = [fill(root, 300), fill(`${root}/below`, 10_050)];
  Deno.writeTextFileSync(`${root}/.hidden`, "");
  const { code, stdout, stderr } = await assay(["verify", root, "--as", "cbor", "--json", "--jobs", "2"]);
  const lines = stdout.trim().split("\n").map((line) => JSON.parse(line));
  const files = lines.map(({ file }) => file);
  assert.deepEqual(files.slice(0, 300), sorted);
  assert.deepEqual(files.slice(300).sort(), huge);
  assert.deepEqual(lines.filter(({ verdict }) => verdict !== "pass").map(({ file }) => file), [sorted[7], huge[7]]);
  assert.deepEqual([code, stderr.trim()], [1, "10348 pass, 2 fail, 0 inconclusive, 0 not read"]);
});
