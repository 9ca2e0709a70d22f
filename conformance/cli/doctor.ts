import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { spacedHex } from "../../reports/render/text.ts";
import { diagnose, type Diagnosis } from "../../transports/diagnose.ts";
import { checkTarget } from "../../transports/open.ts";
import { type Profile, readProfile } from "../engine/profile.ts";
import { Runner } from "../engine/runner.ts";
import { isSimulated } from "../engine/simulation.ts";
import type { Suite } from "../engine/suite.ts";
import { loadSuite } from "../lookup.ts";
import { addDeviceOptions, type DeviceOptions, withOptions } from "./device_options.ts";
import { coloured, EXIT, interruption, print } from "./terminal.ts";

const USUAL_BAUD_RATES = [115200, 460800, 921600, 1000000, 230400, 57600, 38400, 9600];
const PROBE_TIMEOUT = 300;

export function define(command: Command): void {
  command.argument("[suite]", "also try this suite's first exchange").option("--device <file>", "a device profile");
  addDeviceOptions(command).action(doctor);
}

async function doctor(name: string | undefined, options: DeviceOptions & { device?: string }): Promise<void> {
  const given = options.device === undefined ? {} : readProfile(options.device);
  const suiteName = name ?? given.suite;
  const suite = suiteName === undefined ? undefined : await loadSuite(suiteName);
  const profile = suite ? withOptions(suite, given, options) : { target: options.target ?? given.target };
  const { target } = profile;
  if (target === undefined && !suite) throw new InputError("Say which link to check, with --target URI.");
  const say = ({ ok, text }: Diagnosis): void => {
    print(`${ok ? coloured("pass", "ok     ") : coloured("fail", "problem")} ${oneLine(text)}`);
    if (!ok) Deno.exitCode = EXIT.inconclusive;
  };
  if (target !== undefined && !isSimulated(target)) {
    await checkTarget(target);
    (await diagnose(target)).forEach(say);
  }
  if (Deno.exitCode !== 0) return;
  if (!suite) return print("No protocol was spoken. To see whether a device answers: assay doctor SUITE --target URI");
  const signal = interruption();
  const outcome = await tryExchange(suite, profile, signal);
  say(outcome);
  if (!outcome.ok && target?.startsWith("serial:")) say(await tryBaudRates(suite, profile, signal));
}

async function tryExchange(suite: Suite, profile: Profile, signal: AbortSignal): Promise<Diagnosis> {
  const runner = await Runner.open(suite, profile, { signal });
  try {
    if (runner.listening) print(`listening on ${runner.listening}`);
    const failure = await runner.identify();
    const { device, edition } = runner.summary(false);
    if (!failure) return { ok: true, text: `${device.name} answers as ${suite.name}, in the edition ${edition}.` };
    const heard = failure.transcript.find(({ dir }) => dir === "from-device");
    const echo = heard && failure.transcript.some(({ dir, hex }) => dir === "to-device" && hex === heard.hex);
    const what = !heard
      ? "Nobody answers: check the power, the wiring and the address."
      : echo
      ? "What is sent comes back: a console or a loopback is on this link."
      : `It sent ${spacedHex(heard, 24)}, which is not what ${suite.name} expects.`;
    return { ok: false, text: [what, failure.message, ...failure.notes].join(" ") };
  } finally {
    await runner.close();
  }
}

async function tryBaudRates(suite: Suite, profile: Profile, signal: AbortSignal): Promise<Diagnosis> {
  const [path, query] = profile.target!.split("?");
  for (const baud of USUAL_BAUD_RATES) {
    const parameters = new URLSearchParams(query);
    parameters.set("baud", String(baud));
    const target = `${path}?${parameters}`;
    const { ok } = await tryExchange(
      suite,
      { ...profile, target, timeout: PROBE_TIMEOUT, startup: PROBE_TIMEOUT },
      signal,
    );
    if (ok) return { ok: false, text: `It answers at ${baud} baud; use --target '${target}'.` };
  }
  return {
    ok: false,
    text: `Nor does it answer at ${USUAL_BAUD_RATES.join(", ")} baud. Check TX and RX, and flow control.`,
  };
}
