import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { type Coverage, coverage } from "../engine/coverage.ts";
import { suggestion } from "../engine/nearest.ts";
import { manifests } from "../lookup.ts";
import { print, printJson, table } from "./terminal.ts";

export function define(command: Command): void {
  command.argument("<id>", "a requirement, a section such as spinel/2.1, or a test").option("--json", "print JSON")
    .action(explain);
}

async function explain(id: string, { json }: { json?: boolean }): Promise<void> {
  const all = await coverage(manifests);
  const exact = all.filter((entry) =>
    entry.id === id || id.endsWith(`/incidental/${entry.id}`) || entry.tests.includes(id)
  );
  const requirements = exact.length > 0
    ? exact
    : all.filter((entry) => ["/", "."].some((next) => entry.id.startsWith(id + next)));
  if (requirements.length === 0) {
    throw new InputError(
      `There is no requirement or test ${id}. ${suggestion(id, all.flatMap((entry) => [entry.id, ...entry.tests]))}`,
    );
  }
  if (json) printJson({ requirements });
  else print(...requirements.flatMap(linesOf));
}

function linesOf({ id, spec, section, level, roles, editions, says, status, reason, tests }: Coverage): string[] {
  const { title = spec, page } = manifests.find(({ name }) => name === spec) ?? {};
  const rows = [
    ["source", `${title}, section ${section}`],
    ["level", `${level}, for ${roles.join(", ")}`],
    ["editions", editions?.join(", ") ?? "all"],
    ["status", reason ? `${status}: ${reason}` : status],
    ...tests.map((test, index) => [index === 0 ? "tests" : "", test]),
    ...page ? [["more", `docs/${page}`]] : [],
  ];
  return [id, ...[says, ...table(rows)].map((line) => `  ${line}`), ""];
}
