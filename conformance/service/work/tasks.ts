/** What a pool's process can be asked to do. Each task loads only what it needs. */
import { gunzipSync } from "node:zlib";
import { utf8 } from "../../../reference/common/bytes.ts";
import type { Field, Verification } from "../../../reference/common/verifier.ts";
import type { Difference } from "../../../reports/diff.ts";
import type { Report } from "../../../reports/model.ts";
import type { ArtefactOptions } from "../../artefacts.ts";
import type { Profile } from "../../engine/profile.ts";
import type { HostedProfile } from "../inputs.ts";
import type { Job, Outcome } from "../leases.ts";
import type { Reach } from "../reach.ts";
import type { Download } from "../reports.ts";
import type { LiveResult } from "../runs.ts";

export type RunEvent = { result: LiveResult } | { listening: string };

export interface TaskContext {
  signal: AbortSignal;
  emit(event: RunEvent): void;
}

export interface Judged {
  verification: Verification;
  fields: Field[];
  /** The bytes that offsets count in; none for a transcript. */
  bytes: Uint8Array;
}

export type Checked =
  | { valid: true; digest: string; verdict: Report["verdict"]; certifies: boolean; summary: string[] }
  | { valid: false; reason: string };

/** A device that a user registered, with the operator's limits; or one from an agent's own configuration. */
export type Subject = { hosted: HostedProfile; reach: Reach } | { profile: Profile };

/** An annotated decoding is cut off after this many lines. */
const MAX_FIELDS = 5000;

function clipped(fields: Field[], budget: { left: number }): Field[] {
  return fields.flatMap(({ children, ...field }) => {
    if (--budget.left < 0) return budget.left === -1 ? [{ name: "…", value: `cut off after ${MAX_FIELDS} lines` }] : [];
    return [{ ...field, ...(children && { children: clipped(children, budget) }) }];
  });
}

async function judge({ file, options }: { file: Uint8Array; options: ArtefactOptions }): Promise<Judged> {
  const { recognise, verify } = await import("../../artefacts.ts");
  const { kind, artefact, verifier } = await recognise(file, options);
  const verification = await verify(file, { ...options, as: kind });
  const fields = clipped(await verifier.inspect(artefact, options), { left: MAX_FIELDS });
  return { verification, fields, bytes: artefact.transcript ? new Uint8Array(0) : new Uint8Array(artefact.bytes) };
}

async function check({ file, keys }: { file: Uint8Array; keys: string }): Promise<Checked> {
  const checked = (await import("../../../reports/verify.ts")).verifyReport(file, [utf8(keys)]);
  if (!checked.valid) return checked;
  const { summaryOf } = await import("../../../reports/render/text.ts");
  const { digest, report } = checked;
  return { valid: true, digest, verdict: report.verdict, certifies: report.certifies, summary: summaryOf(report) };
}

async function render({ gzipped, format }: { gzipped: Uint8Array; format: Download }): Promise<Uint8Array> {
  const file = new Uint8Array(gunzipSync(gzipped));
  if (format === "signed") return file;
  const { readEnvelope, renderReport } = await import("../../../reports/mod.ts");
  const content = await renderReport(readEnvelope(file), format);
  return typeof content === "string" ? utf8(content) : content;
}

async function compare({ before, after }: { before: Uint8Array; after: Uint8Array }): Promise<Difference> {
  const { diffReports, readEnvelope, reportIn } = await import("../../../reports/mod.ts");
  const [old, now] = [before, after].map((gzipped) => reportIn(readEnvelope(gunzipSync(gzipped))));
  return diffReports(old, now);
}

async function run({ job, subject }: { job: Job; subject: Subject }, context: TaskContext): Promise<Outcome> {
  return await (await import("./run_job.ts")).runJob(job, subject, context);
}

export const TASKS = { judge, check, render, compare, run };
