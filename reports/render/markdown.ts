/** A summary for a pull request. */
import type { Report, SuiteRun, TestResult } from "../model.ts";
import { countVerdicts } from "../verdict.ts";
import { labFacts, problemsOf, provenanceFacts, SIMULATOR_NOTICE } from "./facts.ts";
import type { Provenance } from "./formats.ts";
import { oneLine } from "./printable.ts";
import { certification, explainResult, HEADLINES } from "./text.ts";

/** A comment on a pull request holds about 65,000 characters. */
const MAX_DETAIL_CHARACTERS = 50_000;

/** In a code span nothing is markup, a link or a mention. The characters that could end one, or a cell, are spelt out. */
function code(text: string): string {
  return `\`${oneLine(text).replace(/[`|<]/g, (character) => `\\x${character.charCodeAt(0).toString(16)}`) || " "}\``;
}

export function toMarkdown(report: Report, from: Provenance): string {
  const rows = report.runs.map(({ suite, device, edition, verdict, tests }) => {
    const name = code(device.name) + (device.simulator ? " (simulator)" : "");
    return [code(suite), name, code(edition), `**${verdict}**`, ...Object.values(countVerdicts(tests))];
  });
  const head = ["suite", "device", "edition", "verdict", ...Object.keys(countVerdicts([]))];
  const details = report.runs.flatMap((run) => problemsOf(run).map((test) => detailOf(test, run)));
  let size = 0;
  const shown = details.filter(({ length }) => (size += length) <= MAX_DETAIL_CHARACTERS);
  return `${
    [
      `## Assay: ${HEADLINES[report.verdict].toLowerCase()}`,
      ...report.runs.some(({ device }) => device.simulator) ? [`> ${SIMULATOR_NOTICE}`] : [],
      oneLine(certification(report)).replace(/[^\w\s.,:;()-]/g, "?"),
      [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n"),
      ...shown,
      ...shown.length < details.length ? [`${details.length - shown.length} more are in the full report.`] : [],
      [...labFacts(report), ...provenanceFacts(report, from)].map(([label, value]) => `- ${label}: ${code(value)}`)
        .join("\n"),
    ].join("\n\n")
  }\n`;
}

function detailOf(test: TestResult, run: SuiteRun): string {
  const text = explainResult(test, run).join("\n").replaceAll("`", "\\x60").replace(/<(?!- )/g, "\\x3c");
  return `**${test.verdict}** ${code(test.id)}${
    test.known ? ` (known: ${code(test.known)})` : ""
  }\n\n\`\`\`text\n${text}\n\`\`\``;
}
