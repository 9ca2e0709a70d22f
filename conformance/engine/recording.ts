/** The messages of one test, and the transcript that a report keeps of them. */
import { hex, indexOf, type Span, utf8 } from "../../reference/common/bytes.ts";
import type { Clock } from "../../reference/common/clock.ts";
import { SIMULATOR_NAME } from "../../reference/common/endpoint.ts";
import { messageOf } from "../../reference/common/errors.ts";
import type { Annotation, Direction, TranscriptEntry } from "../../reference/common/transcript.ts";
import type { Exchange } from "../../reports/model.ts";
import type { Message } from "../../transports/link.ts";
import type { Secrets } from "./secrets.ts";
import { lost } from "./stop.ts";

/** A test that passes more than this has met a device that sends without end. */
const MAX_TEST_MESSAGES = 200_000;
const MAX_TEST_BYTES: number = 256 * 1024 * 1024;

/** What is held for the transcript. Later messages are only counted. */
const MAX_HELD_MESSAGES = 10_000;
const MAX_HELD_BYTES = 32 * 1024 * 1024;

/** What a report keeps: messages at each end and before each finding, and the bytes and characters of each. */
export const KEPT = {
  passed: { messages: 16, bytes: 512, characters: 600 },
  other: { messages: 100, bytes: 16_384, characters: 8000 },
} as const;
const KEPT_BEFORE_FINDING = 6;

export interface Recorded extends TranscriptEntry {
  time: number;
  explanation?: string;
  unfinished?: boolean;
}

const NAME = utf8(SIMULATOR_NAME);

/** Watches a whole run for the simulators' name. One that Assay sent first may be a real device's echo. */
export class NameWatch {
  named = false;
  #sent = false;

  see({ dir, bytes, http }: TranscriptEntry): void {
    if (this.named) return;
    const { server, "user-agent": agent } = http?.headers ?? {};
    if (dir === "to-device") this.#sent ||= indexOf(bytes, NAME) >= 0;
    else this.named = (server ?? agent) === SIMULATOR_NAME || (!this.#sent && indexOf(bytes, NAME) >= 0);
  }
}

export class Recording {
  readonly entries: Recorded[] = [];
  count = 0;
  /** Where the suite's annotator threw, which is a fault of Assay's. */
  annotatorError?: string;
  /** The limit of bytes grows in step with this. */
  maxMessages: number = MAX_TEST_MESSAGES;
  #bytes = 0;
  readonly #began: number;

  constructor(private readonly clock: Clock) {
    this.#began = clock.now();
  }

  add(dir: Direction, { bytes, http }: Message, link: string): Recorded {
    const entry: Recorded = { dir, bytes, http, link: link || undefined, time: this.clock.now() - this.#began };
    this.#bytes += bytes.length;
    if (++this.count <= MAX_HELD_MESSAGES && this.#bytes <= MAX_HELD_BYTES) this.entries.push(entry);
    const maxBytes = Math.round(MAX_TEST_BYTES * this.maxMessages / MAX_TEST_MESSAGES);
    if (dir === "from-device" && (this.count > this.maxMessages || this.#bytes > maxBytes)) {
      throw lost(`The device sends without end: over ${this.maxMessages} messages or ${maxBytes} bytes.`);
    }
    return entry;
  }

  addUnfinished(bytes: Uint8Array, link: string): void {
    if (this.count >= MAX_HELD_MESSAGES || this.#bytes > MAX_HELD_BYTES) return;
    this.add("from-device", { bytes: bytes.subarray(0, KEPT.other.bytes) }, link).unfinished = true;
  }

  /** Adds what the annotator marks to `secrets`, so the texts of a result are to be scrubbed after this. */
  transcript(
    annotate: (entry: TranscriptEntry) => Annotation,
    secrets: Secrets,
    kept: typeof KEPT[keyof typeof KEPT],
    findingsAfter: readonly number[],
  ): Exchange[] {
    const annotations = this.entries.map((entry) => {
      const { annotation, error } = annotationOf(annotate, entry, secrets);
      this.annotatorError ??= error;
      const lines = [entry.unfinished && "(an unfinished message)", annotation.text, entry.explanation];
      return { ...annotation, text: lines.filter(Boolean).join("\n") };
    });
    const keeps = (index: number): boolean =>
      index < kept.messages || index >= this.entries.length - kept.messages ||
      findingsAfter.some((after) => index <= after && index > after - KEPT_BEFORE_FINDING);
    return this.entries.flatMap((entry, index) =>
      keeps(index) ? toExchange(entry, index, annotations[index], secrets, kept) : []
    );
  }
}

/** Adds what the annotator marks to `secrets`. `error` is what it threw. */
export function annotationOf(
  annotate: (entry: TranscriptEntry) => Annotation,
  entry: TranscriptEntry,
  secrets: Secrets,
): { annotation: Annotation; error?: string } {
  try {
    const annotation = annotate(entry);
    annotation.secrets?.forEach(({ offset, length }) => secrets.add(entry.bytes.subarray(offset, offset + length)));
    return { annotation };
  } catch (error) {
    // With no decoding, nothing says where the secrets are.
    const whole = { offset: 0, length: entry.bytes.length };
    return { annotation: { text: "(not decoded, and therefore masked)", secrets: [whole] }, error: messageOf(error) };
  }
}

/** A message as a report shows it. */
export function toExchange(
  { dir, bytes, link, http, time = 0 }: TranscriptEntry,
  index: number,
  annotation: Annotation,
  secrets: Secrets,
  kept: { bytes: number; characters: number } = { ...KEPT.other, bytes: bytes.length },
): Exchange {
  const shown = new Uint8Array(bytes.subarray(0, kept.bytes));
  const masked = clip([...annotation.secrets ?? [], ...secrets.spansIn(bytes, kept.bytes)], shown.length);
  for (const { offset, length } of masked) shown.fill(0, offset, offset + length);
  const decoded = secrets.scrub(annotation.text);
  return {
    index,
    dir,
    time: Math.round(time * 100) / 100,
    hex: hex(shown),
    ...(shown.length < bytes.length && { length: bytes.length }),
    ...(link && { link }),
    ...(http && { http: secrets.scrubHead(http) }),
    decoded: decoded.length > kept.characters ? `${decoded.slice(0, kept.characters)}…` : decoded,
    ...(masked.length > 0 && { masked }),
  };
}

/** In order, joined where they touch, and cut to `end`. */
function clip(spans: Span[], end: number): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.offset - b.offset)) {
    const stop = Math.min(span.offset + span.length, end);
    const last = joined.at(-1);
    if (stop <= span.offset) continue;
    if (last && span.offset <= last.offset + last.length) last.length = Math.max(last.length, stop - last.offset);
    else joined.push({ offset: span.offset, length: stop - span.offset });
  }
  return joined;
}
