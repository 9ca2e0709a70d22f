// deno-fmt-ignore-file -- the formatter would put white space into the markup, where it shows
/** One self-contained page: verdict and device first, then failures, then requirements by section, then every test. */
import { html, raw } from "hono/html";
import { utf8 } from "../../reference/common/bytes.ts";
import { sha256 } from "../../reference/common/crypto/hash.ts";
import { type Report, type SuiteRun, TEST_VERDICTS } from "../model.ts";
import { countVerdicts, plural, type RequirementResult, requirementResults } from "../verdict.ts";
import { deviceFacts, labFacts, methodFacts, problemsOf, provenanceFacts, SIMULATOR_NOTICE } from "./facts.ts";
import type { Provenance } from "./formats.ts";
import { badge, factList, type Html, testDetail } from "./html_parts.ts";
import { SCRIPT, STYLE } from "./html_style.ts";
import { printable } from "./printable.ts";
import { agentLine, certification, HEADLINES } from "./text.ts";

const allowed = (text: string): string => `'sha256-${sha256(utf8(text)).toBase64()}'`;

/** Lets the page use its own style and script, and nothing else. */
export const HTML_POLICY: string = `default-src 'none'; style-src ${allowed(STYLE)}; script-src ${allowed(SCRIPT)}`;

const MESSAGES_PER_PROBLEM = 6;

/** The anchor of a run's test, by its id. */
type Anchors = ReadonlyMap<string, string>;

export async function toHtml(report: Report, from: Provenance): Promise<string> {
  const { runs, verdict } = report;
  const anchors = runs.map((run, at): Anchors => new Map(run.tests.map(({ id }, index) => [id, `t${at}-${index}`])));
  const devices = [...new Set(runs.map(({ device }) => device.product ?? device.name))];
  const subject = runs.length === 1
    ? `${devices[0]}, tested as ${runs[0].title} (${runs[0].edition})`
    : `${devices.length === 1 ? devices[0] : plural(devices.length, "device")}, ${plural(runs.length, "suite")}`;
  const notices = [
    runs.some(({ device }) => device.simulator) && SIMULATOR_NOTICE,
    !report.complete && "This report is incomplete: the run did not reach its end.",
    report.agent?.accredited === false && agentLine(report),
  ].filter(Boolean);
  const body = [
    html`<header class="${verdict}"><p class="kicker">Assay conformance report</p><h1>${HEADLINES[verdict]}</h1>`,
    html`<p class="subject">${subject}</p><p>${certification(report)}</p></header>`,
    notices.map((text) => html`<p class="notice">${text}</p>`),
    factList([...runs.length === 1 ? deviceFacts(runs[0]) : [], ...labFacts(report)]),
    summaryTable(runs),
    problems(runs, anchors),
    filters(),
    runs.map((run, at) => runSection(run, at, anchors[at], runs.length > 1)),
    html`<h2>Origin</h2>${factList(provenanceFacts(report, from))}`,
  ];
  const head = [
    raw(`<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="${HTML_POLICY}">`),
    raw(`<meta name="viewport" content="width=device-width, initial-scale=1"><style>${STYLE}</style>`),
    html`<title>${HEADLINES[verdict]}: ${subject}</title>`,
  ];
  const [headText, bodyText] = [await html`${head}`, await html`${body}`];
  const page = `${headText}<main>${bodyText}</main><script>${SCRIPT}</script>`;
  return printable(`<!doctype html>\n<html lang="en">${page}</html>\n`);
}

function summaryTable(runs: SuiteRun[]): Html {
  const rows = runs.map((run, at) => {
    const counts = countVerdicts(run.tests);
    const musts = requirementResults(run).filter((rule) => rule.level === "must" && rule.verdict !== "not-applicable");
    const kept = musts.filter(({ verdict }) => verdict === "pass");
    const cells = [
      html`<td class="tight"><a href="#run${at}">${run.suite}</a></td>`,
      html`<td>${run.device.name}</td><td class="tight">${badge(run.verdict)}</td>`,
      TEST_VERDICTS.map((verdict) => html`<td class="number">${counts[verdict] || "–"}</td>`),
      html`<td class="number tight">${kept.length} of ${musts.length}</td>`,
    ];
    return html`<tr>${cells}</tr>`;
  });
  const numbers = [...TEST_VERDICTS, "musts shown kept"].map((name) => html`<th class="number">${name}</th>`);
  const head = html`<tr><th>suite</th><th>device</th><th>verdict</th>${numbers}</tr>`;
  return html`<div class="scroll"><table>${head}${rows}</table></div>`;
}

function problems(runs: SuiteRun[], anchors: Anchors[]): Html | "" {
  const cards = runs.flatMap((run, at) =>
    problemsOf(run).map((test) => {
      const link = html`<a href="#${anchors[at].get(test.id)}"><code>${test.id}</code></a>`;
      const heading = html`<h3>${badge(test.verdict)} ${test.title} ${link}</h3>`;
      const detail = testDetail(test, run, MESSAGES_PER_PROBLEM);
      return html`<article class="problem ${test.verdict}">${heading}${detail}</article>`;
    })
  );
  return cards.length === 0 ? "" : html`<h2>Failures and warnings</h2>${cards}`;
}

function filters(): Html {
  const boxes = [...TEST_VERDICTS, "not-exercised", "untestable", "open"].map((verdict) =>
    html`<label><input type="checkbox" value="${verdict}" checked> ${verdict}</label>`
  );
  const search = html`<input type="search" placeholder="Filter rules and tests" aria-label="Filter rules and tests">`;
  return html`<div class="filters" hidden>${search}${boxes}</div>`;
}

function runSection(run: SuiteRun, at: number, anchors: Anchors, withDevice: boolean): Html {
  const sections = Map.groupBy(requirementResults(run), ({ spec, section }) => `${spec}, section ${section}`);
  const order = new Intl.Collator("en", { numeric: true });
  const groups = [...sections].sort(([a], [b]) => order.compare(a, b)).map(([name, rules]) => {
    const rows = rules.map((rule) => ruleRow(rule, anchors));
    return html`<tbody><tr class="group"><th colspan="4">${name}</th></tr>${rows}</tbody>`;
  });
  const tests = run.tests.map((test) => {
    const summary = html`<summary>${badge(test.verdict)} ${test.title} <code class="soft">${test.id}</code></summary>`;
    const content = html`${summary}<div>${testDetail(test, run)}</div>`;
    return html`<details class="test" id="${anchors.get(test.id)}" data-verdict="${test.verdict}">${content}</details>`;
  });
  const parts = [
    html`<h2>${run.suite}: ${run.title} ${badge(run.verdict)}</h2>`,
    factList([...withDevice ? deviceFacts(run) : [], ...methodFacts(run)]),
    html`<details><summary>Profile</summary><pre>${JSON.stringify(run.profile, null, 2)}</pre></details>`,
    html`<h3>Requirements</h3><div class="scroll"><table class="rules">${groups}</table></div>`,
    html`<h3>Tests</h3>${tests}`,
  ];
  return html`<section class="run" id="run${at}">${parts}</section>`;
}

function ruleRow({ id, level, says, verdict, reason, tests }: RequirementResult, anchors: Anchors): Html {
  const links = tests.map((test) => html`<a href="#${anchors.get(test)}">${test.slice(test.indexOf("/") + 1)}</a>`);
  const cells = [
    html`<td class="tight">${badge(verdict)}</td><td class="tight soft">${level}</td>`,
    html`<td>${says} <code class="soft">${id}</code></td><td class="soft">${reason}${links}</td>`,
  ];
  return html`<tr data-verdict="${verdict}">${cells}</tr>`;
}
