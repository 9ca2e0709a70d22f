/** Every parser, with valid input to mutate. A case throws where Assay crashes; a clear refusal is no crash. */
import { hex, utf8 } from "../../reference/common/bytes.ts";
import { generateKey, keyToPem, parseKeys, toJwk, toPkcs8 } from "../../reference/common/crypto/mod.ts";
import { InputError } from "../../reference/common/errors.ts";
import { unwrap } from "../../reference/common/input/unwrap.ts";
import { type Random, seededRandom } from "../../reference/common/random.ts";
import { testHierarchy } from "../../reference/common/x509/mod.ts";
import { envelop, readEnvelope, reportIn, writeEnvelope } from "../../reports/envelope.ts";
import { renderReport } from "../../reports/mod.ts";
import { safeJson } from "../../reports/render/printable.ts";
import { toPcapng } from "../../reports/render/pcapng.ts";
import { sampleReport } from "../../reports/test_support.ts";
import { rewritten } from "../engine/faults.ts";
import { readKnownFailures } from "../engine/known.ts";
import { readPlan } from "../engine/plan.ts";
import { checkNames, readProfile, settingsOf, writeProfile } from "../engine/profile.ts";
import { UNDECODED } from "../engine/result.ts";
import { runSuite } from "../engine/run.ts";
import { simulatorForms } from "../engine/simulation.ts";
import { makeSpecimen } from "../engine/specimens.ts";
import type { Suite } from "../engine/suite.ts";
import { kindNamed, kinds, loadSuite, suiteNames } from "../lookup.ts";
import { mutate } from "./mutate.ts";

export type Case = (random: Random) => unknown;

async function artefacts(name: string): Promise<Case> {
  const kind = kindNamed(name);
  const [verifier, specimens] = [await kind.verifier(), await kind.specimens()];
  const valid = specimens.filter(({ breaks }) => !breaks);
  const made = new Map<unknown, ReturnType<typeof makeSpecimen>>();
  return async (random) => {
    const specimen = random.pick(random.pick([valid, specimens]));
    const { artefact: { bytes, transcript, pem }, options } = await made.getOrInsertComputed(
      specimen,
      () => makeSpecimen(specimen),
    );
    const victim = random.int(0, Math.max(0, (transcript?.length ?? 0) - 1));
    const changed = transcript ? bytes : mutate(bytes, random);
    const artefact = {
      bytes: changed,
      pem: pem?.with(0, { ...pem[0], bytes: changed }),
      transcript: transcript?.map((entry, at) =>
        at === victim ? { ...entry, bytes: mutate(entry.bytes, random) } : entry
      ),
    };
    for (const { resembles } of kinds.values()) resembles(artefact);
    safeJson([
      await verifier.verify(artefact, { ...options, ...(transcript && { side: "both" }) }),
      await verifier.inspect(artefact, options),
    ]);
    if (kind.converts) await verifier.convert!(artefact, random.pick(kind.converts), options);
  };
}

/** TLS waits in real time even in a simulation, and that must not look like a hang. */
const TIMEOUT = 1000;

/** One test of the suite, with messages damaged on the way: its driver's parsers and the endpoint's both get them. */
async function traffic(name: string): Promise<Case> {
  const suite = await loadSuite(name);
  return async (random) => {
    const direction = random.pick(["incoming", "outgoing"]);
    let [spared, odds] = [random.pick([0, 2, 5, 12, 30]), random.pick([1, 3, 10])];
    const damage = <M extends { bytes: Uint8Array }>(message: M): M =>
      spared-- > 0 || random.int(1, odds) > 1 ? message : { ...message, bytes: mutate(message.bytes, random) };
    const damaged: Suite = {
      ...suite,
      tests: [random.pick(suite.tests)],
      async simulate(options) {
        const simulator = await suite.simulate(options);
        return {
          ...simulator,
          serve: (link, visit) => simulator.serve(rewritten(link, { [direction]: damage }), visit),
        };
      },
    };
    const { variant, edition } = random.pick(simulatorForms(suite));
    const target = `sim:?variant=${encodeURIComponent(variant)}&edition=${encodeURIComponent(edition)}`;
    for (
      const { id, cause, message, notes }
        of (await runSuite(damaged, { target, timeout: TIMEOUT }, { seed: "fuzz", destructive: true }))
          .tests
    ) {
      const crash = cause === "assay"
        ? message
        : notes.find((note) => note.startsWith(UNDECODED) || note.includes("no fault of the device"));
      if (crash) throw new Error(`${crash} [${id}]`);
    }
  };
}

function files(samples: (string | Uint8Array)[], read: (bytes: Uint8Array) => unknown): Case {
  const all = samples.map((sample) => typeof sample === "string" ? utf8(sample) : sample);
  return (random) => read(mutate(random.pick(all), random));
}

function onDisk(samples: string[], read: (path: string) => unknown): Case {
  return files(samples, async (bytes) => {
    const path = await Deno.makeTempFile();
    await Deno.writeFile(path, bytes);
    await Promise.try(() => read(path)).finally(() => Deno.remove(path));
  });
}

function commonTargets(): Record<string, () => Case | Promise<Case>> {
  const random = seededRandom("fuzz");
  const report = sampleReport(["pass", "fail"]);
  const line = hex(random.bytes(16)).replace(/../g, "$& ");
  const key = generateKey("P-256", random);
  return {
    "wrappings": () =>
      files([
        line,
        `00000000  ${line} |..|\n*\n00000040  ${line}\n`,
        `I (1) a: go\nI (2) a: ${line}\n`,
        "{ 0x1, 0x2 }",
        keyToPem(key),
        '{"dir":"to-device","hex":"00"}\n',
      ], unwrap),
    "captures": () => files([toPcapng(report), toPcapng(sampleReport(["pass"], "x", { target: "udp://h:1" }))], unwrap),
    "keys": () =>
      files(
        [keyToPem(key), toPkcs8(key), JSON.stringify(toJwk(key)), ...testHierarchy({ random }).leaf.ders],
        parseKeys,
      ),
    "envelopes": () => files([writeEnvelope(envelop(report))], (bytes) => reportIn(readEnvelope(bytes))),
    "reports": () =>
      files([Uint8Array.fromBase64(envelop(report).payload)], async (payload) => {
        const envelope = { ...envelop(report), payload: payload.toBase64() };
        for (const format of ["html", "junit", "markdown", "csv", "pcapng", "text"] as const) {
          await renderReport(envelope, format);
        }
      }),
    "profiles": async () => {
      const suite = await loadSuite("spinel.ncp");
      return onDisk(
        [writeProfile(suite, { target: "sim:", settings: { framing: "spi" } }).replace(/^#.*\n+/gm, "")],
        (path) => {
          checkNames(suite, readProfile(path));
          settingsOf(suite, readProfile(path));
        },
      );
    },
    "plans": () =>
      onDisk(
        ['[[device]]\nname = "A"\nsuites = ["spinel.ncp"]\ntarget = "tcp://127.0.0.1:1"\nfeatures = []\n'],
        (path) => readPlan(path, loadSuite),
      ),
    "known failures": async () => {
      const suite = await loadSuite("spinel.ncp");
      return onDisk(
        ['[[failure]]\ntest = "spinel.ncp/hdlc/flags"\nreason = "x"\n'],
        (path) => readKnownFailures(path, [suite]),
      );
    },
  };
}

/** By name. Nothing here opens a link outside the process. */
export const TARGETS: Readonly<Record<string, () => Case | Promise<Case>>> = {
  ...commonTargets(),
  ...Object.fromEntries([...kinds.keys()].map((name) => [`verify ${name}`, () => artefacts(name)])),
  ...Object.fromEntries(suiteNames.map((name) => [`run ${name}`, () => traffic(name)])),
};

/** What went wrong in one case, if anything. The target, the seed and the number determine it. */
export async function tryCase(run: Case, target: string, seed: string, number: number): Promise<string | undefined> {
  try {
    await run(seededRandom(seed, target, number));
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    return error instanceof Error
      ? error.stack!.split("\n").slice(0, target.startsWith("run ") ? 1 : 4).join("\n")
      : String(error);
  }
}
