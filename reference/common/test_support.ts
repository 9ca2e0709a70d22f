/** Shared by tests: the outside vectors, and the settings of property tests. */
import { existsSync } from "node:fs";
import { join } from "node:path";

/** Files made by other implementations lie outside the project: beside it, or where `ASSAY_VECTORS` says. */
const root = Deno.env.get("ASSAY_VECTORS") ?? join(import.meta.dirname!, "../../../shared/vectors");

/** A row of a folder's index.json. */
export interface VectorRow {
  file: string;
  kind: string;
  expect: "valid" | "invalid";
  why: string;
  spec?: string;
  edition?: string;
  [more: string]: unknown;
}

/** One folder of outside vectors. */
export class Vectors {
  readonly present: boolean;

  constructor(readonly folder: string) {
    this.present = existsSync(this.path("index.json"));
  }

  path(file: string): string {
    return join(root, this.folder, file);
  }

  bytes(file: string): Uint8Array {
    return Deno.readFileSync(this.path(file));
  }

  text(file: string): string {
    return Deno.readTextFileSync(this.path(file));
  }

  /** Empty where the folder is absent. */
  get index(): VectorRow[] {
    return this.present ? JSON.parse(this.text("index.json")) : [];
  }

  /** A test that is reported as ignored without the folder, unless `ASSAY_REQUIRE_VECTORS` makes that a failure. */
  test(name: string, body: () => void | Promise<void>): void {
    const ignore = !this.present && !Deno.env.get("ASSAY_REQUIRE_VECTORS");
    Deno.test({ name: `${this.folder} vectors: ${name}`, ignore }, async () => {
      if (!this.present) throw new Error(`There are no vectors at ${this.path("")}.`);
      await body();
    });
  }
}

/** For `fc.assert`: seeded and quick. `ASSAY_FUZZ_SEED` and `ASSAY_FUZZ_RUNS` make a longer search of it. */
export const quick: { seed: number; numRuns: number } = {
  seed: Number(Deno.env.get("ASSAY_FUZZ_SEED") ?? 1),
  numRuns: Number(Deno.env.get("ASSAY_FUZZ_RUNS") ?? 200),
};

/** The ids of the musts and shoulds that a verification reports, each once, sorted, and without the specification. */
export function brokenRules({ findings }: { findings: { requirement: string; level: string }[] }): string[] {
  const ids = findings.filter(({ level }) => level !== "may").map(({ requirement }) => requirement);
  return [...new Set(ids.map((id) => id.slice(id.indexOf("/") + 1)))].sort();
}
