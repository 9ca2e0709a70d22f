/** Judges files for `assay verify`, and words the outcome. */
import { InputError } from "../../reference/common/errors.ts";
import type { Verification } from "../../reference/common/verifier.ts";
import { oneLine, safeJson } from "../../reports/render/printable.ts";
import { type ArtefactOptions, recognise, verify } from "../artefacts.ts";
import { readFile } from "../engine/files.ts";
import { coloured } from "./terminal.ts";

export type Counts = Record<Verification["verdict"] | "usage", number>;

export interface Work {
  options: ArtefactOptions;
  json: boolean;
}

/** What there is to print of some files. */
export interface Batch {
  output: string;
  errors: string[];
  counts: Counts;
}

/** A larger binary file is judged as a stream, where its kind can be. */
const STREAM_FROM_BYTES = 4 * 1024 * 1024;
const HEAD_BYTES = 64 * 1024;

export async function verifyBatch(files: readonly string[], { options, json }: Work): Promise<Batch> {
  const batch: Batch = { output: "", errors: [], counts: { pass: 0, fail: 0, inconclusive: 0, usage: 0 } };
  for (const file of files) {
    try {
      const outcome = { file, ...await verifyFile(file, options) };
      batch.output += `${json ? safeJson(outcome) : linesOf(outcome).join("\n")}\n`;
      batch.counts[outcome.verdict]++;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      batch.errors.push(error.message.includes(file) && file !== "-" ? error.message : `${file}: ${error.message}`);
      batch.counts.usage++;
    }
  }
  return batch;
}

async function verifyFile(path: string, options: ArtefactOptions): Promise<Verification> {
  const small = readIfSmall(path);
  return !small && await asStream(path, options) || await verify(small ?? readFile(path), options);
}

/** The quick way to an ordinary file. Anything else, errors too, is left to `readFile`. */
function readIfSmall(path: string): Uint8Array | undefined {
  try {
    if (path === "-") return undefined;
    const { isFile, size } = Deno.statSync(path);
    return isFile && size > 0 && size < STREAM_FROM_BYTES ? Deno.readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

async function asStream(path: string, options: ArtefactOptions): Promise<Verification | undefined> {
  const head = new Uint8Array(HEAD_BYTES);
  try {
    if (path === "-" || Deno.statSync(path).size < STREAM_FROM_BYTES) return undefined;
    using file = Deno.openSync(path);
    file.readSync(head);
  } catch {
    // Reading it whole meets the same error, and words it.
    return undefined;
  }
  const found = await recognise(head, options).catch(() => undefined);
  if (found?.artefact.bytes !== head || found.artefact.transcript || !head.includes(0)) return undefined;
  return await found.verifier.verifyStream?.(chunksOf(path), options);
}

async function* chunksOf(path: string): AsyncGenerator<Uint8Array> {
  yield* (await Deno.open(path)).readable;
}

export function linesOf(outcome: { file: string } & Verification): string[] {
  const { file, kind, edition, verdict, aspects = {}, findings, omitted, unchecked } = outcome;
  const details = [
    ...Object.entries(aspects).map(([name, value]) => oneLine(`${name}: ${value}`)),
    ...findings.flatMap(({ level, requirement, path, offset, message }) => {
      const place = [path, offset !== undefined && `offset ${offset}`].filter(Boolean).join(", ");
      return [`${coloured(level)} ${requirement}${place && ` at ${oneLine(place)}`}`, `  ${oneLine(message)}`];
    }),
    ...omitted > 0 ? [`and ${omitted} more findings`] : [],
    ...unchecked.map((text) => `not checked: ${oneLine(text)}`),
  ];
  return [`${oneLine(file)}: ${coloured(verdict)} (${kind}, ${edition})`, ...details.map((line) => `  ${line}`)];
}
