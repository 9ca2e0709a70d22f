import type { Parameters } from "../../../../reference/gp-ofl/image.ts";
import { DEFAULT_READINGS, OTHER_READINGS, type Readings } from "../../../../reference/gp-ofl/readings.ts";
import type { Context, See } from "../../../engine/mod.ts";
import type { Names } from "./driver.ts";
import type { TreShape } from "./shape.ts";

export type Setting = Context<TreShape> & { see: See };

/** Each wrong image is refused and leaves nothing. Then the right one loads, so the refusals were for a reason. */
export async function refuses(
  { tre, see }: Setting,
  wrongs: Record<string, (names: Names) => Promise<Parameters>>,
): Promise<void> {
  const names = tre.names();
  for (const [what, make] of Object.entries(wrongs)) {
    const refused = see(await tre.gate.load(await make(names)), `it takes an image with ${what}`).toBe(false);
    if (!see(await tre.status(names), `the firmware that ${what} leaves`).toBe(undefined) || !refused) return;
  }
  await tre.install();
}

/**
 * Whether the chip takes a valid image that depends on readings which the first load did not try. Where it takes the
 * image only under other choices, the test is inconclusive and names them.
 */
export async function takesUnder(
  { settings, inconclusive }: Setting,
  doubtful: (keyof Readings)[],
  attempt: (readings: Readings) => Promise<boolean>,
): Promise<boolean> {
  for (let choice = 0; choice < 2 ** doubtful.length; choice++) {
    const changed = doubtful.filter((_, index) => choice >> index & 1);
    const other = (name: keyof Readings): unknown =>
      (settings[name] === DEFAULT_READINGS[name] ? OTHER_READINGS : DEFAULT_READINGS)[name];
    if (!await attempt({ ...settings, ...Object.fromEntries(changed.map((name) => [name, other(name)])) })) continue;
    if (changed.length > 0) inconclusive(`The chip reads the text another way; change ${changed.join(" and ")}.`);
    return true;
  }
  return false;
}
