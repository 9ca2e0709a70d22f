import { z } from "zod";
import { describeSuite } from "../../engine/describe.ts";
import { kinds, loadSuites } from "../../lookup.ts";
import { judgeArtefact, verificationRequest } from "../artefacts.ts";
import { checkReport, DOWNLOADS, downloadShared, publishedKeys } from "../reports.ts";
import { sendFile } from "../send_file.ts";
import { type App, route, verdict } from "./route.ts";

const finding = z.object({
  requirement: z.string(),
  level: z.enum(["must", "should", "may"]),
  message: z.string(),
  path: z.string().optional(),
  offset: z.number().optional(),
});

export const format = z.object({ format: z.enum(DOWNLOADS).default("signed") });

export function artefactRoutes(app: App): void {
  route(app, {
    at: "GET /suites",
    summary: "The suites with their tests and settings, and the kinds of artefact",
    access: "viewer",
    returns: z.object({
      suites: z.array(z.looseObject({ name: z.string() })),
      kinds: z.array(z.looseObject({ name: z.string() })),
    }),
  }, async () => ({
    suites: (await loadSuites([])).map(describeSuite),
    kinds: [...kinds].map(([name, { about, options = {} }]) => ({ name, about, options })),
  }));

  route(app, {
    at: "POST /verifications",
    summary: "Judge an artefact. Nothing of it is stored",
    access: "viewer",
    body: verificationRequest,
    returns: z.looseObject({
      kind: z.string(),
      edition: z.string(),
      verdict,
      findings: z.array(finding),
      fields: z.array(z.unknown()),
    }),
  }, async ({ site, actor, body }) => {
    const { verification, fields } = await judgeArtefact(site, actor, body);
    return { ...verification, fields };
  });

  route(
    app,
    {
      at: "GET /signing-keys",
      summary: "The public keys that the service has signed with",
      access: "public",
      returns: "application/x-pem-file",
    },
    async ({ site, call }) =>
      call.body(await publishedKeys(site.db), 200, { "content-type": "application/x-pem-file" }),
  );

  route(app, {
    at: "POST /report-checks",
    summary: "Check a report against the service's keys",
    access: "public",
    body: z.object({ report: z.base64().describe("The bytes of report.json.") }),
    returns: z.looseObject({
      valid: z.boolean(),
      reason: z.string().optional(),
      verdict: verdict.optional(),
      certifies: z.boolean().optional(),
    }),
  }, ({ site, body }) => checkReport(site, Uint8Array.fromBase64(body.report)));

  route(app, {
    at: "GET /shared/{secret}",
    summary: "Download a shared report",
    access: "public",
    query: format,
    returns: "application/octet-stream",
  }, async ({ site, params, query, call }) => sendFile(call, await downloadShared(site, params.secret, query.format)));
}
