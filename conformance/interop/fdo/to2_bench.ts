/** A P-256 TO2 with both ends in one process, beside go-fdo's. It needs Go. */
import { systemClock } from "../../../reference/common/clock.ts";
import { cryptoBackEnd } from "../../../reference/common/crypto/mod.ts";
import { systemRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { Device, exchangeOver, FdoServer, Owner, requirements } from "../../../reference/fdo/mod.ts";
import { memoryPair } from "../../../transports/memory.ts";
import { median } from "../../bench_support.ts";
import { ship } from "../../suites/fdo/common/supply.ts";
import { runProgram } from "../peers.ts";
import { goFdo } from "./go_fdo.ts";

const [ROUNDS, RUNS] = [5, 200];

async function ours(): Promise<number[]> {
  const environment = { clock: systemClock, random: systemRandom, rules: new Rules(requirements) };
  const owner = new Owner(environment);
  const [near, far] = memoryPair("http");
  const serving = new FdoServer(environment, [owner]).serve(far);
  const times: number[] = [];
  while (times.length < RUNS) {
    const shipment = ship(systemRandom, { entries: 1 });
    owner.adopt(shipment);
    const began = performance.now();
    await new Device(environment, shipment).transfer(exchangeOver(near, systemClock, environment.rules));
    times.push(performance.now() - began);
  }
  await near.close();
  await serving;
  return times;
}

const [assay, go]: number[][] = [[], []];
for (let round = 0; round < ROUNDS; round++) {
  assay.push(...await ours());
  go.push(...(await runProgram([await goFdo(), "bench", String(RUNS)])).text.trim().split("\n").map(Number));
}
console.log(
  `FDO TO2, P-256, median of ${ROUNDS * RUNS}: Assay (${cryptoBackEnd()}) ${median(assay).toFixed(2)} ms, ` +
    `go-fdo ${median(go).toFixed(2)} ms, ratio ${(median(assay) / median(go)).toFixed(2)}`,
);
