/** Whole commands on files of IMA records: time and peak memory of `assay verify`, and of go-eventlog beside it. */
import { join } from "node:path";
import { celVerifier, readLog, writeLog } from "../../../reference/cel/mod.ts";
import { nativeImaRecord } from "../../../reference/cel/test_support.ts";
import { concatAll } from "../../../reference/common/bytes.ts";
import { ASSAY, tempFolder } from "../../test_support.ts";
import { goProgram, runProgram } from "../peers.ts";

const BLOCK = 10_000;
const folder = tempFolder();
addEventListener("unload", () => folder[Symbol.dispose]());

/** The same records as a native log and as CEL-TLV, which is all that go-eventlog reads of IMA. */
function files(count: number): { native: string; tlv: string } {
  const [native, tlv] = ["bin", "tlv"].map((ending) => folder.file(`${count}.${ending}`, ""));
  for (let first = 0; first < count; first += BLOCK) {
    const block = concatAll(Array.from({ length: BLOCK }, (_, at) => nativeImaRecord(first + at)));
    const records = readLog(block).map((record, at) => ({ ...record, recnum: first + at }));
    Deno.writeFileSync(native, block, { append: true });
    Deno.writeFileSync(tlv, writeLog(records, "google-tlv"), { append: true });
  }
  return { native, tlv };
}

function measure(name: string, words: string[], baseline: boolean = false): void {
  let shown = false;
  Deno.bench(name, { group: "IMA files", n: 3, warmup: 0, baseline }, async () => {
    const { stderr } = await runProgram(["time", "-f", "%M", ...words]);
    if (!shown) console.log(`at most ${Math.round(Number(stderr.trim().split("\n").at(-1)) / 1024)} MB`);
    shown = true;
  });
}

const [small, large] = [files(100_000), files(1_000_000)];
const { decoded } = await celVerifier.verifyStream((await Deno.open(large.native)).readable, {});
const value = (decoded as { pcrs: { sha1: string[] } }).pcrs.sha1[10];
const peer = await goProgram(join(import.meta.dirname!, "go_peer"));

measure("assay, 1,000,000 native", [...ASSAY, "verify", large.native], true);
measure("assay, 100,000 native", [...ASSAY, "verify", small.native]);
measure("assay, 1,000,000 TLV", [...ASSAY, "verify", large.tlv]);
measure("go-eventlog, 1,000,000 TLV", [peer, "cel", large.tlv, "sha1", `10=${value}`]);
