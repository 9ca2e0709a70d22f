// deno-fmt-ignore-file -- the formatter would put white space into the markup, where it shows
/** The pieces of HTML that show one test. The `html` tag escapes every value that is not itself such a piece. */
import { html } from "hono/html";
import type { Exchange, SuiteRun, TestFinding, TestResult } from "../model.ts";
import type { Fact } from "./facts.ts";
import { httpLine, repeatOf, spacedHex } from "./text.ts";

export type Html = ReturnType<typeof html>;

const FINDINGS_IN_BRIEF = 3;

export function badge(verdict: string): Html {
  return html`<span class="badge ${verdict}">${verdict}</span>`;
}

export function factList(facts: readonly Fact[]): Html {
  return html`<dl>${facts.map(([label, value]) => html`<dt>${label}</dt><dd>${value}</dd>`)}</dl>`;
}

function findingOf(finding: TestFinding, previous: TestFinding | undefined, run: SuiteRun): Html {
  const { requirement, level, message, expected, seen, path } = finding;
  const rule = run.requirements.find(({ id }) => id === requirement);
  const what = expected === undefined ? message : message.split(": expected ")[0];
  const row = (label: string, value?: string | Html): Html | "" =>
    value ? html`<dt>${label}</dt><dd>${value}</dd>` : "";
  const section = rule ? `${rule.spec}, section ${rule.section}, ` : "";
  const citation = html`${rule?.says} <span class="soft">${section}<code>${requirement}</code></span>`;
  return html`<dl>${[
    row(`Rule (${level})`, previous?.requirement === requirement ? undefined : citation),
    row(expected === undefined ? "Found" : "Checked", what === rule?.says ? undefined : what),
    row("Expected", expected && html`<code>${expected}</code>`),
    row("Seen", seen && html`<code>${seen}</code>`),
    row("At", path && html`<code>${path}</code>`),
  ]}</dl>`;
}

function messageRow(exchange: Exchange, previous: number, blamed: boolean): Html {
  const { index, time, dir, link, decoded } = exchange;
  const skipped = index - previous - 1;
  const text = [httpLine(exchange), decoded].filter(Boolean).join("\n");
  const who = `${dir === "to-device" ? "→ device" : "← device"}${link ? ` (${link})` : ""}`;
  const cells = [
    html`<td class="tight number soft">${time.toFixed(1)} ms</td><td class="tight">${who}</td>`,
    html`<td><pre>${text}</pre><pre class="soft">${spacedHex(exchange)}</pre></td>`,
  ];
  return html`${skipped > 0 ? gapRow(skipped) : ""}<tr class="${blamed ? "blamed" : ""}">${cells}</tr>`;
}

function gapRow(count: number): Html {
  return html`<tr><td colspan="3" class="soft">${count} messages are not shown.</td></tr>`;
}

/** `only` limits it to that many messages, up to the first finding. */
function transcriptOf({ transcript, findings, messages }: TestResult, only?: number): Html | "" {
  if (transcript.length === 0) return "";
  const last = findings[0]?.after ?? Infinity;
  const shown = only ? transcript.filter(({ index }) => index <= last).slice(-only) : transcript;
  const rows = shown.map((exchange, at) =>
    messageRow(exchange, shown[at - 1]?.index ?? -1, findings.some(({ after }) => after === exchange.index))
  );
  const rest = only ? 0 : messages - shown.at(-1)!.index - 1;
  return html`<table class="messages">${rows}${rest > 0 ? gapRow(rest) : ""}</table>`;
}

/** All that is known of one result; with `onlyMessages`, in brief. */
export function testDetail(test: TestResult, run: SuiteRun, onlyMessages?: number): Html {
  const { findings, message, known, during, notes, verdict, attempts = [] } = test;
  const shown = findings.slice(0, onlyMessages && FINDINGS_IN_BRIEF);
  const remarks = [
    shown.length < findings.length && `${findings.length - shown.length} more findings are listed with the test.`,
    findings.length === 0 && message,
    known && `A known failure: ${known}`,
    during && `Seen during ${during}.`,
    ...notes,
  ].filter(Boolean);
  const earlier = attempts.map((attempt, index) => {
    const summary = html`<summary>Attempt ${index + 1} ${badge(attempt.verdict)}</summary>`;
    return html`<details>${summary}${testDetail(attempt, run)}</details>`;
  });
  const needsRepeating = verdict === "fail" || verdict === "warn" || verdict === "inconclusive";
  return html`${[
    ...shown.map((finding, at) => findingOf(finding, shown[at - 1], run)),
    ...remarks.map((text) => html`<p>${text}</p>`),
    transcriptOf(test, onlyMessages),
    needsRepeating ? html`<p class="soft">To repeat: <code>${repeatOf(test, run)}</code></p>` : "",
    ...earlier,
  ]}`;
}
