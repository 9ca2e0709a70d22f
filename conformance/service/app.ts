/** The service's HTTP side: the API, the pages, and what guards both. */
import { OpenAPIHono } from "@hono/zod-openapi";
import { bodyLimit } from "hono/body-limit";
import { routePath } from "hono/route";
import { sql } from "kysely";
import { messageOf } from "../../reference/common/errors.ts";
import { VERSION } from "../version.ts";
import { accountRoutes } from "./api/accounts.ts";
import { agentRoutes } from "./api/agents.ts";
import { artefactRoutes } from "./api/artefacts.ts";
import { deviceRoutes } from "./api/devices.ts";
import { runRoutes } from "./api/runs.ts";
import { type Call, type Env, refusalOf, type Site, spendRequest } from "./guards.ts";
import { Metrics } from "./metrics.ts";
import { accountPages } from "./pages/account.ts";
import { artefactPages } from "./pages/artefacts.ts";
import { assets } from "./pages/assets.ts";
import { devicePages } from "./pages/devices.ts";
import { errorPage } from "./pages/layout.ts";
import { publicPages } from "./pages/public.ts";
import { runPages } from "./pages/runs.ts";
import { signInPages } from "./pages/sign_in.ts";
import { teamPages } from "./pages/team.ts";
import { Refusal } from "./service.ts";

const POLICY = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; " +
  "form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/** The requests that carry an artefact, a report or results. */
const UPLOADS = /^\/(verify|check|api\/v1\/(verifications|report-checks|agent\/runs\/\w+\/outcome))$/;

export function createApp(site: Site): OpenAPIHono<Env> {
  const metrics = new Metrics();
  const app = new OpenAPIHono<Env>({
    defaultHook(result): void {
      if (!result.success) throw result.error;
    },
  });
  app.use(async (call, next) => {
    const began = performance.now();
    call.set("site", site);
    await next();
    addHeaders(call);
    // The pattern is logged and never the path, which may hold the secret of a link.
    const [route, { status }, ms] = [routePath(call, -1), call.res, Math.round(performance.now() - began)];
    metrics.observe(route, status, (performance.now() - began) / 1000);
    site.log("request", {
      method: call.req.method,
      route,
      status,
      ms,
      user: call.var.actor?.id,
      agent: call.var.agent?.id,
    });
  });
  app.use((call, next) => {
    const maxSize = UPLOADS.test(call.req.path) ? site.limits.uploadBytes : site.limits.bodyBytes;
    const onError = (): never => {
      throw new Refusal(413, `The request is over the limit of ${maxSize} bytes.`);
    };
    return bodyLimit({ maxSize, onError })(call, next);
  });
  app.onError((error, call) => refuse(call, error));
  app.notFound((call) => refuse(call, new Refusal(404, "There is nothing at this address.")));

  app.get("/healthz", async (call) => {
    const ok = await sql`select 1`.execute(site.db).then(() => true, () => false);
    return call.json({ status: ok ? "ok" : "the database does not answer" }, ok ? 200 : 503);
  });
  app.get("/metrics", async (call) => (spendRequest(call), call.text(await metrics.text(site.db))));
  for (const add of [artefactRoutes, deviceRoutes, runRoutes, accountRoutes, agentRoutes]) add(app);
  app.openAPIRegistry.registerComponent("securitySchemes", "token", { type: "http", scheme: "bearer" });
  let document: object | undefined;
  app.get(
    "/openapi.json",
    (call) =>
      call.json(
        document ??= app.getOpenAPI31Document({ openapi: "3.1.0", info: { title: "Assay", version: VERSION } }),
      ),
  );
  for (const add of [assets, signInPages, artefactPages, devicePages, runPages, accountPages, teamPages, publicPages]) {
    add(app);
  }
  return app;
}

function addHeaders(call: Call): void {
  const defaults = {
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
    ...(call.var.site.url.startsWith("https:") && { "strict-transport-security": "max-age=31536000" }),
  };
  for (const [name, value] of Object.entries(defaults)) if (!call.res.headers.has(name)) call.header(name, value);
}

function refuse(call: Call, error: unknown): Response | Promise<Response> {
  const refusal = refusalOf(error);
  if (!refusal) call.var.site.log("error", { message: messageOf(error), stack: (error as Error).stack });
  const { status, message } = refusal ?? { status: 500, message: "The service failed. Its log has the details." };
  if (status === 429) call.header("retry-after", "60");
  return call.req.path.startsWith("/api/") ? call.json({ error: message }, status) : errorPage(call, status, message);
}
