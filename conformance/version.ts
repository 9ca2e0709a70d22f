import { createHash } from "node:crypto";
import { join } from "node:path";
import config from "../deno.json" with { type: "json" };
import type { Report } from "../reports/model.ts";

export const VERSION: string = config.version;

/** The folders whose code decides a verdict. */
const JUDGING = ["conformance/engine", "conformance/suites", "reference", "transports"];

let digest: string | undefined;

/** Which Assay made a report. The digest covers its source, less tests and benchmarks, with line ends made alike. */
export function assayIdentity(): Report["assay"] {
  return { version: VERSION, suiteDigest: digest ??= sourceDigest() };
}

function sourceDigest(): string {
  // Imported from a URL, Assay has no files to read.
  if (import.meta.dirname === undefined) return "unknown";
  const root = join(import.meta.dirname, "..");
  const filesUnder = (folder: string): string[] =>
    [...Deno.readDirSync(join(root, folder))].flatMap(({ name, isDirectory }) =>
      isDirectory
        ? filesUnder(`${folder}/${name}`)
        : /(?<!_test|_bench|_support)\.ts$/.test(name)
        ? [`${folder}/${name}`]
        : []
    );
  const hash = createHash("sha256");
  for (const file of JUDGING.flatMap(filesUnder).sort()) {
    hash.update(`${file}\0${Deno.readTextFileSync(join(root, file)).replaceAll("\r\n", "\n")}\0`);
  }
  return `sha256:${hash.digest("hex")}`;
}
