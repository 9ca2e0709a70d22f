/** Output and exit codes, the same for every command. */
import { printable, safeJson } from "../../reports/render/printable.ts";

export const EXIT = { pass: 0, fail: 1, usage: 2, inconclusive: 3 } as const;

const encoder = new TextEncoder();
/** Used again and again, since the collector is slow to free buffers that lie outside its heap. */
const scratch = new Uint8Array(new ArrayBuffer(64 * 1024));
let readerGone = false;

function encode(text: string): Uint8Array {
  const fits = 3 * text.length <= scratch.length;
  return fits ? scratch.subarray(0, encoder.encodeInto(text, scratch).written) : encoder.encode(text);
}

/** When the reader has gone, as `head` does, the command carries on in silence, so its exit code still holds. */
export function write(content: string | Uint8Array): void {
  let bytes = typeof content === "string" ? encode(content) : content;
  while (bytes.length > 0 && !readerGone) {
    try {
      bytes = bytes.subarray(Deno.stdout.writeSync(bytes));
    } catch (error) {
      if (error instanceof Deno.errors.BrokenPipe) readerGone = true;
      else if (!(error instanceof Deno.errors.WouldBlock)) throw error;
    }
  }
}

/** The lines must already be safe for a terminal. */
export function print(...lines: string[]): void {
  if (lines.length > 0) write(`${lines.join("\n")}\n`);
}

export function printJson(value: unknown): void {
  print(safeJson(value));
}

export function complain(message: string): void {
  console.error("%s", `assay: ${printable(message)}`);
}

const COLOURS: Record<string, number> = { pass: 32, fail: 31, must: 31, warn: 33, should: 33, inconclusive: 35 };

let inColour: boolean | undefined;

/** `text` in the colour of a verdict or level, and dim for any other word. */
export function coloured(verdict: string, text: string = verdict): string {
  inColour ??= !Deno.noColor && Deno.stdout.isTerminal();
  return inColour ? `\x1b[${COLOURS[verdict] ?? 2}m${text}\x1b[0m` : text;
}

/** Rows with their columns lined up. */
export function table(rows: readonly (readonly (string | number)[])[]): string[] {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  const numeric = widths.map((_, column) => typeof rows.at(-1)![column] === "number");
  return rows.map((row) =>
    row.map((cell, column) => String(cell)[numeric[column] ? "padStart" : "padEnd"](widths[column])).join("  ")
      .trimEnd()
  );
}

/** One line of standard error that is rewritten as work goes on. In a pipe it shows nothing. */
export class StatusLine {
  readonly live: boolean = Deno.stderr.isTerminal();
  #shown = false;

  show(text: string): void {
    if (!this.live) return;
    Deno.stderr.writeSync(encoder.encode(`\r\x1b[K${text.slice(0, (Deno.consoleSize().columns || 80) - 1)}`));
    this.#shown = true;
  }

  clear(): void {
    if (this.#shown) Deno.stderr.writeSync(encoder.encode("\r\x1b[K"));
    this.#shown = false;
  }
}

/** Aborts on the first Ctrl-C or request to end. A second one ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of Deno.build.os === "windows" ? ["SIGINT"] as const : ["SIGINT", "SIGTERM"] as const) {
    let first = 0;
    Deno.addSignalListener(name, () => {
      // A launcher passes on the signal that the terminal has already sent to both.
      if ((first ||= Date.now()) < Date.now() - 500) Deno.exit(EXIT.inconclusive);
      controller.abort();
    });
  }
  return controller.signal;
}
