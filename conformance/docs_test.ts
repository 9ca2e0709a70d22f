import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { Command } from "commander";
import deno from "../deno.json" with { type: "json" };
import { COMMANDS } from "./cli/commands.ts";
import { checkNames, readProfile } from "./engine/profile.ts";
import { kinds, loadSuite, manifests, suitesUnder } from "./lookup.ts";
import { tempFolder } from "./test_support.ts";

const root = join(import.meta.dirname, "..");
const FENCE = /^```(.*)\n([^]*?)^```$/gm;
const PLACEHOLDER = /^[A-Z]+…?$/;

function pageOf(text) {
  const blocks = [...text.matchAll(FENCE)].map(([, language, body]) => ({ language, body }));
  const prose = text.replace(FENCE, "");
  const spans = [...prose.matchAll(/`([^`]+)`/g)].map(([, span]) => span.replaceAll("\n", " "));
  const anchors = [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-")
  );
  const lines = blocks.filter(({ language }) => language === "sh").flatMap(({ body }) =>
    body.replaceAll("\\\n", "").split("\n")
  );
  return { blocks, prose, spans, anchors, code: [...lines, ...spans] };
}

const names = [...Deno.readDirSync(join(root, "docs"))].map(({ name }) => `docs/${name}`);
const pages = new Map(
  ["README.md", ...names.filter((name) => name.endsWith(".md"))]
    .map((name) => [name, pageOf(Deno.readTextFileSync(join(root, name)))]),
);
const faultsOf = (check) => [...pages].flatMap(([name, page]) => check(page, name).map((fault) => `${name}: ${fault}`));

function brokenLinks({ prose }, name) {
  const links = [...prose.replace(/`[^`]+`/g, "").matchAll(/\]\(([^)]+)\)|src="([^"]+)"/g)].map(([, a, b]) => a ?? b);
  return links.filter((link) => !/^[a-z]+:/.test(link)).filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(name), path).replaceAll("\\", "/") : name;
    return !existsSync(join(root, target)) || (anchor !== undefined && !pages.get(target)?.anchors.includes(anchor));
  });
}

async function wholeProgram() {
  const program = new Command("assay");
  for (const commands of [COMMANDS, ...manifests.map(({ commands }) => commands ?? {})]) {
    for (const [name, { load }] of Object.entries(commands)) (await load()).define(program.command(name));
  }
  return program;
}

/** The arguments of each `assay` in a line of shell. */
function callsIn(line) {
  const bare = line.replace(/'[^']*'|"[^"]*"/g, "TEXT").replace(/ #.*/, "");
  return [...bare.matchAll(/(?:^|[|&;(] *|deno task )assay ([^|&;)]+)/g)].map(([, rest]) => rest.trim().split(/ +/));
}

function unknownWords(program, words) {
  let command = program;
  while (command.commands.length > 0 && words.length > 0 && !words[0].startsWith("-")) {
    command = command.commands.find((one) => one.name() === words[0]);
    if (!command) return [words[0]];
    words = words.slice(1);
  }
  const takesSuite = command.registeredArguments[0]?.name() === "suite";
  return words.filter((word, at) => {
    if (word.startsWith("--")) return word !== "--help" && !command.options.some(({ long }) => long === word);
    if (PLACEHOLDER.test(word)) return false;
    return words[at - 1] === "--as" ? !kinds.has(word) : takesSuite && at === 0 && suitesUnder(word).length === 0;
  });
}

Deno.test("every relative link and anchor in the docs resolves", () => {
  const sample = pageOf("[a](gone.md) [b](reports.md#gone) [c](reports.md#checking) [d](#verdicts)");
  assert.deepEqual(brokenLinks(sample, "docs/testing-a-device.md"), ["gone.md", "reports.md#gone"]);
  assert.deepEqual(faultsOf(brokenLinks), []);
});

Deno.test("every command, flag, suite and kind in the docs' command lines exists", async () => {
  const program = await wholeProgram();
  const unknown = ({ code }) => code.flatMap(callsIn).flatMap((words) => unknownWords(program, words));
  const sample = "```sh\nassay run spinel.npc \\\n --tagret x | assay report show\n```\n`assay verify - --as cbr`";
  assert.deepEqual(unknown(pageOf(sample)), ["spinel.npc", "--tagret", "show", "cbr"]);
  assert.deepEqual(faultsOf(unknown), []);
});

Deno.test("every task, and every file that a deno command in the docs names, exists", () => {
  const missing = ({ code }) =>
    code.filter((line) => /^deno |deno@/.test(line) || /^npx /.test(line)).flatMap((line) => [
      ...[...line.matchAll(/ task (\w+)/g)].map(([, task]) => task).filter((task) => !(task in deno.tasks)),
      ...line.split(" ").filter((word) => /^\w+\/[\w./-]+$/.test(word) && !existsSync(join(root, word))),
    ]);
  assert.deepEqual(missing(pageOf("`deno task tset` `deno bench -A reference/gone`")), ["tset", "reference/gone"]);
  assert.deepEqual(faultsOf(missing), []);
});

Deno.test("every profile in the docs that names its suite has only that suite's settings, links and hooks", async () => {
  using folder = tempFolder();
  const profiles = [...pages].flatMap(([name, { blocks }]) =>
    blocks.filter(({ language, body }) => language === "toml" && /^suite = /m.test(body))
      .map(({ body }) => readProfile(folder.file(name.replace("/", "-"), body)))
  );
  assert.ok(profiles.length > 5);
  for (const profile of profiles) checkNames(await loadSuite(profile.suite), profile);
});

Deno.test("every module that the docs name is exported", () => {
  const missing = ({ prose, blocks }) =>
    [...[prose, ...blocks.map(({ body }) => body)].join().matchAll(/@assay\/assay(\/[\w/-]+)/g)]
      .map(([, path]) => `.${path}`).filter((path) => !(path in deno.exports));
  assert.deepEqual(missing(pageOf("`@assay/assay/gone` and `@assay/assay/fdo/hono`")), ["./gone"]);
  assert.deepEqual(faultsOf(missing), []);
});
