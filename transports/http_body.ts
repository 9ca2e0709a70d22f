/** What both sides of HTTP do with a message that they receive. */
import { LinkError, MAX_MESSAGE_BYTES } from "./link.ts";

export async function readBody({ body }: Request | Response): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body ?? []) {
    length += chunk.length;
    if (length > MAX_MESSAGE_BYTES) {
      throw new LinkError("too-large", `The peer sent an HTTP body of more than ${MAX_MESSAGE_BYTES} bytes.`);
    }
    chunks.push(chunk);
  }
  const bytes = new Uint8Array(length);
  chunks.reduce((offset, chunk) => (bytes.set(chunk, offset), offset + chunk.length), 0);
  return bytes;
}

/** The values of a repeated header are joined by commas. */
export function headersOf({ headers }: Request | Response): Record<string, string> {
  return Object.fromEntries([...headers.keys()].map((name) => [name, headers.get(name) ?? ""]));
}

/** Headers to send. The body alone decides how its length is given. */
export function outgoingHeaders(given: Record<string, string> = {}): Headers {
  const headers = new Headers(given);
  headers.delete("content-length");
  headers.delete("transfer-encoding");
  return headers;
}
