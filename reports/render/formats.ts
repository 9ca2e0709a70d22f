/** Every rendering of a report. Each is loaded when it is asked for. */
import type { Report } from "../model.ts";

/** Which signed file a rendering was made from. */
export interface Provenance {
  digest: string;
  /** The ids of the keys whose signatures the file holds. A rendering does not check them. */
  keyIds: readonly string[];
}

export type Renderer = (report: Report, from: Provenance) => string | Uint8Array | Promise<string | Uint8Array>;

export type FormatName = "html" | "junit" | "markdown" | "csv" | "pdf" | "pcapng" | "json" | "text";

export const FORMATS: Readonly<Record<FormatName, { file: string; mediaType: string; load(): Promise<Renderer> }>> = {
  html: { file: "report.html", mediaType: "text/html", load: async () => (await import("./html.ts")).toHtml },
  junit: { file: "junit.xml", mediaType: "application/xml", load: async () => (await import("./junit.ts")).toJunit },
  markdown: {
    file: "report.md",
    mediaType: "text/markdown",
    load: async () => (await import("./markdown.ts")).toMarkdown,
  },
  csv: { file: "traceability.csv", mediaType: "text/csv", load: async () => (await import("./csv.ts")).toCsv },
  pdf: { file: "certificate.pdf", mediaType: "application/pdf", load: async () => (await import("./pdf.ts")).toPdf },
  pcapng: {
    file: "traffic.pcapng",
    mediaType: "application/x-pcapng",
    load: async () => (await import("./pcapng.ts")).toPcapng,
  },
  json: { file: "results.json", mediaType: "application/json", load: async () => (await import("./text.ts")).toJson },
  text: { file: "report.txt", mediaType: "text/plain", load: async () => (await import("./text.ts")).toText },
};
