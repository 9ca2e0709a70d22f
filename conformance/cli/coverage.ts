import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { type Coverage, coverage } from "../engine/coverage.ts";
import { suggestion } from "../engine/nearest.ts";
import { manifests } from "../lookup.ts";
import { print, printJson, table } from "./terminal.ts";

export function define(command: Command): void {
  command.argument("[spec...]", "also list what is open and untestable in these specifications")
    .option("--json", "print JSON")
    .action(show);
}

async function show(specs: string[], { json }: { json?: boolean }): Promise<void> {
  const all = await coverage(manifests);
  const valid = [...new Set(all.map(({ spec }) => spec))];
  const unknown = specs.find((spec) => !valid.includes(spec));
  if (unknown !== undefined) {
    throw new InputError(`There is no specification ${unknown}. ${suggestion(unknown, valid)}`);
  }
  const requirements = all.filter(({ spec }) => specs.length === 0 || specs.includes(spec));
  if (json) return printJson({ requirements });
  for (const [heading, borrowed] of [["specification", false], ["borrowed from", true]] as const) {
    const groups = Map.groupBy(requirements.filter((entry) => entry.borrowed === borrowed), ({ spec }) => spec);
    const head = [heading, "rules", "tested", "untestable", "open", "musts", "musts tested", "musts open"];
    if (groups.size > 0) {
      print(...table([head, ...[...groups].map(([spec, entries]) => [spec, ...countsOf(entries)])]), "");
    }
  }
  if (specs.length > 0) print(...requirements.flatMap(gapOf));
}

function countsOf(entries: Coverage[]): number[] {
  const musts = entries.filter(({ level }) => level === "must");
  const count = (among: Coverage[], wanted: Coverage["status"]): number =>
    among.filter(({ status }) => status === wanted).length;
  const all = [entries.length, count(entries, "tested"), count(entries, "untestable"), count(entries, "open")];
  return [...all, musts.length, count(musts, "tested"), count(musts, "open")];
}

function gapOf({ id, level, status, says, reason, openIn }: Coverage): string[] {
  if (status !== "tested") return [`${status} ${level} ${id}: ${reason ?? says}`];
  return openIn.length > 0 && level === "must" ? [`tested, but not by ${openIn.join(", ")}: ${level} ${id}`] : [];
}
