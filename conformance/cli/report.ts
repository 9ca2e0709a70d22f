import { join } from "node:path";
import { type Command, Option } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { parseCrls } from "../../reference/common/x509/certificate.ts";
import { MAX_REPORT_BYTES, writeEnvelope } from "../../reports/envelope.ts";
import {
  type Change,
  diffReports,
  type Envelope,
  readEnvelope,
  renderReport,
  type Report,
  reportIn,
  verifyReport,
} from "../../reports/mod.ts";
import { labFacts } from "../../reports/render/facts.ts";
import { type FormatName, FORMATS } from "../../reports/render/formats.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { summaryOf } from "../../reports/render/text.ts";
import { reportJsonSchema } from "../../reports/schema.ts";
import { signEnvelope } from "../../reports/sign.ts";
import { isFolder, naming, readFile, writeFile } from "../engine/files.ts";
import { parseTime, repeatable } from "./options.ts";
import { checkNotReplaced } from "./outputs.ts";
import { addSigningOptions, signerFrom, type SigningOptions } from "./signing.ts";
import { coloured, complain, EXIT, print, printJson, write } from "./terminal.ts";

export function define(command: Command): void {
  command.command("verify <file>").description("check the signature; exit 0 means authentic, whatever the verdict")
    .requiredOption(
      "--key <pem>",
      "the signer's public key or a CA's certificate; repeat it to demand several",
      repeatable,
    )
    .option("--crl <file>", "a revocation list (repeatable)", repeatable)
    .option("--time <time>", "check certificates as of this time", parseTime)
    .option("--require-certified", "also exit 1 unless the report certifies")
    .option("--json", "print JSON")
    .action(verify);
  command.command("render <file>").description("write the report in another format")
    .addOption(new Option("--format <format>").choices(Object.keys(FORMATS)).makeOptionMandatory())
    .option("--out <file>", "write here, and not to standard output")
    .action(render);
  command.command("diff <before> <after>").description("compare two reports, and exit 1 on any regression")
    .option("--json", "print JSON")
    .action(diff);
  addSigningOptions(command.command("sign <file>").description("add a signature, such as a reviewer's"))
    .option("--out <file>", "write here, and leave the file as it is")
    .action(sign);
  command.command("schema").description("print the JSON Schema of a report")
    .action(() => print(JSON.stringify(reportJsonSchema(), null, 2)));
}

/** A folder stands for the report in it. */
function pathOf(path: string): string {
  return isFolder(path) ? join(path, "report.json") : path;
}

export function openReport(path: string): { envelope: Envelope; report: Report } {
  const file = readFile(pathOf(path), "The report", MAX_REPORT_BYTES);
  const envelope = naming(path, () => readEnvelope(file));
  return { envelope, report: naming(path, () => reportIn(envelope)) };
}

function verify(
  path: string,
  { key, crl = [], time, requireCertified, json }: {
    key: string[];
    crl?: string[];
    time?: number;
    requireCertified?: boolean;
    json?: boolean;
  },
): void {
  const crls = crl.flatMap((path) => naming(path, () => parseCrls(readFile(path, "The revocation list"))));
  const trusted = key.map((path) => readFile(path, "The key file"));
  const check = verifyReport(readFile(pathOf(path), "The report", MAX_REPORT_BYTES), trusted, { crls, time });
  if (!check.valid) {
    Deno.exitCode = EXIT.fail;
    return json ? printJson(check) : complain(`${path} does not verify. ${check.reason}`);
  }
  const { report, digest, signatures } = check;
  const { verdict, certifies, whyNot } = report;
  if (requireCertified && !certifies) Deno.exitCode = EXIT.fail;
  if (json) return printJson({ valid: true, digest, signatures, verdict, certifies, whyNot });
  const signers = signatures.map(({ keyid, signer, trusted }) =>
    trusted
      ? `Good signature by ${signer ? `${signer}, key` : "key"} ${keyid}`
      : `Not checked: a signature that names key ${keyid}`
  );
  const facts = labFacts(report).map(([label, value]) => `${label}: ${value}`);
  print(...[...signers, `Report SHA-256: ${digest}`, ...facts].map(oneLine), ...summaryOf(report));
}

async function render(path: string, { format, out }: { format: FormatName; out?: string }): Promise<void> {
  const { envelope, report } = openReport(path);
  if (out !== undefined) checkNotReplaced(out, { "the report itself": pathOf(path) });
  const content = await renderReport(envelope, format, report);
  if (out !== undefined) return writeFile(out, content);
  if (typeof content !== "string" && Deno.stdout.isTerminal()) {
    throw new InputError(`${format} is binary; give --out FILE.`);
  }
  write(content);
}

function diff(before: string, after: string, { json }: { json?: boolean }): void {
  const [old, now] = [before, after].map((path) => openReport(path).report);
  if (!old.runs.some(({ suite }) => now.runs.some((run) => run.suite === suite))) {
    throw new InputError("The two reports have no suite in common.");
  }
  const difference = diffReports(old, now);
  const { regressions, lost, fixes, other, unchanged } = difference;
  Deno.exitCode = regressions.length > 0
    ? EXIT.fail
    : lost.some(({ after }) => after !== "not-applicable")
    ? EXIT.inconclusive
    : EXIT.pass;
  if (json) return printJson(difference);
  const show = (tone: string, label: string, changes: Change[]): void =>
    changes.forEach(({ id, device, before, after, message }) =>
      print(
        `${coloured(tone, label.padEnd(10))} ${
          oneLine(`${id}${device ? ` on ${device}` : ""}: ${before} -> ${after}  ${message}`.trim())
        }`,
      )
    );
  show("fail", "regression", regressions);
  show("inconclusive", "no verdict", lost);
  show("pass", "fixed", fixes);
  show("", "changed", other);
  print(
    `${regressions.length} regressed, ${lost.length} lost their verdict, ${fixes.length} fixed, ${unchanged} unchanged.`,
  );
}

async function sign(path: string, options: SigningOptions & { out?: string }): Promise<void> {
  const { envelope, report } = openReport(path);
  const signer = await signerFrom(options);
  if (!signer) throw new InputError("Say who signs, with --key or --sign-command.");
  const signed = await signEnvelope(envelope, signer);
  const out = options.out ?? pathOf(path);
  checkNotReplaced(out, { "the key": options.key });
  writeFile(out, writeEnvelope(signed));
  print(...summaryOf(report), `Wrote ${out}. Its signatures: ${signed.signatures.length}.`);
}
