import { z } from "zod";
import { TEST_VERDICTS } from "../../../reports/model.ts";
import { listCredentials, revoke } from "../credentials.ts";
import { id, runRequest } from "../inputs.ts";
import { compare, download, share } from "../reports.ts";
import { cancelRun, getRun, listRuns, rerunFailures, resultsOf, submitRun } from "../runs.ts";
import { sendFile } from "../send_file.ts";
import { RUN_STATUSES } from "../storage/tables.ts";
import { format } from "./artefacts.ts";
import { type App, link, listed, route, verdict } from "./route.ts";

const run = z.object({
  id: z.string(),
  deviceId: z.string(),
  device: z.string(),
  suite: z.string(),
  status: z.enum(RUN_STATUSES),
  attempt: z.number(),
  request: runRequest,
  requestedBy: z.string(),
  listening: z.string().nullable().describe("Where a device that is a client has to connect."),
  verdict: verdict.nullable(),
  certifies: z.boolean(),
  simulator: z.boolean(),
  summary: z.string(),
  created: z.string(),
  finished: z.string().nullable(),
});

export const liveResult = z.object({
  test: z.string(),
  title: z.string(),
  verdict: z.enum(TEST_VERDICTS),
  message: z.string(),
});
const changes = z.array(z.object({ id: z.string(), before: z.string(), after: z.string(), message: z.string() }));

export function runRoutes(app: App): void {
  route(app, {
    at: "POST /runs",
    summary: "Start a run",
    access: "tester",
    body: runRequest.extend({ deviceId: id }),
    returns: run,
    created: true,
  }, ({ site, actor, body: { deviceId, ...request } }) => submitRun(site, actor, deviceId, request));

  route(app, {
    at: "GET /runs",
    summary: "List runs, newest first. For the next page, give the last id as `before`",
    access: "viewer",
    query: z.object({
      before: id.optional(),
      deviceId: id.optional(),
      limit: z.coerce.number().int().min(1).max(200).default(50),
    }),
    returns: z.array(run),
  }, ({ site, actor, query }) => listRuns(site.db, actor, query));

  route(app, {
    at: "GET /runs/{id}",
    summary: "Read a run, with the verdicts so far",
    access: "viewer",
    returns: run.extend({ results: z.array(liveResult) }),
  }, async ({ site: { db }, actor, params }) => {
    const run = await getRun(db, actor, params.id);
    return { ...run, results: await resultsOf(db, run) };
  });

  route(
    app,
    { at: "POST /runs/{id}/cancel", summary: "Cancel a run", access: "tester", returns: run },
    ({ site, actor, params }) => cancelRun(site.db, actor, params.id),
  );

  route(app, {
    at: "POST /runs/{id}/rerun",
    summary: "Start a run of the tests that failed or were inconclusive",
    access: "tester",
    query: z.object({ destructive: z.enum(["true", "false"]).default("false") }),
    returns: run,
    created: true,
  }, ({ site, actor, params, query }) => rerunFailures(site, actor, params.id, query.destructive === "true"));

  route(
    app,
    {
      at: "GET /runs/{id}/report",
      summary: "Download the signed report, or a rendering of it",
      access: "viewer",
      query: format,
      returns: "application/octet-stream",
    },
    async ({ site, actor, params, query, call }) =>
      sendFile(call, await download(site, actor, params.id, query.format)),
  );

  route(app, {
    at: "GET /runs/{id}/changes-since/{beforeId}",
    summary: "Compare a run with an earlier one",
    access: "viewer",
    returns: z.object({ regressions: changes, lost: changes, fixes: changes, other: changes, unchanged: z.number() }),
  }, ({ site, actor, params }) => compare(site, actor, params.beforeId, params.id));

  route(app, {
    at: "POST /runs/{id}/shares",
    summary: "Make a link that opens the report to anyone who has it",
    access: "tester",
    returns: link,
    created: true,
  }, async ({ site, actor, params }) => {
    const { id, secret } = await share(site, actor, params.id);
    return { id, url: `${site.url}/shared/${secret}` };
  });

  route(
    app,
    { at: "GET /runs/{id}/shares", summary: "List a report's links", access: "viewer", returns: listed },
    async ({ site: { db }, actor, params }) => listCredentials(db, "share", (await getRun(db, actor, params.id)).id),
  );

  route(
    app,
    { at: "DELETE /runs/{id}/shares/{shareId}", summary: "Withdraw a link", access: "tester" },
    async ({ site: { db }, actor, params }) =>
      revoke(db, "share", (await getRun(db, actor, params.id)).id, params.shareId),
  );
}
