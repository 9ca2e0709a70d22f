/** The certificate, with its annex of results. A report that does not certify gets a test report, and says why. */
import type { Report, SuiteRun } from "../model.ts";
import { requirementResults } from "../verdict.ts";
import {
  deviceFacts,
  type Fact,
  labFacts,
  methodFacts,
  problemsOf,
  provenanceFacts,
  SIMULATOR_NOTICE,
} from "./facts.ts";
import type { Provenance } from "./formats.ts";
import { type Cell, Pages, SOFT } from "./pdf_layout.ts";
import { certification, HEADLINES, tally } from "./text.ts";

const COLOURS: Record<string, string> = { pass: "#14692e", fail: "#b3261e", warn: "#8a5a00", inconclusive: "#6a3fb5" };

function verdictCell(verdict: string): Cell {
  return { text: verdict, bold: verdict in COLOURS, colour: COLOURS[verdict] ?? SOFT };
}

function listFacts(pages: Pages, facts: Fact[], size: number = 9): void {
  pages.table([1, 4], facts.map(([label, value]) => [{ text: label, colour: SOFT }, value]), undefined, size);
}

export function toPdf(report: Report, from: Provenance): Promise<Uint8Array> {
  const { runs, verdict, certifies } = report;
  const title = certifies ? "Certificate of conformance" : "Conformance test report";
  const simulated = runs.some(({ device }) => device.simulator);
  const pages = new Pages(title, new Date(report.finished));
  pages.paragraph(report.lab?.name ?? "Assay", { size: 11, colour: SOFT });
  pages.paragraph(title, { size: 24, bold: true });
  pages.rule(COLOURS[verdict], 2, 14);
  pages.paragraph(HEADLINES[verdict], { size: 18, bold: true, colour: COLOURS[verdict] });
  pages.paragraph(
    certifies
      ? "Each device below passed every applicable test of a mandatory requirement in its suite. The annex lists each " +
        "requirement, and those that no test can observe."
      : `This is not a certificate. ${certification(report)}`,
  );
  if (simulated) pages.paragraph(SIMULATOR_NOTICE, { bold: true, colour: COLOURS.warn });
  pages.heading("Devices and results");
  const rows = runs.map(({ device, suite, edition, tests, verdict }) => [
    [device.name, device.product, device.firmware?.version && `firmware ${device.firmware.version}`].filter(Boolean)
      .join(", "),
    `${suite} (${edition})`,
    tally(tests),
    verdictCell(verdict),
  ]);
  pages.table([5, 4, 4, 2.4], rows, ["Device", "Suite and edition", "Tests", "Verdict"], 8.5);
  const digests = new Map(
    runs.flatMap(({ device }) => device.firmware?.sha256 ? [[device.name, device.firmware.sha256]] : []),
  );
  listFacts(pages, [...digests].map(([name, digest]) => ["Firmware SHA-256", `${digest} (${name})`]), 8);
  pages.heading("Testing");
  listFacts(pages, labFacts(report));
  pages.heading("Origin");
  listFacts(pages, provenanceFacts(report, from), 8);
  runs.forEach((run, index) => annex(pages, run, index + 1));
  const marks = [
    certifies ? title : "Not a certificate",
    simulated && "Simulated device",
    `Report ${from.digest.slice(0, 16)}`,
  ];
  return pages.finish(marks.filter(Boolean).join(" · "));
}

function annex(pages: Pages, run: SuiteRun, number: number): void {
  pages.newPage();
  pages.paragraph(`Annex ${number}: ${run.suite}, ${run.title}`, { size: 14, bold: true });
  listFacts(pages, [...deviceFacts(run), ["Tests", tally(run.tests)], ...methodFacts(run)], 8);
  const short = (id: string): string => id.slice(id.indexOf("/") + 1);
  const problems = problemsOf(run).map(({ verdict, id, message }) => [verdictCell(verdict), short(id), message]);
  const retried = run.tests.flatMap(({ id, attempts = [] }) =>
    attempts.map(({ verdict, message }) => [verdictCell(verdict), short(id), message])
  );
  for (const [heading, rows] of [["Failures and warnings", problems], ["Earlier attempts", retried]] as const) {
    if (rows.length === 0) continue;
    pages.heading(heading, 10);
    pages.table([2.2, 5, 8], rows, ["Verdict", "Test", "What was found"]);
  }
  pages.heading("Requirements", 10);
  const rules = requirementResults(run).map(({ verdict, level, id, says, reason, tests }) => [
    verdictCell(verdict),
    { text: level, colour: SOFT },
    id,
    says,
    { text: reason ?? tests.map(short).join(", "), colour: SOFT },
  ]);
  pages.table([2.2, 1.3, 3.6, 6, 3.6], rules, ["Verdict", "Level", "Requirement", "Rule", "Tests"], 7);
}
