/** As much HTTP/1.1 as FDO uses, on a bare stream. Deno's server cannot be made to close a connection. */
import { concat, utf8 } from "../../../../reference/common/bytes.ts";
import type { Framer } from "../../../../transports/framed.ts";
import type { HttpHead, Message } from "../../../../transports/link.ts";

const MAX_HEAD_BYTES = 16_384;

/** A body's length comes from Content-Length (4.3). What has no readable head goes up whole. */
export const httpFramer: Framer = (buffered) => {
  const head = readHead(buffered);
  if (!head) return buffered.length < MAX_HEAD_BYTES ? 0 : buffered.length;
  return head.end <= buffered.length ? head.end : 0;
};

/** Of one framed message. Undefined where it is not HTTP/1, or its body has a transfer coding. */
export function readHttp(bytes: Uint8Array): Message | undefined {
  const head = readHead(bytes);
  if (!head || head.headers["transfer-encoding"]) return undefined;
  const { line, headers, start } = head;
  const [, method, path] = /^([A-Z]+) (\S+) HTTP\/1\.[01]$/.exec(line) ?? [];
  const [, status] = /^HTTP\/1\.[01] (\d{3})/.exec(line) ?? [];
  if (!method && !status) return undefined;
  return { bytes: bytes.subarray(start), http: { ...method ? { method, path } : { status: Number(status) }, headers } };
}

export function writeHttp(body: Uint8Array, { method, path, status, headers }: HttpHead): Uint8Array {
  const line = method ? `${method} ${path} HTTP/1.1` : `HTTP/1.1 ${status} ${status === 200 ? "OK" : "Error"}`;
  const fields = Object.entries({ ...headers, "content-length": body.length })
    .map(([name, value]) => `${name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase())}: ${value}`);
  return concat(utf8([line, ...fields, "", ""].join("\r\n")), body);
}

/** `start` and `end` are the body's. */
function readHead(
  bytes: Uint8Array,
): { line: string; headers: Record<string, string>; start: number; end: number } | undefined {
  const text = new TextDecoder("latin1").decode(bytes.subarray(0, MAX_HEAD_BYTES));
  const length = text.indexOf("\r\n\r\n");
  if (length < 0) return undefined;
  const [line, ...fields] = text.slice(0, length).split("\r\n");
  const headers = Object.fromEntries(fields.map((field) => {
    const [name, ...value] = field.split(":");
    return [name.toLowerCase(), value.join(":").trim()];
  }));
  const start = length + 4;
  return { line, headers, start, end: start + Number(/^\d{1,9}$/.exec(headers["content-length"] ?? "")?.[0] ?? 0) };
}
