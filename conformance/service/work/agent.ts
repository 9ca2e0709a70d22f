/** The lab agent: it connects outward, and runs jobs on the devices that its own configuration lists. */
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { InputError, messageOf } from "../../../reference/common/errors.ts";
import { pause } from "../../../transports/time.ts";
import { readFile } from "../../engine/files.ts";
import { checkNames, type Profile, readProfile } from "../../engine/profile.ts";
import { mainUri } from "../../engine/rig.ts";
import { isSimulated } from "../../engine/simulation.ts";
import { conform, errorAt, formatVersion, readToml } from "../../engine/toml.ts";
import { loadSuite } from "../../lookup.ts";
import * as input from "../inputs.ts";
import type { Job } from "../leases.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { type Log, Refusal } from "../service.ts";
import { execute, type Office } from "./execute.ts";
import { Pool } from "./pool.ts";

const AGENT_CONFIG_VERSION = 1;

export interface AgentConfig {
  service: string;
  token: string;
  devices: { name: string; suite: string; profile: Profile; destructive: boolean }[];
}

const configSchema = z.strictObject({
  version: formatVersion(AGENT_CONFIG_VERSION),
  service: z.url({ protocol: /^https?$/ }),
  tokenFile: z.string().optional(),
  device: z.array(z.strictObject({ name: input.name, profile: z.string(), destructive: z.boolean().default(false) }))
    .min(1),
});

export async function readAgentConfig(path: string): Promise<AgentConfig> {
  const { value, source } = readToml(path, "The agent's configuration");
  const { service, tokenFile, device } = conform(configSchema, value, source);
  const beside = (file: string): string => resolve(dirname(path), file);
  const { protocol, hostname } = new URL(service);
  if (protocol === "http:" && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) {
    throw errorAt(source, ["service"], "the token would travel in the clear; give an https URL.");
  }
  const token = tokenFile
    ? new TextDecoder().decode(readFile(beside(tokenFile), "The token file"))
    : Deno.env.get("ASSAY_AGENT_TOKEN");
  if (!token?.trim()) throw errorAt(source, [], "give the agent's token, with tokenFile or in ASSAY_AGENT_TOKEN.");
  const devices = await Promise.all(device.map(async ({ name, profile: file, destructive }, index) => {
    const profile = { ...readProfile(beside(file)), file };
    if (!profile.suite) throw errorAt(source, ["device", index, "profile"], `${file} must name its suite.`);
    const suite = await loadSuite(profile.suite);
    checkNames(suite, profile);
    if (!isSimulated(profile.target)) mainUri(suite, profile);
    return { name, suite: suite.name, profile, destructive };
  }));
  return { service: service.replace(/\/$/, ""), token: token.trim(), devices };
}

/** Anything else that the service sends is dropped here. */
const jobSchema: z.ZodType<Job> = z.object({
  ...input.runRequest.shape,
  runId: input.id,
  attempt: z.int(),
  device: z.string(),
  suite: z.string(),
  leaseSeconds: z.number().min(1).max(86_400),
  runSeconds: z.number().min(1).max(7 * 86_400),
});

/** Milliseconds that a request may take, and between attempts to reach a service that is down. */
const REQUEST_TIMEOUT = 60_000;
const RETRY = 1000;

/** Works until `shutdown`. Throws an `InputError` where the service refuses its token or its devices. */
export async function runAgent(
  config: AgentConfig,
  log: Log,
  shutdown: AbortSignal,
  onReady?: () => void,
): Promise<void> {
  const pool = new Pool(config.devices.length, DEFAULT_LIMITS, true);
  /** By the device's name, the last job in line for it. */
  const lines = new Map<string, Promise<void>>();
  let announced = false;
  try {
    while (!shutdown.aborted) {
      try {
        if (!announced) {
          await call(
            config,
            "PUT",
            "devices",
            { devices: config.devices.map(({ name, suite }) => ({ name, suite })) },
            shutdown,
          );
        }
        if (!announced) onReady?.();
        announced = true;
        const { job } = z.object({ job: jobSchema.nullable() }).parse(await call(config, "POST", "jobs", {}, shutdown));
        if (job) {
          lines.set(
            job.device,
            Promise.resolve(lines.get(job.device)).then(() => perform(config, job, pool, log, shutdown)),
          );
        }
      } catch (error) {
        if (error instanceof Refusal) throw new InputError(`The service refuses this agent: ${error.message}`);
        if (!shutdown.aborted) log("service not reached", { message: messageOf(error) });
        await pause(RETRY, shutdown);
      }
    }
  } finally {
    await Promise.all(lines.values());
    await pool.close();
  }
}

async function perform(config: AgentConfig, job: Job, pool: Pool, log: Log, shutdown: AbortSignal): Promise<void> {
  const post = (what: string, body: object): Promise<unknown> =>
    call(config, "POST", `runs/${job.runId}/${what}`, { attempt: job.attempt, ...body });
  const office: Office = {
    renew: async (progress) => z.object({ cancel: z.boolean() }).parse(await post("progress", progress)),
    finish: async (outcome) => void await post("outcome", { outcome }),
  };
  const device = config.devices.find(({ name, suite }) => name === job.device && suite === job.suite);
  const refusal = !device
    ? "The agent's configuration lists no such device."
    : job.destructive && !device.destructive && "The agent's configuration allows no destructive run on this device.";
  log(refusal ? "job refused" : "job started", { run: job.runId, device: job.device, suite: job.suite });
  if (refusal) return await office.finish({ error: refusal }).catch(() => {});
  await execute(job, { profile: device!.profile }, office, pool, log, shutdown);
  log("job ended", { run: job.runId });
}

async function call(
  { service, token }: AgentConfig,
  method: string,
  path: string,
  body: object,
  signal?: AbortSignal,
): Promise<unknown> {
  const response = await fetch(`${service}/api/v1/agent/${path}`, {
    method,
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify(body),
    redirect: "error",
    signal: AbortSignal.any([AbortSignal.timeout(REQUEST_TIMEOUT), ...signal ? [signal] : []]),
  });
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  const message = String(answer?.error ?? `HTTP status ${response.status}`);
  throw response.status < 500 && response.status !== 429
    ? new Refusal(response.status as 400, message)
    : new Error(message);
}
