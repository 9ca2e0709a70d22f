/** What every request passes through: rate limits, and the wording of refusals. */
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { ZodError } from "zod";
import { InputError } from "../../reference/common/errors.ts";
import { LinkError } from "../../transports/link.ts";
import type { Agent } from "./agents.ts";
import type { Actor } from "./credentials.ts";
import { Refusal, type Service } from "./service.ts";

/** The service, as its HTTP side has it. */
export interface Site extends Service {
  /** The origin at which users reach it. */
  url: string;
  /** Whether a reverse proxy adds the client's address to X-Forwarded-For. */
  trustProxy: boolean;
  rates: RateLimiter;
  closing: AbortSignal;
}

export interface Env {
  Bindings: { address: string };
  Variables: { site: Site; actor: Actor; agent: Agent; csrf: string };
}

export type Call = Context<Env>;

/** More keys than this in one minute share a single allowance, so that memory stays bounded. */
const MAX_KEYS = 100_000;

/** Counts in windows of one minute, in this process. */
export class RateLimiter {
  #counts = new Map<string, number>();
  #began = Date.now();

  spend(key: string, perMinute: number): void {
    if (Date.now() - this.#began >= 60_000) [this.#counts, this.#began] = [new Map(), Date.now()];
    if (this.#counts.size >= MAX_KEYS && !this.#counts.has(key)) key = "";
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    if (count > perMinute) {
      throw new Refusal(429, `The limit is ${perMinute} such requests a minute; try again shortly.`);
    }
  }
}

export function addressOf(call: Call): string {
  const forwarded = call.var.site.trustProxy
    ? call.req.header("x-forwarded-for")?.split(",").at(-1)?.trim()
    : undefined;
  return forwarded ?? call.env.address;
}

/** Charges the request to `who`, or to its address where nobody has signed in. */
export function spendRequest(call: Call, who?: string): void {
  const { rates, limits } = call.var.site;
  rates.spend(who ?? `address ${addressOf(call)}`, limits.requestsPerMinute);
}

/** For anything that checks or hashes a password. */
export function spendSignIn(call: Call, email?: string): void {
  const { rates, limits } = call.var.site;
  rates.spend(`sign-in from ${addressOf(call)}`, limits.signInsPerMinute);
  if (email) rates.spend(`sign-in as ${email}`, limits.signInsPerMinute);
}

/** Undefined for an error that is the service's own fault. */
export function refusalOf(error: unknown): { status: ContentfulStatusCode; message: string } | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof InputError || error instanceof LinkError) return { status: 400, message: error.message };
  if (error instanceof HTTPException) {
    return { status: error.status, message: error.message || "The request is refused." };
  }
  if (!(error instanceof ZodError)) return undefined;
  const [{ path, message }] = error.issues;
  return { status: 400, message: `${path.length > 0 ? `${path.join(".")}: ` : ""}${message}.` };
}
