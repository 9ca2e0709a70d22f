import type { Report } from "../model.ts";
import { requirementResults } from "../verdict.ts";
import { oneLine } from "./printable.ts";

const HEAD = [
  "device",
  "simulator",
  "suite",
  "edition",
  "requirement",
  "specification",
  "section",
  "level",
  "rule",
  "requirement verdict",
  "test",
  "test verdict",
  "detail",
];

/**
 * A spreadsheet would run a cell that begins as a formula does, so an apostrophe goes first. One set to split at
 * semicolons starts a cell after each of those too.
 */
function cell(text: string): string {
  return `"${oneLine(text).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'").replaceAll('"', '""')}"`;
}

/** The traceability matrix: a row for each requirement and each test of it. The byte-order mark is for Excel. */
export function toCsv(report: Report): string {
  const rows = report.runs.flatMap((run) => {
    const results = new Map(run.tests.map((test) => [test.id, test]));
    const inPassing = Map.groupBy(run.tests.filter(({ during }) => during), ({ covers }) => covers[0]);
    const { device, suite, edition } = run;
    return requirementResults(run).flatMap(({ id, spec, section, level, says, verdict, reason = "", tests }) => {
      const start = [
        device.name,
        device.simulator ? "yes" : "no",
        suite,
        edition,
        id,
        spec,
        section,
        level,
        says,
        verdict,
      ];
      const all = [...tests, ...inPassing.get(id)?.map((test) => test.id) ?? []];
      if (all.length === 0) return [[...start, "", "", reason]];
      return all.map((test) => {
        const { verdict = "not run", message = "", findings = [] } = results.get(test) ?? {};
        return [...start, test, verdict, findings.find(({ requirement }) => requirement === id)?.message ?? message];
      });
    });
  });
  return `\ufeff${[HEAD, ...rows].map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`;
}
