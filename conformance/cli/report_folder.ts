/** The folder that `--out` names. Results reach it as they happen, so a run that is cut off leaves its report. */
import { join } from "node:path";
import { envelop, type Envelope, writeEnvelope } from "../../reports/envelope.ts";
import { renderReport } from "../../reports/mod.ts";
import type { Report } from "../../reports/model.ts";
import { type FormatName, FORMATS } from "../../reports/render/formats.ts";
import { signEnvelope, type Signer } from "../../reports/sign.ts";
import { writeFile } from "../engine/files.ts";

/** Saving takes at most this share of a run's time. */
const SAVING_SHARE = 0.05;
const MIN_PAUSE = 100;

export class ReportFolder {
  readonly signedFile: string;
  #notBefore = 0;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(readonly path: string, private readonly formats: readonly FormatName[] = ["html", "junit"]) {
    this.signedFile = join(path, "report.json");
  }

  /** Saves an unsigned, incomplete report now. An earlier run's renderings go, or they would pass for this one's. */
  begin(report: Report): void {
    writeFile(this.signedFile, writeEnvelope(envelop(report)));
    for (const format of this.formats) {
      try {
        Deno.removeSync(join(this.path, FORMATS[format].file));
      } catch {
        // There was none.
      }
    }
  }

  /** Saves what `current` gives, at once or as soon as its turn comes. */
  update(current: () => Report): void {
    clearTimeout(this.#timer);
    const began = performance.now();
    if (began < this.#notBefore) {
      return void (this.#timer = setTimeout(() => this.update(current), this.#notBefore - began));
    }
    writeFile(this.signedFile, writeEnvelope(envelop(current())));
    this.#notBefore = began + Math.max(MIN_PAUSE, (performance.now() - began) / SAVING_SHARE);
  }

  /** Gives the paths written. Where signing fails, the unsigned report is kept, for `assay report sign`. */
  async finish(report: Report, signer?: Signer): Promise<string[]> {
    clearTimeout(this.#timer);
    let envelope: Envelope = envelop(report);
    writeFile(this.signedFile, writeEnvelope(envelope));
    if (signer) writeFile(this.signedFile, writeEnvelope(envelope = await signEnvelope(envelope, signer)));
    const paths = this.formats.map((format) => join(this.path, FORMATS[format].file));
    for (const [index, format] of this.formats.entries()) {
      writeFile(paths[index], await renderReport(envelope, format, report));
    }
    return [this.signedFile, ...paths];
  }
}
