/**
 * Reading, checking, comparing and rendering reports.
 *
 * @module
 */
import { digestOf, type Envelope, reportIn } from "./envelope.ts";
import type { Report } from "./model.ts";
import { type FormatName, FORMATS } from "./render/formats.ts";

export { type Change, type Difference, diffReports } from "./diff.ts";
export { type Envelope, readEnvelope, reportIn } from "./envelope.ts";
export type { Report, SuiteRun, TestResult } from "./model.ts";
export type { FormatName } from "./render/formats.ts";
export { type ReportCheck, verifyReport } from "./verify.ts";

/** Renders what an envelope holds, and checks no signature. Passing its `report` saves reading that again. */
export async function renderReport(
  envelope: Envelope,
  format: FormatName,
  report: Report = reportIn(envelope),
): Promise<string | Uint8Array> {
  const render = await FORMATS[format].load();
  return await render(report, { digest: digestOf(envelope), keyIds: envelope.signatures.map(({ keyid }) => keyid) });
}
