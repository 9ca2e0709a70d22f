import type { HttpHead } from "../../transports/link.ts";
import { fromHex, type Span } from "./bytes.ts";
import { InputError } from "./errors.ts";

export type Direction = "to-device" | "from-device";

/** One message of a recorded exchange. On a stream it may be any piece of one. */
export interface TranscriptEntry {
  dir: Direction;
  bytes: Uint8Array;
  /** Milliseconds since the recording began. */
  time?: number;
  link?: string;
  http?: HttpHead;
  /** The line's other fields, as they were written. */
  more?: Record<string, unknown>;
}

/** What a protocol makes of one message. */
export interface Annotation {
  /** The decoded message, on one line if it fits. It holds no secret. */
  text: string;
  /** Where the message's bytes give a secret away. */
  secrets?: Span[];
}

const MAX_TRANSCRIPT_LINES = 200_000;

const FIRST_LINE = /^\s*\{[^\n]*"dir"\s*:/;

export function looksLikeTranscript(text: string): boolean {
  return FIRST_LINE.test(text.slice(0, 1 << 20));
}

/** Reads JSON Lines of `{"dir", "hex"}`. Throws an `InputError` that names the line at fault. */
export function parseTranscript(text: string): TranscriptEntry[] {
  const lines = text.trimEnd().split(/\r\n?|\n/, MAX_TRANSCRIPT_LINES + 1);
  if (lines.length > MAX_TRANSCRIPT_LINES) {
    throw new InputError(`The transcript is over the limit of ${MAX_TRANSCRIPT_LINES} lines.`);
  }
  return lines.flatMap((line, index) => line.trim() === "" ? [] : [parseLine(line, index + 1)]);
}

function parseLine(line: string, number: number): TranscriptEntry {
  const wrong = (what: string): InputError => new InputError(`Line ${number} of the transcript ${what}.`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(line);
  } catch {
    throw wrong("is not JSON");
  }
  if (!isRecord(parsed)) throw wrong("is not a JSON object");
  const { dir, hex, time, link, http, ...more } = parsed;
  if (dir !== "to-device" && dir !== "from-device") throw wrong('needs "dir": "to-device" or "from-device"');
  if (typeof hex !== "string") throw wrong('needs "hex": the bytes as hexadecimal text');
  const entry: TranscriptEntry = { dir, bytes: new Uint8Array(0), more };
  try {
    entry.bytes = fromHex(hex);
  } catch {
    throw wrong('has a "hex" that is not pairs of hexadecimal digits');
  }
  if (typeof time === "number") entry.time = time;
  if (typeof link === "string") entry.link = link;
  // Some recorders put the HTTP fields on the line itself.
  const head = httpHead(isRecord(http) ? http : more);
  if (head) entry.http = head;
  return entry;
}

function httpHead({ method, path, status, headers }: Record<string, unknown>): HttpHead | undefined {
  const head: HttpHead = {};
  if (typeof method === "string") head.method = method;
  if (typeof path === "string") head.path = path;
  if (typeof status === "number") head.status = status;
  if (isRecord(headers)) {
    head.headers = Object.fromEntries(
      Object.entries(headers).map(([name, value]) => [
        name.toLowerCase(),
        typeof value === "string" ? value : JSON.stringify(value),
      ]),
    );
  }
  return Object.keys(head).length > 0 ? head : undefined;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
