import { z } from "zod";
import { runSchema } from "../../../reports/schema.ts";
import { pause } from "../../../transports/time.ts";
import { suiteNames } from "../../lookup.ts";
import { accredit, type Agent, announce, createAgent, listAgents, markSeen, removeAgent } from "../agents.ts";
import type { Site } from "../guards.ts";
import { name, runRequest } from "../inputs.ts";
import { claim, finish, type Job, renew } from "../leases.ts";
import { oldestRunnable } from "../storage/queue.ts";
import { type App, issued, route } from "./route.ts";
import { liveResult } from "./runs.ts";

/** Milliseconds for which a request for a job is held, and between looks at the queue meanwhile. */
const HOLD = 10_000;
const LOOK = 250;
const MAX_TESTS = 2000;

const agent = z.object({
  id: z.string(),
  name: z.string(),
  organisation: z.string(),
  accredited: z.boolean(),
  seen: z.string().nullable(),
});
const job = runRequest.extend({
  runId: z.string(),
  attempt: z.int(),
  device: z.string(),
  suite: z.string(),
  leaseSeconds: z.number(),
  runSeconds: z.number(),
});
const attempt = z.int32();
/** Its parts are in the published schema of a report, so the document does not repeat them. */
const results = z.looseObject({ tests: z.array(z.unknown()).max(MAX_TESTS) }).describe("One entry of a report's runs.");
const outcome = z.union([
  z.object({ run: results, assay: z.object({ version: z.string().max(100), suiteDigest: z.string().max(100) }) }),
  z.object({ error: z.string() }),
]);

export function agentRoutes(app: App): void {
  route(
    app,
    { at: "GET /agents", summary: "List agents", access: "viewer", returns: z.array(agent) },
    ({ site, actor }) => listAgents(site.db, actor.organisationId),
  );

  route(app, {
    at: "POST /agents",
    summary: "Add an agent, and make its token",
    access: "admin",
    body: z.object({ name }),
    returns: issued,
    created: true,
  }, ({ site, actor, body }) => createAgent(site, actor, body.name));

  route(
    app,
    { at: "DELETE /agents/{id}", summary: "Remove an agent, with its token and devices", access: "admin" },
    ({ site, actor, params }) => removeAgent(site.db, actor, params.id),
  );

  route(app, {
    at: "PUT /agents/{id}/accreditation",
    summary: "Say whether the service vouches for an agent's later results",
    access: "operator",
    body: z.object({ accredited: z.boolean() }),
  }, ({ site, params, body }) => accredit(site.db, params.id, body.accredited));

  route(app, {
    at: "PUT /agent/devices",
    summary: "For an agent: list its devices",
    access: "agent",
    body: z.object({ devices: z.array(z.object({ name, suite: z.enum(suiteNames) })).max(256) }),
  }, ({ site, agent, body }) => announce(site, agent, body.devices));

  route(
    app,
    {
      at: "POST /agent/jobs",
      summary: "For an agent: wait a few seconds for a job",
      access: "agent",
      returns: z.object({ job: job.nullable() }),
    },
    async ({ site, agent }) => ({ job: await nextJob(site, agent) }),
  );

  route(
    app,
    {
      at: "POST /agent/runs/{id}/progress",
      summary: "For an agent: renew a lease, with the verdicts since the last time",
      access: "agent",
      body: z.object({
        attempt,
        from: z.int().min(0).max(MAX_TESTS),
        results: z.array(liveResult).max(MAX_TESTS),
        listening: z.string().optional(),
      }),
      returns: z.object({ cancel: z.boolean() }),
    },
    ({ site, agent, params, body }) =>
      renew(site, { runId: params.id, attempt: body.attempt, agentId: agent.id }, body),
  );

  route(app, {
    at: "POST /agent/runs/{id}/outcome",
    summary: "For an agent: hand in a run's results",
    access: "agent",
    body: z.object({ attempt, outcome }),
  }, ({ site, agent, params, body: { attempt, outcome } }) => {
    const checked = "run" in outcome ? { ...outcome, run: runSchema.parse(outcome.run) } : outcome;
    return finish(site, { runId: params.id, attempt, agentId: agent.id }, checked);
  });
}

/** An agent may have died while its request was held, so a job that arrives meanwhile only makes it ask again. */
async function nextJob(site: Site, agent: Agent): Promise<Job | null> {
  const { db, closing } = site;
  await markSeen(db, agent);
  const runId = await oldestRunnable(db, agent.id);
  const claimed = runId === undefined ? undefined : await claim(site, runId);
  if (typeof claimed === "object") return claimed.job;
  const end = Date.now() + HOLD;
  do await pause(LOOK, closing); while (Date.now() < end && !closing.aborted && !await oldestRunnable(db, agent.id));
  return null;
}
