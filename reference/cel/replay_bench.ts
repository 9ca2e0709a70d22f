/** Replay of a native IMA log as a stream, beside the hash calls that it cannot do without. */
import { concatAll } from "../common/bytes.ts";
import { hash } from "../common/crypto/hash.ts";
import { celVerifier } from "./mod.ts";
import { imaData, nativeImaRecord } from "./test_support.ts";

const BLOCK = 500;
const block = concatAll(Array.from({ length: BLOCK }, (_, number) => nativeImaRecord(number)));
const templates = Array.from({ length: BLOCK }, (_, number) => imaData(number));

async function replay(count: number): Promise<void> {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (let sent = 0; sent < count; sent += BLOCK) yield block.slice();
  }
  const { verdict, decoded } = await celVerifier.verifyStream(chunks(), {});
  if (verdict !== "pass" || (decoded as { records: number }).records !== count) throw new Error("The replay failed.");
}

/** One hash of the template data, and one to extend. */
function bareHashes(count: number): void {
  const both = new Uint8Array(40);
  for (let number = 0; number < count; number++) {
    both.set(hash("sha1", templates[number % BLOCK]), 20);
    both.set(hash("sha1", both));
  }
}

const options = { group: "IMA", n: 3, warmup: 1 };
Deno.bench("replay of 1,000,000 records", { ...options, baseline: true }, async () => await replay(1_000_000));
Deno.bench("replay of 100,000 records", options, async () => await replay(100_000));
Deno.bench("the bare hash calls for 1,000,000", options, () => bareHashes(1_000_000));
