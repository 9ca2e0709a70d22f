/** Results as plain text, for the terminal, `deno test` and the inside of JUnit. */
import type { Exchange, Report, SuiteRun, TestResult } from "../model.ts";
import { countVerdicts } from "../verdict.ts";
import { problemsOf } from "./facts.ts";
import { oneLine, printable, safeJson } from "./printable.ts";

const SHOWN_FINDINGS = 5;
const SHOWN_MESSAGES = 6;
const SHOWN_BYTES = 96;

export const HEADLINES = { pass: "Conformant", fail: "Not conformant", inconclusive: "Inconclusive" } as const;

/** The bytes in pairs of digits, with `**` for each secret one. */
export function spacedHex({ hex, masked = [], length }: Exchange, limit: number = Infinity): string {
  const pairs = hex.slice(0, 2 * limit).match(/../g) ?? [];
  for (const span of masked) (pairs as string[]).fill("**", span.offset, span.offset + span.length);
  const whole = length ?? hex.length / 2;
  return pairs.join(" ") + (pairs.length < whole ? ` … (${whole} bytes)` : "");
}

export function httpLine({ http }: Exchange): string | undefined {
  return http && (http.status === undefined ? `${http.method ?? "POST"} ${http.path || "/"}` : `HTTP ${http.status}`);
}

/** The command that repeats one test. */
export function repeatOf(test: TestResult, run: Pick<SuiteRun, "command">): string {
  const id = test.during ?? test.id;
  return id.endsWith("/identify") ? run.command : `${run.command} --only ${id}`;
}

/** What a person needs to mend a test that did not pass: the rules, expected against seen, the bytes, the command. */
export function explainResult(test: TestResult, run: Pick<SuiteRun, "command" | "requirements">): string[] {
  const lines = test.findings.slice(0, SHOWN_FINDINGS).flatMap(({ requirement, level, message, path }, at) => {
    const again = test.findings[at - 1]?.requirement === requirement;
    const rule = run.requirements.find(({ id }) => id === requirement);
    return [
      ...again ? [] : [`${level} ${requirement}`],
      ...rule && !again ? [`  rule     ${rule.spec}, section ${rule.section}: ${rule.says}`] : [],
      ...message === rule?.says ? [] : [`  found    ${message}${path ? ` (at ${path})` : ""}`],
    ].map(oneLine);
  });
  if (test.findings.length > SHOWN_FINDINGS) lines.push(`and ${test.findings.length - SHOWN_FINDINGS} more findings`);
  if (test.findings.length === 0) lines.push(oneLine(test.message));
  lines.push(...[...test.during ? [`Seen during ${test.during}.`] : [], ...test.notes].map(oneLine));
  const last = test.findings[0]?.after ?? Infinity;
  for (const exchange of test.transcript.filter(({ index }) => index <= last).slice(-SHOWN_MESSAGES)) {
    const [first, ...rest] = [
      httpLine(exchange),
      ...exchange.decoded?.split("\n").slice(0, 12) ?? [],
      spacedHex(exchange, SHOWN_BYTES),
    ]
      .filter((line) => line).map((line) => printable(line!));
    const arrow = `${exchange.dir === "to-device" ? "->" : "<-"}${exchange.link ? ` [${oneLine(exchange.link)}]` : ""}`;
    lines.push(`${arrow} ${first ?? "(empty)"}`, ...rest.map((line) => `   ${line}`));
  }
  return [...lines, `repeat: ${oneLine(repeatOf(test, run))}`];
}

/** Such as "41 pass, 2 fail, 3 not-applicable". */
export function tally(tests: readonly TestResult[]): string {
  const counts = Object.entries(countVerdicts(tests)).filter(([, count]) => count > 0);
  return counts.map(([verdict, count]) => `${count} ${verdict}`).join(", ") || "no tests";
}

export function certification({ certifies, whyNot }: Report): string {
  return certifies ? "This report certifies." : `This report certifies nothing: ${whyNot.join("; ")}.`;
}

export function agentLine({ agent }: Report): string | undefined {
  if (!agent) return undefined;
  return `Run by the ${agent.accredited ? "accredited " : ""}agent ${agent.name}` +
    (agent.accredited ? "." : ", whose results are self-attested.");
}

/** A few lines on a whole report. */
export function summaryOf(report: Report): string[] {
  return [
    ...report.runs.map(({ suite, edition, device, verdict, tests }) =>
      `${suite} (${edition}) on ${device.name}${device.simulator ? " [simulator]" : ""}: ${verdict} (${tally(tests)})`
    ),
    `${HEADLINES[report.verdict]}. ${certification(report)}`,
    agentLine(report) ?? [],
  ].flat().map(oneLine);
}

export function toText(report: Report): string {
  const problems = report.runs.flatMap((run) =>
    problemsOf(run).flatMap((test) => [
      oneLine(`${test.verdict} ${test.id}  ${test.title}`),
      ...explainResult(test, run).map((line) => `    ${line}`),
    ])
  );
  return `${[...problems, ...summaryOf(report)].join("\n")}\n`;
}

export function toJson(report: Report): string {
  return `${safeJson(report, 2)}\n`;
}
