/** Bytes written out as hexadecimal text, in the forms that tools and consoles give. */
import { concatAll } from "../bytes.ts";
import { InputError } from "../errors.ts";

/** A dump that repeats a line with `*` may stand for at most this many bytes. */
export const MAX_DUMP_BYTES: number = 64 * 1024 * 1024;
/** In a log, fewer bytes than this are taken for a number or an address. */
const MIN_LOGGED_BYTES = 8;

/** Digits in pairs or runs, apart from separators and the prefixes of C, Python and CBOR's notation. */
export function plainHex(text: string): Uint8Array | undefined {
  const body = text.replace(/^(?:[hb]?'|")([^]*)['"]$/, "$1").replace(/\\x/g, " 0x");
  if (/[^\da-fx\s:,-]/i.test(body)) return undefined;
  const words = body.split(/[\s:,]+|(?<=\b[\da-f]{2})-(?=[\da-f]{2}\b)/i).filter(Boolean);
  const digits = words.map((word) => word.replace(/^0x(?=.$)/i, "0").replace(/^0x/i, "")).join("");
  if (digits === "" || /[^\da-f]/i.test(digits)) return undefined;
  // A line may break inside a byte, but a word within a line may not.
  const split = /\S[ \t:,]+\S/.test(body) && words.some((word) => word.length % 2 === 1 && !/^0x.$/i.test(word));
  if (digits.length % 2 === 0 && !split) return Uint8Array.fromHex(digits);
  if (digits.length < 2 * MIN_LOGGED_BYTES) return undefined;
  throw new InputError("The text is hexadecimal, but its digits do not come in pairs; one may be lost.");
}

/** The one initialiser of bytes in C, Rust or Python source, as `xxd -i` writes it. */
export function sourceArray(text: string): Uint8Array | undefined {
  if (!/0x[\da-f]/i.test(text)) return undefined;
  const code = text.replace(/\/\*[^]*?(?:\*\/|$)|\/\/.*|^[ \t]*#.*/g, " ").replaceAll("\\\n", " ");
  const arrays = [...code.matchAll(/[{[]([^{}[\]]*)[}\]]/g)].flatMap(([, body]) => {
    const items = body.split(",").map((item) => item.trim()).filter(Boolean);
    const numbers = items.map((item) => /^(0x[\da-f]{1,2}|0|[1-9]\d{0,2})(u8?)?$/i.exec(item)?.[1]).map(Number);
    return /0x/i.test(body) && items.length > 1 && numbers.every((n) => n <= 255) ? [Uint8Array.from(numbers)] : [];
  });
  if (arrays.length > 1) throw new InputError(`The text holds ${arrays.length} arrays of bytes; keep only one.`);
  return arrays[0];
}

const ADDRESSED = /^\s*(?:0x)?([\da-f]{4,16})(?::\s*|\s+-\s|\s+|$)(.*)$/i;

/** Lines that begin with an address: `xxd`, `hexdump -C`, `od -A x -t x1`, and OpenSSL's and Wireshark's dumps. */
export function addressedDump(text: string): Uint8Array | undefined {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  const rows = lines.map((line) => line.trim() === "*" ? "*" : ADDRESSED.exec(line));
  if (!rows.every((row) => row !== null) || rows[0] === "*") return undefined;
  const addresses = rows.flatMap((row) => row === "*" ? [] : [parseInt(row[1], 16)]);
  const marked = /^\s*\w+(:\s|\s\s|\s-\s)/.test(lines[0]) || /^0{6,7}\s/.test(lines[0]);
  if (!marked || rows[0][2] === "" || (addresses[0] !== 0 && addresses[1] - addresses[0] !== 16)) return undefined;
  if (/^0{7} [\da-f]{4}( |$)/.test(lines[0])) {
    throw new InputError("This dump shows 16-bit words, whose byte order is unknown; make it with hexdump -C or xxd.");
  }
  const parts: Uint8Array[] = [];
  let length = 0;
  for (const [index, row] of rows.entries()) {
    if (row === "*") continue;
    const offset = parseInt(row[1], 16) - addresses[0];
    const last = parts.at(-1);
    if (offset > MAX_DUMP_BYTES) throw new InputError(`The dump is over the limit of ${MAX_DUMP_BYTES} bytes.`);
    if (rows[index - 1] === "*" && last?.length && offset > length && (offset - length) % last.length === 0) {
      parts.push(Uint8Array.from({ length: offset - length }, (_, at) => last[at % last.length]));
      length = offset;
    }
    if (offset !== length) throw new InputError(`The dump's addresses jump at ${row[1]}; a line may be lost.`);
    parts.push(bytesOfRow(row[2]));
    length += parts.at(-1)!.length;
  }
  return concatAll(parts);
}

/** The column of characters may look like hex too. A bar, or any gap but that after the eighth byte, sets it apart. */
function bytesOfRow(row: string): Uint8Array {
  let digits = "";
  for (const [, gap, word] of row.replace(/(?<=\w)-(?=\w)/, " ").matchAll(/(\s*)(\S+)/g)) {
    const middle = gap.length === 2 && digits.length % 32 === 16 && /^\w\w \w\w /.test(row);
    if ((digits !== "" && gap.length > 1 && !middle) || !/^(?:[\da-f]{2})+$/i.test(word)) break;
    digits += word;
  }
  return Uint8Array.fromHex(digits);
}

/** Time stamps, levels and tags, as loggers put them before each line. A tag is a word that could not be hex. */
const LOG_PREFIX =
  /^(?:\s*(?:\[[^\]]*\]|<\w+>|[A-Z] \(\d+\)|[\d/.T-]{0,11}\d\d?:\d\d:\d\d[.,]\d+Z?))*(?:\s*(?![\da-fx]+:)([\w./-]+):(?=\s))?\s*/i;

/** The one dump among the lines of a console log. */
export function loggedDump(text: string): Uint8Array | undefined {
  // deno-lint-ignore no-control-regex
  const lines = text.replace(/\x1b\[[\d;]*[a-z]/gi, "").split("\n");
  const dumps: { line: number; tag?: string; rows: string[] }[] = [];
  let current: typeof dumps[number] | undefined;
  for (const [index, written] of lines.entries()) {
    const [prefix, tag] = LOG_PREFIX.exec(written)!;
    const line = written.slice(prefix.length).trimEnd();
    if (tag !== undefined && tag !== current?.tag) current = undefined;
    if (line === "") continue;
    const whole = /^(?:\*|(?:0x)?[\da-f]{2,}(?:[\s:,]|$).*)$/i.test(line) && isRow(line, current !== undefined);
    const row = whole ? line : labelled(line);
    if (!whole || !current) current = row === undefined ? undefined : { line: index + 1, tag, rows: [] };
    if (current?.rows.length === 0) dumps.push(current);
    current?.rows.push(row!);
  }
  const found = dumps.flatMap(({ line, rows }) => {
    const bytes = addressedDump(rows.join("\n")) ?? plainHex(rows.map((row) => row.replace(/\s*\|.*/, "")).join("\n"));
    return bytes && bytes.length >= MIN_LOGGED_BYTES ? [{ line, bytes }] : [];
  });
  if (found.length <= 1) return found[0]?.bytes;
  const places = found.slice(0, 5).map(({ line, bytes }) => `${bytes.length} bytes at line ${line}`).join(", ");
  throw new InputError(`The log holds ${found.length} dumps (${places}); keep only the one to judge.`);
}

/** The last line of a dump may be a single byte, which alone would be taken for a word or a number. */
function isRow(line: string, continuing: boolean): boolean {
  if (/^(?:0x)?[\da-f]{4,16}(?::\s*|\s\s)(?:[\da-f]{2}){1,4}(?:\s|$)/i.test(line)) return true;
  const digits = line.replace(/\s*\|.*/, "").replace(/0x|[\s:,]/gi, "");
  return (continuing && line === "*") || (!/[^\da-f]/i.test(digits) && digits.length >= (continuing ? 2 : 8));
}

/** The hex after a label, as in `token (42 bytes): d2 84 …`. */
function labelled(line: string): string | undefined {
  const rest = line.slice(line.search(/[:=]\s[^:=]*$|=[^=]*$/) + 1).trim();
  return rest.length < line.length && rest.length >= 2 * MIN_LOGGED_BYTES && !/[^\da-fx\s,]/i.test(rest)
    ? rest
    : undefined;
}
