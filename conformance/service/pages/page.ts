/** Declares a page or a form's action, with its access and the checks against forged requests. */
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { equal, utf8 } from "../../../reference/common/bytes.ts";
import type { App } from "../api/route.ts";
import { type Access, actorFor, demand, hashOf, issue } from "../credentials.ts";
import { type Call, type Env, spendRequest } from "../guards.ts";
import { ID_PATTERN, Refusal } from "../service.ts";

/** What was posted, or for a GET the query. */
export class Fields {
  constructor(private readonly data: FormData | URLSearchParams) {}

  text(name: string): string {
    return this.all(name)[0] ?? "";
  }

  /** Undefined where it was left empty. */
  optional(name: string): string | undefined {
    return this.text(name).trim() || undefined;
  }

  all(name: string): string[] {
    return this.data.getAll(name).filter((value) => typeof value === "string");
  }

  files(name: string): Promise<Uint8Array[]> {
    const chosen = this.data.getAll(name).filter((value) => typeof value !== "string").filter(({ name, size }) =>
      name || size
    );
    return Promise.all(chosen.map((file) => file.bytes()));
  }
}

export type Visit = Env["Variables"] & { call: Call; fields: Fields; params: Record<string, string> };

/** With this prefix a browser lets no other host set the cookie. It needs HTTPS. */
function cookieName(call: Call): string {
  return call.var.site.url.startsWith("https:") ? "__Host-assay" : "assay";
}

export function sessionOf(call: Call): string {
  return getCookie(call, cookieName(call)) ?? "";
}

export async function startSession(call: Call, userId: string): Promise<void> {
  const { site } = call.var;
  const hours = site.limits.sessionHours;
  const { secret } = await issue(site, "session", { subject: userId, hours });
  // Other browsers take a secure cookie from plain HTTP on loopback, which is the only place that the service speaks it.
  const plainSafari = site.url.startsWith("http:") && /^(?!.*Chrom).*Safari/.test(call.req.header("user-agent") ?? "");
  setCookie(call, cookieName(call), secret, {
    httpOnly: true,
    secure: !plainSafari,
    sameSite: "Lax",
    path: "/",
    maxAge: hours * 3600,
  });
}

export function endSession(call: Call): void {
  deleteCookie(call, cookieName(call), { path: "/", secure: true });
}

/** `at` is as in `POST /runs/:id/cancel`. A part named `…id` or `…Id` must be an id. */
export function page(
  app: App,
  at: `${"GET" | "POST"} /${string}`,
  access: Access | "public",
  handle: (visit: Visit) => Response | Promise<Response>,
): void {
  const [method, path] = at.split(" ");
  app.on(method, path, async (call: Call) => {
    const session = sessionOf(call);
    const actor = session ? await actorFor(call.var.site.db, "session", session) : undefined;
    spendRequest(call, actor?.organisationId);
    if (actor) [call.set("actor", actor), call.set("csrf", hashOf(`form ${session}`))];
    if (access !== "public") {
      if (!actor) return call.redirect("/sign-in", 303);
      demand(actor, access);
    }
    const params = call.req.param();
    if (Object.entries(params).some(([name, value]) => /id$/i.test(name) && !ID_PATTERN.test(value))) {
      throw new Refusal(404, "There is nothing at this address.");
    }
    const fields = method === "GET"
      ? new Fields(new URL(call.req.url).searchParams)
      : await posted(call, access !== "public");
    return await handle({ ...call.var, call, fields, params });
  });
}

async function posted(call: Call, needsToken: boolean): Promise<Fields> {
  const forged = new Refusal(403, "This form did not come from the service's own page. Reload the page and try again.");
  const [origin, fetchSite] = [call.req.header("origin"), call.req.header("sec-fetch-site")];
  const ours = fetchSite ? fetchSite === "same-origin" : origin === undefined || origin === call.var.site.url;
  if (!ours) throw forged;
  const fields = new Fields(
    await call.req.formData().catch(() => Promise.reject(new Refusal(400, "The form cannot be read."))),
  );
  if (needsToken && !equal(utf8(fields.text("csrf")), utf8(call.var.csrf))) throw forged;
  return fields;
}
