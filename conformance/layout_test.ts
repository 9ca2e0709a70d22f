import assert from "node:assert/strict";
import { basename, dirname, join, relative } from "node:path";
import deno from "../deno.json" with { type: "json" };
import npm from "../package.json" with { type: "json" };
import { manifests } from "./lookup.ts";

const root = join(import.meta.dirname, "..");
const LAYERS = ["transports", "reference", "reports", "conformance"];

function filesUnder(folder) {
  return [...Deno.readDirSync(join(root, folder))].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesUnder(`${folder}/${name}`) : name.endsWith(".ts") ? [`${folder}/${name}`] : []
  );
}

/** The project's files that `file` imports, and whether each is loaded with it. */
function importsOf(file) {
  const text = Deno.readTextFileSync(join(root, file));
  const pattern = /^(?:import|export)( type| defer)?\b[^;"]*?"(\.[^"]+)"|\bimport\(\s*"(\.[^"]+)"/gm;
  return [...text.matchAll(pattern)].map(([, lazy, fixed, dynamic]) => ({
    target: relative(root, join(root, dirname(file), fixed ?? dynamic)).replaceAll("\\", "/"),
    eager: fixed !== undefined && lazy !== " type",
  }));
}

Deno.test("imports point one way: conformance, reports, reference, transports", () => {
  const layer = (file) => LAYERS.indexOf(file.split("/")[0]);
  const edges = LAYERS.flatMap(filesUnder).flatMap((file) => importsOf(file).map(({ target }) => [file, target]));
  assert.ok(edges.some(([file, target]) => layer(target) < layer(file)), "the scan finds imports");
  assert.deepEqual(edges.filter(([file, target]) => layer(target) > layer(file)), []);
});

Deno.test("the engine and the common code know no family", () => {
  const shared = ["conformance/engine", "reference/common"].flatMap(filesUnder).filter((file) =>
    !/_(test|bench)\.ts$/.test(file)
  );
  const family = /^conformance\/suites\/|^reference\/(?!common\/)/;
  assert.deepEqual(shared.filter((file) => importsOf(file).some(({ target }) => family.test(target))), []);
});

Deno.test("starting a command loads no family's code", () => {
  const loaded = new Set(["conformance/cli/main.ts", "conformance/cli/verify.ts", "conformance/cli/program.ts"]);
  for (const file of loaded) importsOf(file).forEach(({ target, eager }) => eager && loaded.add(target));
  const family = /^conformance\/suites\/(?!.*\/(manifest|marks)\.ts$)|^reference\/(?!common\/)/;
  assert.deepEqual([...loaded].filter((file) => family.test(file)), []);
});

Deno.test("every specification has the common shape", () => {
  const files = new Set(["reference", "conformance/suites"].flatMap(filesUnder));
  const exported = Object.values(deno.exports);
  const specifications = manifests.filter(({ name }) => name !== "cbor" && name !== "cose");
  assert.equal(specifications.length, 23);
  for (const { name, kinds } of specifications) {
    const wanted = [`reference/${name}/requirements.ts`, `conformance/suites/${name}/manifest.ts`];
    if (kinds) wanted.push(`reference/${name}/verify.ts`);
    assert.deepEqual(wanted.filter((file) => !files.has(file)), []);
    assert.ok(exported.includes(`./reference/${name}/mod.ts`), `${name} is exported`);
  }
  // Two roles may share one of these, and two dialects a whole suite.
  for (const suite of [...files].filter((file) => file.endsWith("/suite.ts"))) {
    const used = importsOf(suite).map(({ target }) => basename(target));
    const whole = used.includes("suite.ts") || (used.includes("faults.ts") && used.includes("shape.ts"));
    assert.ok(whole, `${suite} takes its faults from a faults.ts and its types from a shape.ts`);
  }
});

Deno.test("one source file loads the noble libraries", () => {
  const imports = (file) => /^import (?!type)[^;]*"@noble\//m.test(Deno.readTextFileSync(join(root, file)));
  const sources = LAYERS.flatMap(filesUnder).filter((file) => !/_(test|bench)\.ts$/.test(file));
  assert.deepEqual(sources.filter(imports), ["reference/common/crypto/noble.ts"]);
});

Deno.test("the two manifests give one version", () => assert.equal(npm.version, deno.version));

Deno.test("each export of the package can be imported, and is named once", async () => {
  const names = [...Deno.readTextFileSync(join(root, "deno.json")).matchAll(/^ {4}"(\.[^"]*)":/gm)].map(([, n]) => n);
  assert.deepEqual(names, Object.keys(deno.exports));
  for (const name of names) {
    assert.notDeepEqual(Object.keys(await import(deno.name + name.slice(1))), [], name);
  }
});
