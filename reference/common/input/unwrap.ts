/** The one reader of users' artefacts: it takes off whatever text form the bytes were saved in. */
import { fromUtf8, utf8 } from "../bytes.ts";
import { parsePem } from "../crypto/pem.ts";
import { InputError } from "../errors.ts";
import { looksLikeTranscript, parseTranscript } from "../transcript.ts";
import type { Artefact } from "../verifier.ts";
import { addressedDump, loggedDump, plainHex, sourceArray } from "./dumps.ts";
import { decodeText } from "./text.ts";

export interface Unwrapped extends Artefact {
  /** The form that was taken off, such as "hex" or "PEM". */
  wrapping: string;
}

/** For dumps, arrays and logs, which take many times their size to read. */
const MAX_DUMP_CHARACTERS: number = 4 * 1024 * 1024;

/** Shorter text that happens to use only base64's letters is taken as it stands. */
const MIN_BASE64_CHARACTERS = 8;

export interface UnwrapOptions {
  /** Picks out text that is an artefact's own form, though it could be read as hex or base64. */
  standsAlone?(bytes: Uint8Array): boolean;
}

/** Throws an `InputError` where a wrapping is damaged or ambiguous. */
export function unwrap(file: Uint8Array, options: UnwrapOptions = {}): Unwrapped {
  const decoded = decodeText(file) ?? legacyText(file);
  const text = decoded?.replace(/\r\n?/g, "\n").trim();
  if (decoded === undefined || !text) return { bytes: file, wrapping: "binary" };
  if (looksLikeTranscript(text)) {
    return { bytes: utf8(text), transcript: parseTranscript(decoded), wrapping: "transcript" };
  }
  // A signature may cover JSON's white space, so its line ends stay as they are.
  if (isJson(text)) return { bytes: utf8(decoded), wrapping: "text" };
  if (text.includes("-----BEGIN ")) {
    const pem = parsePem(text);
    if (pem.length === 0) throw new InputError("The text has a PEM BEGIN line that is damaged.");
    return { bytes: pem[0].bytes, pem, wrapping: "PEM" };
  }
  // Spaces before such text are kept if its kind knows it with them, since they may be the fault to be found.
  for (const own of new Set([/^ */.exec(decoded)![0] + text, text])) {
    if (options.standsAlone?.(utf8(own))) return { bytes: utf8(own), wrapping: "text" };
  }
  // Some of the patterns take quadratic time in a run of white space, and no form needs a long one.
  const tidy = text.replace(/[^\S\n]{65,}/g, " ".repeat(64)).replace(/\n\s{65,}/g, "\n");
  if (tidy.length > MAX_DUMP_CHARACTERS) return largeText(tidy);
  const readers = {
    "compact JOSE": compactJose,
    dump: addressedDump,
    hex: plainHex,
    base64,
    array: sourceArray,
    log: loggedDump,
  };
  for (const [wrapping, read] of Object.entries(readers)) {
    const bytes = read(tidy);
    if (bytes) return { bytes, wrapping };
  }
  return decoded === fromUtf8(file) || !decodeText(file)
    ? { bytes: file, wrapping: "binary" }
    : { bytes: utf8(decoded), wrapping: "text" };
}

function largeText(text: string): Unwrapped {
  try {
    const digits = /^[\da-f\n]*$/i.test(text) && text.indexOf("\n") >>> 0 >= 32;
    if (digits) return { bytes: Uint8Array.fromHex(text.replaceAll("\n", "")), wrapping: "hex" };
    if (!/[^\w+/=\n]/.test(text) && /[g-z]/i.test(text)) {
      return { bytes: Uint8Array.fromBase64(text), wrapping: "base64" };
    }
  } catch {
    // It is refused below.
  }
  throw new InputError(
    `Text over the limit of ${MAX_DUMP_CHARACTERS} characters must be plain hex or base64; give the bytes, or use --raw.`,
  );
}

/** A log or a PEM file with a few characters from an old code page. */
function legacyText(file: Uint8Array): string | undefined {
  if (file.length < 64 || file[0] > 0x7e) return undefined;
  const text = decodeText(file, { legacy: true });
  return text?.includes("\n") && text.replace(/[^\x80-\uffff]+/g, "").length * 20 < text.length ? text : undefined;
}

/** JSON, JSON Lines, or either of them damaged; but not a log line that begins with a bracket. */
function isJson(text: string): boolean {
  return /^(\{\s*["}]|\[\s*(["{[]|\]$))/.test(text);
}

function compactJose(text: string): Uint8Array | undefined {
  const joined = text.replace(/^(Authorization: *)?Bearer +/i, "").replace(/^"([^]*)"$/, "$1").replace(/\s+/g, "");
  const parts = joined.split(".", 6).length;
  return /^e[wy][\w.=-]+$/.test(joined) && (parts === 3 || parts === 5) ? utf8(joined) : undefined;
}

function base64(text: string): Uint8Array | undefined {
  const joined = text.replace(/^"([^]*)"$/, "$1").replace(/[ \t]*\n\s*/g, "");
  if (joined.length < MIN_BASE64_CHARACTERS && !joined.endsWith("=")) return undefined;
  const alphabet = /^[A-Za-z\d+/]+={0,2}$/.test(joined) ? "base64" : /^[\w-]+={0,2}$/.test(joined) && "base64url";
  if (!alphabet) return undefined;
  try {
    return Uint8Array.fromBase64(joined, { alphabet });
  } catch {
    if (joined.length < 4 * MIN_BASE64_CHARACTERS) return undefined;
    throw new InputError("The text is base64, but of a length that base64 cannot have; it may be cut short.");
  }
}
