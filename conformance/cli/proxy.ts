import { type Command, Option } from "commander";
import { hex } from "../../reference/common/bytes.ts";
import { InputError } from "../../reference/common/errors.ts";
import type { TranscriptEntry } from "../../reference/common/transcript.ts";
import type { Exchange } from "../../reports/model.ts";
import { captureOf } from "../../reports/render/pcapng.ts";
import { oneLine, safeJson } from "../../reports/render/printable.ts";
import { httpLine } from "../../reports/render/text.ts";
import { MAX_CAPTURED_MESSAGES } from "../../transports/framed.ts";
import { kindOf, redact } from "../../transports/open.ts";
import { fileError, readFile, writeFile } from "../engine/files.ts";
import { checkNames, readProfile, settingsOf } from "../engine/profile.ts";
import { startProxy } from "../engine/proxy.ts";
import { annotationOf, toExchange } from "../engine/recording.ts";
import { checkTransport } from "../engine/rig.ts";
import { Secrets } from "../engine/secrets.ts";
import { showSettings } from "../engine/settings.ts";
import { kindNamed, loadSuite } from "../lookup.ts";
import { type DeviceOptions, withOptions } from "./device_options.ts";
import { pairs, repeatable } from "./options.ts";
import { checkNotReplaced } from "./outputs.ts";
import { complain, EXIT, interruption, print, printJson } from "./terminal.ts";
import { linesOf } from "./verify_file.ts";

interface Options extends DeviceOptions {
  listen: string;
  target: string;
  device?: string;
  out: string;
  pcapng?: string;
  keepSecrets?: boolean;
  deviceIs?: "server" | "client";
  key?: string[];
  signature: boolean;
  json?: boolean;
  quiet?: boolean;
}

/** What is held for judging. The traffic goes on past it, and the verdict is then at best inconclusive. */
const MAX_JUDGED = { messages: MAX_CAPTURED_MESSAGES, bytes: 16 * 1024 * 1024 } as const;

export function define(command: Command): void {
  command.argument("<suite>", "any suite of the protocol")
    .requiredOption("--listen <uri>", "where the host or client connects")
    .requiredOption("--target <uri>", "where the device or server is")
    .option("--out <file>", "the transcript, written as messages pass", "transcript.jsonl")
    .option("--pcapng <file>", "also write a capture at the end")
    .option("--keep-secrets", "leave secret bytes in the transcript, so that `assay verify` can judge it again")
    .addOption(
      new Option("--device-is <end>", "which end the transcript calls the device").choices(["server", "client"]),
    )
    .option("--device <file>", "a profile, for its settings")
    .option("--set <name=value>", "a setting of the profile (repeatable)", pairs)
    .option("--edition <edition>")
    .option("--key <file>", "a key for the signatures in the traffic (repeatable)", repeatable)
    .option("--no-signature", "judge the structure alone")
    .option("--json", "print the verdict as JSON")
    .option("--quiet", "do not print each message")
    .action(proxy);
}

async function proxy(name: string, options: Options): Promise<void> {
  const { listen, target, out, keepSecrets, signature } = options;
  if (options.pcapng) checkNotReplaced(options.pcapng, { "the transcript": out });
  const suite = await loadSuite(name);
  const { traffic } = suite;
  if (!traffic) {
    throw new InputError(`${name} has no protocol of its own to watch; judge its artefacts with assay verify.`);
  }
  checkTransport(suite, target);
  if (kindOf(listen) !== kindOf(target)) {
    throw new InputError(`--listen must be a ${kindOf(target)} link, as the target is.`);
  }
  const profile = withOptions(suite, options.device === undefined ? {} : readProfile(options.device), options);
  checkNames(suite, profile);
  const { edition } = profile;
  const settings = settingsOf(suite, profile);
  const keys = options.key?.map((path) => readFile(path, "The key file"));
  const verifier = await kindNamed(traffic.kind).verifier();

  const secrets = new Secrets();
  showSettings(suite, settings, secrets);
  const annotate = suite.annotator({ settings, edition: edition ?? suite.editions[0] });
  const transcript: TranscriptEntry[] = [];
  const shown: Exchange[] = [];
  let [count, size] = [0, 0];
  using file = openTranscript(out);
  const signal = interruption();
  const began = Date.now();
  const running = await startProxy({
    listen,
    target,
    deviceIs: options.deviceIs ?? traffic.deviceIs,
    framer: traffic.framer && (() => traffic.framer!(settings)),
    link: suite.linkOptions?.(settings),
    onError: ({ message }) => complain(message),
    onMessage(entry): void {
      const masked = toExchange(entry, count++, annotationOf(annotate, entry, secrets).annotation, secrets);
      const exchange = keepSecrets ? { ...masked, hex: hex(entry.bytes), http: entry.http, masked: undefined } : masked;
      file.writeSync(new TextEncoder().encode(`${safeJson(exchange)}\n`));
      if (count <= MAX_JUDGED.messages && (size += entry.bytes.length) <= MAX_JUDGED.bytes) {
        [transcript.push(entry), shown.push(exchange)];
      }
      const text = [httpLine(masked), masked.decoded?.split("\n")[0].slice(0, 200)].filter(Boolean).join(" ");
      if (!options.quiet && !options.json) print(`${entry.dir === "to-device" ? "->" : "<-"} ${oneLine(text)}`);
    },
  });
  print(`listening on ${running.uri}`);
  console.error("Ctrl-C ends the recording and judges it.");
  await new Promise((resolve) => signal.addEventListener("abort", resolve));
  await running.close();

  if (options.pcapng) {
    writeFile(options.pcapng, captureOf([{ label: name, target: redact(target), began, messages: shown }]), 0o600);
  }
  if (count === 0) {
    Deno.exitCode = EXIT.inconclusive;
    return complain("Nothing passed, so there is nothing to judge.");
  }
  const outcome = {
    file: out,
    ...await verifier.verify({ bytes: new Uint8Array(0), transcript }, { side: "both", edition, keys, signature }),
  };
  if (count > transcript.length) {
    outcome.unchecked.push(`The last ${count - transcript.length} messages, which are past the limit of what is held.`);
    if (outcome.verdict === "pass") outcome.verdict = "inconclusive";
  }
  if (options.json) printJson(outcome);
  else print(...linesOf(outcome).map((line) => secrets.scrub(line)));
  Deno.exitCode = EXIT[outcome.verdict];
}

function openTranscript(path: string): Deno.FsFile {
  try {
    return Deno.openSync(path, { write: true, createNew: true, mode: 0o600 });
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) {
      throw new InputError(`${path} exists; remove it, or choose another --out.`);
    }
    throw fileError(error, path, "The output");
  }
}
