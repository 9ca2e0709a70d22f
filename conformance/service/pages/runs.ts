import { html } from "hono/html";
import { InputError } from "../../../reference/common/errors.ts";
import type { Change } from "../../../reports/diff.ts";
import { readableTime, SIMULATOR_NOTICE } from "../../../reports/render/facts.ts";
import { badge, factList } from "../../../reports/render/html_parts.ts";
import { printable } from "../../../reports/render/printable.ts";
import { selects } from "../../engine/select.ts";
import { loadSuite } from "../../lookup.ts";
import type { App } from "../api/route.ts";
import { listCredentials, may, revoke } from "../credentials.ts";
import { id as anId } from "../inputs.ts";
import { compare, download, share } from "../reports.ts";
import { cancelRun, getRun, listRuns, type LiveResult, rerunFailures, resultsOf, type RunView } from "../runs.ts";
import { sendFile } from "../send_file.ts";
import { type Content, show, showSecret } from "./layout.ts";
import { page, type Visit } from "./page.ts";
import { downloadName, downloads } from "./public.ts";
import { button, checkbox, code, form, heading, link, paragraph, row, table } from "./widgets.ts";

const PAGE_RUNS = 50;
const WORST_FIRST = ["fail", "inconclusive", "warn", "pass", "skipped", "not-applicable"];

const isActive = ({ status }: RunView): boolean => status === "queued" || status === "running";

function stateOf(run: RunView): Content {
  return badge(run.status === "finished" ? run.verdict! : run.status);
}

export function runTable(runs: readonly RunView[]): Content {
  const comparable = runs.filter(({ verdict }) => verdict).length > 1;
  const rows = runs.map((run) => {
    const { id, created, verdict, device, simulator, suite, summary } = run;
    const tick = verdict &&
      html`<input type="checkbox" name="run" value="${id}" aria-label="Compare the run of ${created}">`;
    return [
      comparable && tick,
      link(`/runs/${id}`, readableTime(created)),
      simulator ? `${device} (simulator)` : device,
      suite,
      stateOf(run),
      summary,
    ];
  });
  const grid = table(["", "Started", "Device", "Suite", "Verdict", "Tests"], rows, "There is no run yet.");
  return html`<form action="/compare">${grid}${
    comparable && paragraph(button("Compare the two ticked runs", "quiet"))
  }</form>`;
}

function resultTable(results: readonly LiveResult[]): Content {
  const rows = results.map((
    { verdict, title, test, message },
  ) => [badge(verdict), paragraph([title, " ", code(test.slice(test.indexOf("/") + 1))]), message]);
  return table(["Verdict", "Test", ""], rows, "No result so far.");
}

/** The part of the page that the script keeps up to date. */
async function liveView({ site }: Visit, run: RunView): Promise<Content> {
  const [suite, results] = [await loadSuite(run.suite), await resultsOf(site.db, run)];
  const { only } = run.request;
  const total =
    suite.tests.filter((test) => only.length === 0 || only.some((pattern) => selects(pattern, suite, test))).length;
  return [
    paragraph([stateOf(run), ` ${results.length} of ${total} tests`, run.attempt > 1 && `, attempt ${run.attempt}`]),
    html`<progress max="${total}" value="${results.length}" aria-label="Tests done"></progress>`,
    run.listening && paragraph(["Point the device at ", code(run.listening)], "notice"),
    resultTable(results.toReversed()),
  ];
}

async function endedView({ call, site: { db }, actor }: Visit, run: RunView): Promise<Content> {
  const results = (await resultsOf(db, run)).toSorted((a, b) =>
    WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict)
  );
  const [base, tester] = [`/runs/${run.id}`, may(actor, "tester")];
  const previous = (await listRuns(db, actor, { deviceId: run.deviceId, before: run.id, limit: 10 })).find((
    { verdict },
  ) => verdict);
  const shares = (await listCredentials(db, "share", run.id)).map(({ id, label, created }) =>
    row(
      `Shared by ${label} on ${readableTime(created)}`,
      tester && form(call, `${base}/shares/${id}/withdraw`, button("Withdraw", "quiet")),
    )
  );
  const again = row(
    button("Rerun the failures"),
    run.request.destructive && checkbox("destructive", "with the destructive ones"),
  );
  return [
    paragraph([
      stateOf(run),
      ` ${run.summary}`,
      run.verdict && (run.certifies ? ". It certifies." : ". It certifies nothing; the report says why."),
    ]),
    run.simulator && paragraph(SIMULATOR_NOTICE, "notice"),
    run.verdict && downloads(`${base}/report`),
    row(
      tester && results.some(({ verdict }) => verdict === "fail" || verdict === "inconclusive") &&
        form(call, `${base}/rerun`, again),
      tester && run.verdict && form(call, `${base}/shares`, paragraph(button("Share a link", "quiet"))),
      run.verdict && previous && link(`/compare?run=${previous.id}&run=${run.id}`, "Compare with the previous run"),
    ),
    shares,
    heading("Tests"),
    resultTable(results),
  ];
}

async function runPage(visit: Visit): Promise<Response> {
  const { call, site, actor, params } = visit;
  const run = await getRun(site.db, actor, params.id);
  const { only, destructive } = run.request;
  const selection = `${only.length === 0 ? "all" : only.length > 5 ? `${only.length} chosen` : only.join(", ")}${
    destructive ? ", with the destructive ones" : ""
  }`;
  return await show(call, `${run.suite} on ${run.device}`, [
    factList([["Started", `${readableTime(run.created)} by ${run.requestedBy}`], ["Tests", selection]]),
    !isActive(run) ? await endedView(visit, run) : [
      may(actor, "tester") && form(call, `/runs/${run.id}/cancel`, button("Cancel the run", "quiet")),
      html`<noscript><meta http-equiv="refresh" content="3"></noscript>`,
      html`<div data-live="/runs/${run.id}/live">${await liveView(visit, run)}</div>`,
    ],
  ]);
}

async function comparison({ call, site, actor, fields }: Visit): Promise<Response> {
  const ids = fields.all("run").map((id) => anId.parse(id)).sort();
  if (ids.length !== 2) throw new InputError("Tick exactly two runs to compare.");
  const { regressions, lost, fixes, other, unchanged } = await compare(site, actor, ids[0], ids[1]);
  const section = (title: string, changes: Change[]): Content =>
    changes.length > 0 && [
      heading(`${title} (${changes.length})`),
      table(
        ["Test", "Before", "After", ""],
        changes.map(({ id, before, after, message }) => [code(id), badge(before), badge(after), message]),
        "",
      ),
    ];
  const runs = await Promise.all(ids.map((id) => getRun(site.db, actor, id)));
  return await show(call, `Comparison of ${runs[0].suite}`, [
    runs.map((run, at) =>
      paragraph([
        at === 0 ? "Before: " : "After: ",
        link(`/runs/${run.id}`, `${run.device}, ${readableTime(run.created)}`),
        " ",
        stateOf(run),
      ])
    ),
    paragraph(`${regressions.length === 0 ? "No test has regressed. " : ""}${unchanged} tests are unchanged.`),
    section("Regressions", regressions),
    section("Fixed", fixes),
    section("Lost their verdict", lost),
    section("Other changes", other),
  ]);
}

export function runPages(app: App): void {
  page(app, "GET /runs", "viewer", async ({ call, site, actor, fields }) => {
    const [before, deviceId] = ["before", "deviceId"].map((name) => anId.optional().parse(fields.optional(name)));
    const runs = await listRuns(site.db, actor, { before, deviceId, limit: PAGE_RUNS });
    const older = runs.length === PAGE_RUNS &&
      link(`/runs?before=${runs.at(-1)!.id}&deviceId=${deviceId ?? ""}`, "Older runs");
    return await show(call, "Runs", [runTable(runs), paragraph(older)]);
  });
  page(app, "GET /runs/:id", "viewer", runPage);
  page(app, "GET /runs/:id/live", "viewer", async (visit) => {
    const run = await getRun(visit.site.db, visit.actor, visit.params.id);
    return isActive(run)
      ? visit.call.html(printable(String(await html`${await liveView(visit, run)}`)))
      : visit.call.body(null, 204);
  });
  page(
    app,
    "GET /runs/:id/report/:format",
    "viewer",
    async ({ call, site, actor, params }) =>
      sendFile(call, await download(site, actor, params.id, downloadName.parse(params.format))),
  );
  page(app, "GET /compare", "viewer", comparison);

  page(
    app,
    "POST /runs/:id/cancel",
    "tester",
    async ({ call, site, actor, params }) =>
      call.redirect(`/runs/${(await cancelRun(site.db, actor, params.id)).id}`, 303),
  );
  page(
    app,
    "POST /runs/:id/rerun",
    "tester",
    async ({ call, site, actor, params, fields }) =>
      call.redirect(
        `/runs/${(await rerunFailures(site, actor, params.id, fields.text("destructive") !== "")).id}`,
        303,
      ),
  );
  page(app, "POST /runs/:id/shares", "tester", async ({ call, site, actor, params }) => {
    const url = `${site.url}/shared/${(await share(site, actor, params.id)).secret}`;
    return await showSecret(
      call,
      "Link to the report",
      url,
      "Anyone who has it can read the report, until you withdraw it.",
      `/runs/${params.id}`,
    );
  });
  page(app, "POST /runs/:id/shares/:shareId/withdraw", "tester", async ({ call, site: { db }, actor, params }) => {
    await revoke(db, "share", (await getRun(db, actor, params.id)).id, params.shareId);
    return call.redirect(`/runs/${params.id}`, 303);
  });
}
