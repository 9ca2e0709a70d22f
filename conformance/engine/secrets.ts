import { base64url, fromUtf8, hex, indexOf, type Span, utf8 } from "../../reference/common/bytes.ts";
import type { HttpHead } from "../../transports/link.ts";
import { redact } from "../../transports/uri.ts";

export const HIDDEN = "***";

/** A shorter value, or one of a single repeated byte, would be found everywhere by chance. */
const MIN_SECRET_BYTES = 6;
/** A text may show only the start of a long value, so this many bytes of it are enough to be hidden. */
const TELLING_BYTES = 16;
const MAX_SECRETS = 512;
const SECRET_HEADERS = /^(authorization|proxy-authorization|cookie|set-cookie)$|token|secret|api-?key/;

/** Values that must reach no report, and the means to take them out of bytes and texts. */
export class Secrets {
  readonly #values: Map<string, Uint8Array>;
  #pattern?: RegExp;

  constructor(inherited?: Secrets) {
    this.#values = new Map(inherited && inherited.#values);
  }

  add(value: Uint8Array | string): void {
    const bytes = typeof value === "string" ? utf8(value) : value;
    if (bytes.length < MIN_SECRET_BYTES || bytes.every((byte) => byte === bytes[0])) return;
    if (this.#values.has(hex(bytes))) return;
    // Each value is looked for in every message. Of a flood of them, the older are still masked where they are marked.
    if (this.#values.size >= MAX_SECRETS) this.#values.delete([...this.#values.keys()][MAX_SECRETS / 2]);
    this.#values.set(hex(bytes), new Uint8Array(bytes));
    this.#pattern = undefined;
  }

  /** Those that begin before `end`. */
  spansIn(bytes: Uint8Array, end: number): Span[] {
    const spans: Span[] = [];
    for (const secret of this.#values.values()) {
      const near = bytes.subarray(0, end + secret.length);
      for (let at = indexOf(near, secret); at >= 0; at = indexOf(near, secret, at + secret.length)) {
        spans.push({ offset: at, length: secret.length });
      }
    }
    return spans;
  }

  scrub(text: string): string {
    if (this.#values.size === 0) return text;
    this.#pattern ??= new RegExp([...this.#values.values()].flatMap(spellings).join("|"), "g");
    return text.replace(this.#pattern, HIDDEN);
  }

  scrubHead({ path, headers, ...rest }: HttpHead): HttpHead {
    const shown = Object.entries(headers ?? {}).map((
      [name, value],
    ) => [name, SECRET_HEADERS.test(name.toLowerCase()) ? HIDDEN : this.scrub(value)]);
    return {
      ...rest,
      ...(path !== undefined && { path: this.scrub(redact(path)) }),
      ...(headers && { headers: Object.fromEntries(shown) }),
    };
  }
}

/** Patterns for the value in hex, in base64 and as text. */
function spellings(secret: Uint8Array): string[] {
  const start = hex(secret.subarray(0, TELLING_BYTES));
  const whole = secret.subarray(0, 3 * 256);
  const text = secret.length <= 4096 ? fromUtf8(secret) : undefined;
  return [
    `${start}[0-9a-f]*`,
    `${start.toUpperCase()}[0-9A-F]*`,
    ...[base64url(whole), whole.toBase64({ omitPadding: true }), ...text ? [text] : []].map(RegExp.escape),
  ];
}
