/** The README's table of specifications. Run as a program, this rewrites it in place. */
import { EVIDENCE_KINDS } from "../../reports/model.ts";
import { type Coverage, coverage } from "../engine/coverage.ts";
import type { Manifest } from "../engine/manifest.ts";
import { loadSuite, manifests } from "../lookup.ts";

export const README: URL = new URL("../../README.md", import.meta.url);
const TABLE = /(?<=<!-- deno-fmt-ignore-start -->\n\n)[^]*?(?=\n\n<!-- deno-fmt-ignore-end -->)/;

async function rowOf(manifest: Manifest, all: Coverage[]): Promise<(string | number)[]> {
  const rules = all.filter(({ spec }) => spec === manifest.name);
  const proofs = [...new Set(rules.flatMap(({ tests }) => tests))];
  const specimens = proofs.filter((id) => id.startsWith("verify."));
  const suites = await Promise.all(Object.keys(manifest.suites ?? {}).map(loadSuite));
  const verifiers = await Promise.all(Object.values(manifest.kinds ?? {}).map((kind) => kind.verifier()));
  const editions = new Set((suites.length > 0 ? suites : verifiers).flatMap(({ editions }) => editions));
  const evidence = [manifest.evidence, ...suites.map(({ evidence }) => evidence.kind)];
  const musts = rules.filter(({ level }) => level === "must");
  const count = (wanted: Coverage["status"]): number => musts.filter(({ status }) => status === wanted).length;
  const roles = suites.length > 0 ? suites.map(({ name }) => name) : Object.keys(manifest.kinds ?? {});
  return [
    `[${manifest.name}](docs/${manifest.page})`,
    roles.map((name) => `\`${name}\``).join(" ") || "–",
    [...editions].join(", ") || "–",
    `${proofs.length - specimens.length} + ${specimens.length}`,
    `${count("tested")} of ${musts.length}${count("open") > 0 ? `, ${count("open")} open` : ""}`,
    EVIDENCE_KINDS.filter((kind) => evidence.includes(kind)).join(", "),
  ];
}

export async function withCurrentTable(readme: string): Promise<string> {
  const all = await coverage(manifests);
  const own = manifests.filter(({ borrowed }) => !borrowed).toSorted((a, b) => a.name < b.name ? -1 : 1);
  const head = [
    "specification",
    "roles, or kinds of artefact",
    "editions",
    "tests + specimens",
    "musts tested",
    "outside evidence",
  ];
  const rows = [head, head.map(() => "---"), ...await Promise.all(own.map((manifest) => rowOf(manifest, all)))];
  if (!TABLE.test(readme)) throw new Error("The README has lost the comments that mark its table.");
  return readme.replace(TABLE, () => rows.map((row) => `| ${row.join(" | ")} |`).join("\n"));
}

if (import.meta.main) Deno.writeTextFileSync(README, await withCurrentTable(Deno.readTextFileSync(README)));
