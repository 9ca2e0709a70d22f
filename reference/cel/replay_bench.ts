/** Replay of a native IMA log as a stream, beside the hash calls that it cannot do without. */
import { concatAll, view } from "../common/bytes.ts";
import { hash } from "../common/crypto/hash.ts";
import { celVerifier, readLog, writeLog } from "./mod.ts";
import { imaData, nativeImaRecord } from "./test_support.ts";

const BLOCK = 500;
const block = concatAll(Array.from({ length: BLOCK }, (_, number) => nativeImaRecord(number)));
const templates = Array.from({ length: BLOCK }, (_, number) => imaData(number));

const converted = readLog(block).map((record) => writeLog([record], "tlv"));

/** The block in CEL-TLV, numbered from `first`. */
function tlvBlock(first: number): Uint8Array {
  const bytes = concatAll(converted);
  const numbers = view(bytes);
  for (let index = 0, at = 0; index < BLOCK; at += converted[index++].length) numbers.setUint32(at + 5, first + index);
  return bytes;
}

async function replay(count: number, chunk: (first: number) => Uint8Array = () => block.slice()): Promise<void> {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let sent = 0; sent < count; sent += BLOCK) yield chunk(sent);
  }
  const { verdict, decoded } = await celVerifier.verifyStream(chunks(), {});
  if (verdict !== "pass" || (decoded as { records: number }).records !== count) throw new Error("The replay failed.");
}

const both = new Uint8Array(40);

/** One hash of the template data, and one to extend. A block to a call lets the compiler optimise it as it does the replay. */
function hashBlock(): void {
  for (const data of templates) {
    both.set(hash("sha1", data), 20);
    both.set(hash("sha1", both));
  }
}

function bareHashes(count: number): void {
  for (let done = 0; done < count; done += BLOCK) hashBlock();
}

const options = { group: "IMA", n: 3, warmup: 1 };
Deno.bench("the bare hash calls for 1,000,000", options, () => bareHashes(1_000_000));
Deno.bench("replay of 1,000,000 records", { ...options, baseline: true }, async () => await replay(1_000_000));
Deno.bench("replay of 100,000 records", options, async () => await replay(100_000));
Deno.bench("replay of 1,000,000 in TLV", options, async () => await replay(1_000_000, tlvBlock));
