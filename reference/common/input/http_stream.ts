/** The HTTP/1 messages in one direction of a captured connection. */
import type { HttpHead } from "../../../transports/link.ts";
import { concatAll, indexOf, utf8 } from "../bytes.ts";
import { InputError } from "../errors.ts";

const [LINE_END, HEAD_END] = [utf8("\r\n"), utf8("\r\n\r\n")];
const START_LINE = /^(?:HTTP\/1\.[01] (\d{3})\b|([A-Z]{3,10}) (\S+) HTTP\/1\.[01]\r?$)/m;
const latin1 = new TextDecoder("latin1");

export function beginsAsHttp(stream: Uint8Array): boolean {
  return START_LINE.exec(latin1.decode(stream.subarray(0, 8192)))?.index === 0;
}

/** `end` is the offset after each message. Throws an `InputError` where the stream stops inside one. */
export function* httpMessages(stream: Uint8Array): Generator<{ http: HttpHead; bytes: Uint8Array; end: number }> {
  const cutShort = (): InputError => new InputError("The capture has an HTTP message that is damaged or not whole.");
  for (let at = 0; at < stream.length;) {
    const headEnd = indexOf(stream, HEAD_END, at);
    const [first, ...lines] = latin1.decode(stream.subarray(at, Math.max(at, headEnd))).split("\r\n");
    const [matched, status, method, path] = START_LINE.exec(first) ?? [];
    if (!matched) throw cutShort();
    const headers = Object.fromEntries(lines.map((line) => {
      const colon = line.indexOf(":");
      return [line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim()];
    }));
    at = headEnd + HEAD_END.length;
    const parts: Uint8Array[] = [];
    const take = (length: number): void => {
      if (!(length >= 0 && at + length <= stream.length)) throw cutShort();
      parts.push(stream.subarray(at, at += length));
    };
    if (/chunked/i.test(headers["transfer-encoding"] ?? "")) {
      for (let size = -1; size !== 0;) {
        const lineEnd = indexOf(stream, LINE_END, at);
        size = lineEnd < 0 ? NaN : parseInt(latin1.decode(stream.subarray(at, lineEnd)), 16);
        at = size === 0 ? indexOf(stream, HEAD_END, lineEnd) + 2 : lineEnd + 2;
        if (at < lineEnd) throw cutShort();
        take(size);
        at += LINE_END.length;
      }
    } else if (!/^(1..|204|304)$/.test(status ?? "")) {
      take(parseInt(headers["content-length"] ?? String(status ? stream.length - at : 0)));
    }
    if (status?.startsWith("1")) continue;
    yield {
      http: status ? { status: Number(status), headers } : { method, path, headers },
      bytes: concatAll(parts),
      end: at,
    };
  }
}
