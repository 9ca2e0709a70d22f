import { deserialize, serialize } from "node:v8";
import { bigEndian, concat } from "../../../reference/common/bytes.ts";
import { FramedLink, lengthPrefixed } from "../../../transports/framed.ts";
import type { Link } from "../../../transports/link.ts";

const MAX_BYTES = 256 * 1024 * 1024;

export type ToChild = { task: string; input: unknown } | { abort: true };
export type FromChild = { event: unknown } | { result: unknown } | { error: string; usage: boolean };

/** Structured values over the standard streams between a pool and its process. */
export class Channel<Out, In> {
  readonly #link: FramedLink;

  constructor(link: Link) {
    this.#link = new FramedLink(link, lengthPrefixed(4), MAX_BYTES);
  }

  send(value: Out): Promise<void> {
    const bytes = serialize(value);
    return this.#link.write(concat(bigEndian(bytes.length, 4), bytes));
  }

  async receive(signal?: AbortSignal): Promise<In> {
    return deserialize((await this.#link.read(signal)).bytes.subarray(4));
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}
