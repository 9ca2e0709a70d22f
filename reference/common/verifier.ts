import type { Catalogue } from "./catalogue.ts";
import { InputError } from "./errors.ts";
import type { Finding, Rules } from "./rules.ts";
import type { TranscriptEntry } from "./transcript.ts";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json | undefined };

/** A user's file with its wrapping (hex, base64, PEM, a text encoding) taken off. */
export interface Artefact {
  /** The content; of a PEM file, that of its first block. */
  bytes: Uint8Array;
  /** Every block of a PEM file. */
  pem?: { label: string; bytes: Uint8Array }[];
  /** The messages, where the file is a transcript or a packet capture. */
  transcript?: TranscriptEntry[];
}

export interface VerifyOptions {
  /** Detected from the bytes when absent. */
  edition?: string;
  /** The contents of key files, in any form that `parseKeys` reads. */
  keys?: readonly Uint8Array[];
  /** False judges the structure alone. */
  signature?: boolean;
  /** Whose messages in a transcript are judged; the device's when absent. */
  side?: "device" | "host" | "both";
  /** The time at which certificates and tokens must be valid, in milliseconds; now when absent. */
  time?: number;
  /** The kind's own options, by their names in camel case. Those that name a file hold its content. */
  extra?: Readonly<Record<string, string | boolean | Uint8Array | undefined>>;
}

export interface Verification {
  kind: string;
  /** The edition that it was judged against. */
  edition: string;
  verdict: "pass" | "fail" | "inconclusive";
  findings: Finding[];
  /** Findings past the limit. */
  omitted: number;
  /** What could not be checked, such as a signature with no key. Any entry rules out a pass. */
  unchecked: string[];
  /** Separate outcomes that the verdict sums up, such as `{ signature: "good", freshness: "not checked" }`. */
  aspects?: Record<string, string>;
  /** The content, with secrets left out. */
  decoded: Json;
}

/** A line of an annotated decoding, and the bytes that it explains. */
export interface Field {
  name: string;
  value?: string;
  offset?: number;
  length?: number;
  children?: Field[];
}

/** Judges one kind of artefact. Malformed content gives findings; only wrong options throw, an `InputError`. */
export interface Verifier {
  kind: string;
  catalogue: Catalogue;
  editions: readonly string[];
  verify(artefact: Artefact, options: VerifyOptions): Verification | Promise<Verification>;
  /** As much of the content as can be decoded. */
  inspect(artefact: Artefact, options: VerifyOptions): Field[] | Promise<Field[]>;
  /** Judges a binary file that is too large to hold, piece by piece. */
  verifyStream?(chunks: AsyncIterable<Uint8Array>, options: VerifyOptions): Promise<Verification>;
  /** Writes the artefact in one of the formats that its kind lists. */
  convert?(artefact: Artefact, format: string, options: VerifyOptions): Uint8Array | Promise<Uint8Array>;
}

/** Draws the verdict from what `rules` has found and what was left unchecked. */
export function conclude<Id extends string>(
  rules: Rules<Id>,
  rest: Pick<Verification, "kind" | "edition" | "decoded" | "aspects"> & { unchecked?: string[] },
): Verification {
  const { kind, edition, decoded, aspects, unchecked = [] } = rest;
  const verdict = rules.failed ? "fail" : unchecked.length > 0 ? "inconclusive" : "pass";
  return { kind, edition, verdict, findings: rules.findings, omitted: rules.omitted, unchecked, aspects, decoded };
}

/** For a conversion, which takes only valid input: throws an `InputError` that names the first broken must. */
export function insistOnValid({ findings }: Pick<Rules, "findings">, what: string): void {
  const first = findings.find(({ level }) => level === "must");
  if (!first) return;
  const place = first.offset === undefined ? "" : ` at offset ${first.offset}`;
  throw new InputError(`This is not valid ${what}: it breaks ${first.requirement}${place}. ${first.message}`);
}
