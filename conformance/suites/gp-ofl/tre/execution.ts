/** 8.1.1 and 8.4: which firmware runs. Only the platform can start one, so a hook does. */
import { z } from "zod";
import { flip } from "../../../../reference/common/bytes.ts";
import { formatUuid } from "../../../../reference/common/uuid.ts";
import { Op } from "../../../../reference/gp-ofl/descriptors.ts";
import { hookReport } from "../../../engine/mod.ts";
import type { Names } from "./driver.ts";
import { check, LOCKED } from "./shape.ts";
import type { Setting } from "./steps.ts";

const EXECUTE = { hooks: ["execute"] };
const Outcome = z.object({ ran: z.boolean() });

export async function runs(context: Setting, { UUID_I }: Names): Promise<boolean> {
  return (await hookReport(context, "execute", Outcome, { firmware: formatUuid(UUID_I) })).ran;
}

/** The text only permits an enabled firmware to run, so one that does not breaks no rule. */
export async function installRunning(context: Setting): Promise<Names> {
  const names = await context.tre.install();
  if (await runs(context, names)) return names;
  return context.inconclusive('An enabled firmware did not run; check the setting firmware and the hook "execute".');
}

export const tests = [
  check("execution/unloaded", "runs no firmware whose load did not finish", "8.1.1/only-loaded", async (context) => {
    const { tre, see, inconclusive } = context;
    for (const what of ["a wrong check", "a last segment that never came"]) {
      const names = tre.names();
      const image = tre.image(names);
      const last = image.segments.at(-1)!.descriptor;
      // Only the check is wrong, so that a chip which writes before it checks holds a firmware that works.
      if (what === "a wrong check") last.H_SEG = flip(last.H_SEG);
      const parameters = await tre.bind(image);
      if (what !== "a wrong check") parameters.loadSegments.pop();
      if (await tre.gate.load(parameters) && what === "a wrong check") inconclusive("It takes a damaged image.");
      if (!see(await runs(context, names), `it runs the firmware of an image with ${what}`).toBe(false)) return;
    }
    await installRunning(context);
  }, EXECUTE),

  check("execution/disabled", "runs no firmware that is disabled", "8.4.4/runs", async (context) => {
    const { tre, see, inconclusive } = context;
    const names = await installRunning(context);
    await tre.load(tre.order(names, Op.disable));
    if ((await tre.status(names))?.enabled !== false) inconclusive("It does not disable the firmware.");
    see(await runs(context, names), "it runs the disabled firmware").toBe(false);
  }, EXECUTE),

  check("execution/loader-disabled", "runs no firmware while it is disabled itself", "8.4.4/runs", async (context) => {
    const { tre, see, defer, inconclusive } = context;
    const names = await installRunning(context);
    defer(() => tre.load(tre.order(tre.names(), Op.enableLoader)));
    await tre.load(tre.order(tre.names(), Op.disableLoader));
    if ((await tre.read("OFL_STATE"))[0] !== 2) inconclusive("It does not disable the loader.");
    see(await runs(context, names), "it runs an enabled firmware").toBe(false);
  }, { ...LOCKED, ...EXECUTE }),
];
