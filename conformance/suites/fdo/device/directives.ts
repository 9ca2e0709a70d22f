/** RendezvousInfo and redirects. Every directive leads to Assay, so RVBypass is what tells two of them apart. */
import { ERROR_CODES, nameOf } from "../../../../reference/fdo/messages.ts";
import type { Directive } from "../../../../reference/fdo/rendezvous_info.ts";
import type { Envelope } from "../../../../reference/fdo/wire.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { type Onboarding, overHttp, PROMPTLY, test } from "./shape.ts";

const takesBypass: Test<Onboarding>["applies"] = ({ settings }) =>
  settings.bypass || "The profile says that it does not follow RVBypass.";

/** How often a device may repeat a message before it moves on. */
const MAX_RETRIES = 5;

/** A device may skip a directive that repeats one that has failed (3.7), so the second differs wherever it can. */
function twoWays({ settings: { bypass } }: Context<Onboarding>, first: Directive = {}): Directive[] {
  return [first, bypass ? { bypass } : {}];
}

const REPEATED = "It did not come back, and without RVBypass its second directive only repeats the first.";

/** Answers the device's first message, and gives its second. */
async function afterFirst(
  { device, device: { host }, inconclusive }: Context<Onboarding>,
  answer?: Envelope,
): Promise<Envelope | undefined> {
  const first = await host.next() ?? inconclusive("The device sent nothing.");
  await host.answer(first, answer ?? device.error(first.type, ERROR_CODES.notFound));
  return await host.next(PROMPTLY);
}

const redirect = (location: string): Envelope => ({ body: new Uint8Array(0), status: 307, location });

export const tests = [
  test("directives/bypass", "goes straight to the owner when told to bypass", {
    covers: ["fdo/3.7.1/bypass"],
    applies: takesBypass,
    async run({ device, device: { host }, expect, rules }): Promise<void> {
      await device.begin(await device.initialise([{ bypass: true }]));
      const failure = await device.reach(66);
      if (expect("fdo/3.7.1/bypass", host.exchanges.at(0)?.request.type, "its first message", nameOf).toBe(60)) {
        rules.broken("fdo/3.7.1/bypass", failure !== undefined, failure);
      }
    },
  }),
  test("directives/owner-only", "skips a directive that is for the owner", {
    covers: ["fdo/3.7/owner-only"],
    applies: takesBypass,
    async run({ device, device: { host }, expect, inconclusive }): Promise<void> {
      await device.begin(await device.initialise([{ ownerOnly: true }, { bypass: true }]));
      await device.reach(60);
      const { request } = host.exchanges.at(0) ?? inconclusive("The device sent nothing.");
      expect("fdo/3.7/owner-only", request.type, "its first message", nameOf).toBe(60);
    },
  }),
  test("directives/next", "tries the next directive when one fails", {
    covers: ["fdo/3.7/next-directive"],
    async run(context): Promise<void> {
      const { device, device: { host }, settings: { bypass }, expect, inconclusive } = context;
      await device.begin(await device.initialise(twoWays(context)));
      let next = await afterFirst(context);
      if (!next && !bypass) inconclusive(REPEATED);
      for (let retries = 0; bypass && next?.type === 30 && retries < MAX_RETRIES; retries++) {
        await host.answer(next, device.error(30, ERROR_CODES.notFound));
        next = await host.next(PROMPTLY);
      }
      expect("fdo/3.7/next-directive", next?.type, "its message after error 6", nameOf).toBe(bypass ? 60 : 30);
    },
  }),
  test("directives/delay", "waits as long as a directive says", {
    covers: ["fdo/3.7/delay"],
    async run(context): Promise<void> {
      const { device, device: { host }, expect, clock, inconclusive } = context;
      await device.begin(await device.initialise(twoWays(context, { delay: 1 })));
      const first = await host.next() ?? inconclusive("The device sent nothing.");
      const refused = clock.now();
      await host.answer(first, device.error(first.type, ERROR_CODES.notFound));
      if (!await host.next(PROMPTLY)) inconclusive("It did not try the next directive.");
      // The device's own work adds to the wait, so only its lower end can be judged.
      expect("fdo/3.7/delay", Math.round(clock.now() - refused), "milliseconds waited for a delay of 1 second")
        .toBeBetween(740, PROMPTLY + 5000);
    },
  }),
  test("to1/redirect", "follows a redirect of HelloRV", {
    covers: ["fdo/5.4.1/redirect"],
    applies: overHttp,
    async run(context): Promise<void> {
      const { device, expect } = context;
      await device.begin(await device.initialise());
      const path = "/elsewhere/fdo/101/msg/30";
      expect(
        "fdo/5.4.1/redirect",
        (await afterFirst(context, redirect(new URL(path, device.uri).href)))?.path,
        "the path of its next request",
      ).toBe(path);
    },
  }),
  test("to1/dead-redirect", "goes on when a redirect leads to no rendezvous server", {
    covers: ["fdo/5.4.1/keeps-trying"],
    applies: overHttp,
    async run(context): Promise<void> {
      const { device, device: { host }, settings, expect, inconclusive } = context;
      await device.begin(await device.initialise(twoWays(context)));
      let next = await afterFirst(context, redirect(new URL("/gone/fdo/101/msg/30", device.uri).href));
      for (let turn = 0; turn < MAX_RETRIES && (next?.path?.startsWith("/gone/") || next?.type === 255); turn++) {
        await host.answer(next, { body: new Uint8Array(0), status: 404 });
        next = await host.next(PROMPTLY);
      }
      if (!next && !settings.bypass) inconclusive(REPEATED);
      expect("fdo/5.4.1/keeps-trying", next?.type, "its next message", nameOf).toBeOneOf([30, 60]);
    },
  }),
];
