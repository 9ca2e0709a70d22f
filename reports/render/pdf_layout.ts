/** Pages of headings, paragraphs and tables. Text is only ever drawn, so none of it can become a link or an action. */
import { createRequire } from "node:module";
// @ts-types="npm:@types/pdfkit@0.17.3"
import PdfDocument from "pdfkit";
import { concatAll } from "../../reference/common/bytes.ts";
import { oneLine } from "./printable.ts";

const INK = "#1b2430";
export const SOFT = "#566173";
const LINE = "#d9dee6";
const MARGIN = 50;
const GAP = 8;
/** A longer cell could be taller than a page. */
const MAX_CELL_CHARACTERS = 900;

export interface Style {
  size?: number;
  bold?: boolean;
  colour?: string;
}

export type Cell = string | ({ text: string } & Style);

export class Pages {
  readonly #pdf: PDFKit.PDFDocument;
  readonly #chunks: Uint8Array[] = [];

  constructor(title: string, created: Date) {
    const info = { Title: oneLine(title), Creator: "Assay", CreationDate: created };
    this.#pdf = new PdfDocument({ size: "A4", margin: MARGIN, bufferPages: true, info, lang: "en" });
    this.#pdf.on("data", (chunk: Uint8Array) => this.#chunks.push(chunk));
    // The standard fonts of PDF lack most letters outside western Europe.
    const require = createRequire(import.meta.url);
    this.#pdf.registerFont("plain", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"));
    this.#pdf.registerFont("bold", require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans-Bold.ttf"));
  }

  get #width(): number {
    return this.#pdf.page.width - 2 * MARGIN;
  }

  newPage(): void {
    this.#pdf.addPage();
  }

  paragraph(text: string, style: Style = {}, after: number = 6): void {
    this.#pdf.text(this.#prepare({ text, size: 9.5, ...style }), MARGIN, this.#pdf.y, { width: this.#width });
    this.#pdf.y += after;
  }

  heading(text: string, size: number = 12): void {
    this.#pdf.y += size;
    this.#makeRoom(6 * size);
    this.paragraph(text, { size, bold: true });
  }

  rule(colour: string = LINE, thickness: number = 0.5, after: number = 3): void {
    const pdf = this.#pdf;
    pdf.moveTo(MARGIN, pdf.y).lineTo(MARGIN + this.#width, pdf.y).lineWidth(thickness).stroke(colour);
    pdf.y += after;
  }

  /** `shares` are the columns' relative widths. A `head` is repeated on each page, and rules the rows. */
  table(shares: readonly number[], rows: readonly Cell[][], head?: readonly string[], size: number = 7.5): void {
    const pdf = this.#pdf;
    const total = shares.reduce((sum, share) => sum + share);
    const widths = shares.map((share) => share / total * this.#width);
    const headRow = head?.map((text) => ({ text, bold: true, colour: SOFT }));
    const draw = (row: readonly Cell[]): void => {
      const cells = row.map((cell) => ({ size, ...typeof cell === "string" ? { text: cell } : cell }));
      const height = Math.max(
        ...cells.map((cell, at) => pdf.heightOfString(this.#prepare(cell), { width: widths[at] - GAP })),
      );
      if (this.#makeRoom(height + (row === headRow ? 30 : 4)) && headRow && row !== headRow) draw(headRow);
      const top = pdf.y;
      let left = MARGIN;
      for (const [at, cell] of cells.entries()) {
        pdf.text(this.#prepare(cell), left, top, { width: widths[at] - GAP });
        left += widths[at];
      }
      pdf.y = top + height + 3;
      if (head) this.rule();
    };
    for (const row of headRow ? [headRow, ...rows] : rows) draw(row);
    pdf.y += 6;
  }

  /** Puts `footer` and the page's number on every page. */
  async finish(footer: string): Promise<Uint8Array> {
    const pdf = this.#pdf;
    const { count } = pdf.bufferedPageRange();
    for (let page = 0; page < count; page++) {
      pdf.switchToPage(page);
      pdf.page.margins.bottom = 0;
      const text = this.#prepare({ text: `${footer} · Page ${page + 1} of ${count}`, size: 7, colour: SOFT });
      pdf.text(text, MARGIN, pdf.page.height - 35, { width: this.#width, align: "center" });
    }
    await new Promise((resolve) => pdf.on("end", resolve).end());
    return concatAll(this.#chunks);
  }

  #makeRoom(height: number): boolean {
    const full = this.#pdf.y + height > this.#pdf.page.height - MARGIN;
    if (full) this.newPage();
    return full;
  }

  /** Sets the style, and gives the text with what the font lacks spelt out, so that nothing is silently lost. */
  #prepare({ text, size = 9, bold, colour = INK }: { text: string } & Style): string {
    this.#pdf.font(bold ? "bold" : "plain").fontSize(size).fillColor(colour);
    const { font } =
      (this.#pdf as unknown as { _font: { font: { hasGlyphForCodePoint(code: number): boolean } } })._font;
    const drawable = oneLine(text).replace(/[^ -~]/gu, (character) => {
      const code = character.codePointAt(0)!;
      return font.hasGlyphForCodePoint(code) ? character : `[U+${code.toString(16).toUpperCase()}]`;
    });
    return drawable.length > MAX_CELL_CHARACTERS ? `${drawable.slice(0, MAX_CELL_CHARACTERS)}…` : drawable;
  }
}
