/** Declares a route once: its checks, its handler and its entry in the OpenAPI document. */
import { createRoute, type OpenAPIHono } from "@hono/zod-openapi";
import type { MiddlewareHandler } from "hono";
import { z } from "zod";
import { agentFor } from "../agents.ts";
import { type Access, actorFor, demand } from "../credentials.ts";
import { type Call, type Env, spendRequest } from "../guards.ts";
import { id } from "../inputs.ts";
import { Refusal } from "../service.ts";

export type App = OpenAPIHono<Env>;

export interface Route<Body, Query, Result> {
  /** Such as `GET /runs/{id}`. A part named `…id` or `…Id` must be an id. */
  at: `${"GET" | "POST" | "PUT" | "DELETE"} /${string}`;
  summary: string;
  access: Access | "agent" | "public";
  body?: z.ZodType<Body>;
  query?: z.ZodObject & z.ZodType<Query>;
  /** A media type stands for a file. Nothing is returned when absent. */
  returns?: z.ZodType<Result> | string;
  created?: boolean;
}

type Handler<Body, Query, Result> = (
  given: Env["Variables"] & { body: Body; query: Query; params: Record<string, string>; call: Call },
) => Promise<NoInfer<Result> | Response> | NoInfer<Result>;

/** The API takes only bearer tokens and never a cookie, so no other site can make a browser call it. */
function authenticate(access: Route<unknown, unknown, unknown>["access"]): MiddlewareHandler<Env> {
  return async (call, next) => {
    const { db } = call.var.site;
    const secret = /^Bearer +(\S+)$/i.exec(call.req.header("authorization") ?? "")?.[1] ?? "";
    const agent = access === "agent" ? await agentFor(db, secret) : undefined;
    const actor = access === "agent" || access === "public" ? undefined : await actorFor(db, "token", secret);
    spendRequest(call, agent?.id ?? actor?.organisationId);
    if (agent) call.set("agent", agent);
    else if (actor) call.set("actor", actor);
    else if (access !== "public") {
      call.header("www-authenticate", "Bearer");
      throw new Refusal(
        401,
        `Give a valid ${access === "agent" ? "agent's" : "API"} token, as Authorization: Bearer TOKEN.`,
      );
    }
    if (actor) demand(actor, access as Access);
    await next();
  };
}

const json = (schema: z.ZodType): Record<string, { schema: z.ZodType }> => ({ "application/json": { schema } });

export function route<Body = undefined, Query = undefined, Result = void>(
  app: App,
  { at, summary, access, body, query, returns, created }: Route<Body, Query, Result>,
  handle: Handler<Body, Query, Result>,
): void {
  const [method, path] = at.split(" ");
  const names = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, /id$/i.test(name) ? id : z.string()]);
  const status = returns === undefined ? 204 : created ? 201 : 200;
  const content = typeof returns === "string" ? { [returns]: { schema: z.string() } } : returns && json(returns);
  const declared = createRoute({
    method: method.toLowerCase() as "get",
    path: `/api/v1${path}`,
    summary,
    description: `Access: ${access}.`,
    security: access === "public" ? [] : [{ token: [] }],
    middleware: authenticate(access),
    request: {
      params: z.object(Object.fromEntries(names)),
      query,
      ...(body && { body: { required: true, content: json(body) } }),
    },
    responses: {
      [status]: { description: "Done.", content },
      "4XX": { description: "Refused, with the reason.", content: json(z.object({ error: z.string() })) },
    },
  });
  const handler = async (call: Call): Promise<Response> => {
    const valid = call.req.valid.bind(call.req) as <T>(part: string) => T;
    const result = await handle({
      ...call.var,
      body: valid("json"),
      query: valid("query"),
      params: call.req.param(),
      call,
    });
    return result instanceof Response
      ? result
      : status === 204
      ? call.body(null, 204)
      : call.json(result as object, status);
  };
  // The library's own typing of handlers needs each route as a literal; `Handler` does that job here.
  app.openapi(declared, handler as never);
}

/** A secret that is shown this once. */
export const issued = z.object({ id: z.string(), secret: z.string() });
export const link = z.object({ id: z.string(), url: z.string() });
export const listed = z.array(z.object({ id: z.string(), label: z.string(), created: z.string() }));
export const verdict = z.enum(["pass", "fail", "inconclusive"]);
