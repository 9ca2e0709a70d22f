/** What needs no account: checking a report, and reading a shared one. */
import { z } from "zod";
import { InputError } from "../../../reference/common/errors.ts";
import { badge } from "../../../reports/render/html_parts.ts";
import type { App } from "../api/route.ts";
import type { Call } from "../guards.ts";
import { checkReport, type Download, DOWNLOADS, downloadShared, sharedRunId } from "../reports.ts";
import { sendFile } from "../send_file.ts";
import { type Content, orAgain, problem, show } from "./layout.ts";
import { page } from "./page.ts";
import { button, code, form, input, link, paragraph, row } from "./widgets.ts";

const LABELS: Record<Download, string> = {
  html: "Read the report",
  signed: "Signed report.json",
  pdf: "PDF",
  junit: "JUnit",
  markdown: "Markdown",
  csv: "CSV",
  pcapng: "pcapng",
  json: "Results as JSON",
  text: "Text",
};

export const downloadName = z.enum(DOWNLOADS);

export function downloads(base: string): Content {
  return row(Object.entries(LABELS).map(([format, label]) => link(`${base}/${format}`, label)));
}

function checkForm(call: Call): Content {
  return [
    form(call, "/check", [
      input("file", "The signed report, report.json", { type: "file", required: true }),
      button("Check"),
    ], { upload: true }),
    paragraph([
      "To check it offline, save ",
      link("/api/v1/signing-keys", "the service's public keys"),
      " and run ",
      code("assay report verify report.json --key KEYS.pem"),
    ], "soft"),
  ];
}

export function publicPages(app: App): void {
  const title = "Check a report";
  page(app, "GET /check", "public", ({ call }) => show(call, title, checkForm(call)));

  page(
    app,
    "POST /check",
    "public",
    ({ call, site, fields }) =>
      orAgain(call, title, () => checkForm(call), async () => {
        const [file] = await fields.files("file");
        if (!file) throw new InputError("Choose a file.");
        const checked = await checkReport(site, file);
        const outcome = !checked.valid ? problem(`This service does not vouch for the file. ${checked.reason}`) : [
          paragraph(["This service signed the report, and it is unchanged. Its verdict: ", badge(checked.verdict)]),
          checked.summary.map((line) => paragraph(line)),
          paragraph(["Report SHA-256 ", code(checked.digest)], "soft"),
        ];
        return await show(call, title, [outcome, checkForm(call)]);
      }),
  );

  page(app, "GET /shared/:secret", "public", async ({ call, site, params }) => {
    await sharedRunId(site.db, params.secret);
    return await show(call, "A shared report", [
      downloads(`/shared/${params.secret}`),
      paragraph(["Only the signed file proves anything; anyone can ", link("/check", "check it"), "."], "soft"),
    ]);
  });

  page(
    app,
    "GET /shared/:secret/:format",
    "public",
    async ({ call, site, params }) =>
      sendFile(call, await downloadShared(site, params.secret, downloadName.parse(params.format))),
  );
}
