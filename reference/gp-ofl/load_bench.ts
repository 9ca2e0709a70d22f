/** Loading 1 MB and 10 MB: the agent sends a bound image over the VPP network to the reference chip, in one process. */
import process from "node:process";
import { memoryPair } from "../../transports/memory.ts";
import { fromUtf8 } from "../common/bytes.ts";
import { combine } from "../common/catalogue.ts";
import { seededRandom, systemRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { Client } from "../gp-vpp-network-protocol/client.ts";
import { DEFAULT_BINDING } from "../gp-vpp-network-protocol/packet.ts";
import { PacketLink } from "../gp-vpp-network-protocol/packet_link.ts";
import { requirements as vnpRequirements } from "../gp-vpp-network-protocol/requirements.ts";
import { LoaderClient, OWN_NUMBERS } from "./gate.ts";
import { type Image, makeImage, readImage, writeImage } from "./image.ts";
import { testPki } from "./pki.ts";
import { requirements } from "./requirements.ts";
import { NAMES, workshop } from "./test_support.ts";
import { testChip } from "./tre/state.ts";
import { Tre } from "./tre/tre.ts";

const MB = 1_000_000;

/** `measured` is given the load alone. `sample` is called after each command. */
async function load(
  image: Image,
  measured: (work: () => Promise<void>) => Promise<void>,
  sample?: () => void,
): Promise<void> {
  const rules = new Rules(combine(requirements, vnpRequirements));
  const [tre, bench] = [new Tre(testChip(testPki()), rules, seededRandom("bench")), workshop()];
  const parameters = bench.bind(image);
  tre.loader.chip.sessions = bench.loader.chip.sessions;
  const [near, far] = memoryPair();
  const served = tre.serve(far);
  const client = new Client(new PacketLink(near, DEFAULT_BINDING), DEFAULT_BINDING, rules);
  await client.register();
  const ask = await client.find(OWN_NUMBERS.id);
  const gate = new LoaderClient((request) => ask(request).finally(sample), OWN_NUMBERS);
  await measured(async () => {
    if (!await gate.load(parameters)) throw new Error("The chip refused the image.");
  });
  await near.close();
  await served;
}

/** Processor time in milliseconds, which other work on the machine disturbs less, and the most memory added, in MB. */
async function measure(image: Image): Promise<{ time: number; memory: number }> {
  let [time, before, peak, commands] = [0, 0, 0, 0];
  const sample = (): void => void (commands++ % 50 === 0 && (peak = Math.max(peak, process.memoryUsage.rss())));
  await load(image, async (work) => {
    before = process.memoryUsage.rss();
    const start = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(start);
    time = (user + system) / 1000;
  }, sample);
  return { time, memory: (peak - before) / MB };
}

const TRANSPORT_KEY = new Uint8Array(32);

/** In a new process that has only read the image, so that neither its code nor its heap has been warmed. */
async function firstLoad(image: Image): Promise<string> {
  const file = await Deno.makeTempFile();
  try {
    await Deno.writeFile(file, writeImage(image, TRANSPORT_KEY, systemRandom));
    const args = ["run", "-A", "--no-check", import.meta.filename!, file];
    return fromUtf8((await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output()).stdout)!.trim();
  } finally {
    await Deno.remove(file);
  }
}

if (import.meta.main && Deno.args.length > 0) {
  console.log((await measure(readImage(Deno.readFileSync(Deno.args[0]), TRANSPORT_KEY))).memory.toFixed(1));
  Deno.exit();
}

const images = [1, 10].map((size) => makeImage(systemRandom.bytes(size * MB), NAMES, systemRandom));

for (const [index, name] of ["1 MB", "10 MB"].entries()) {
  Deno.bench(
    name,
    { group: "load an image", baseline: index === 0, n: 3, warmup: 1 },
    async (timer) =>
      await load(images[index], async (work) => {
        timer.start();
        await work();
        timer.end();
      }),
  );
}

// The first load compiles the code. After it the two sizes take turns, so that both meet the same machine.
await measure(images[0]);
const rounds: Awaited<ReturnType<typeof measure>>[][] = [];
while (rounds.length < 3) rounds.push([await measure(images[0]), await measure(images[1])]);
const [small, large] = [0, 1].map((size) => rounds.map((round) => round[size].time).sort((a, b) => a - b)[1]);
console.log(
  `Processor time: ${small.toFixed(0)} ms for 1 MB, ${large.toFixed(0)} ms for 10 MB, ${
    (large / small).toFixed(1)
  } times.`,
);
console.log(
  `Resident memory added by each load of 10 MB: ${rounds.map(([, { memory }]) => memory.toFixed(1)).join(", ")} MB.`,
);
const cold = [await firstLoad(images[1]), await firstLoad(images[1]), await firstLoad(images[1])];
console.log(`By the first load of a new process: ${cold.join(", ")} MB.`);
