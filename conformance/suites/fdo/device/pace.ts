/** Runs that take long, by the owner's doing or the device's. */
import { FIRST_TYPES, nameOf } from "../../../../reference/fdo/messages.ts";
import { TripCounter } from "../common/round_trips.ts";
import type { Visit } from "./driver.ts";
import { test } from "./shape.ts";

/** Twice the interval of keep-alives that 5.5.11 suggests. */
const LONG_SILENCE = 120_000;
/** Short of the time after which the reference owner forgets a run. */
const LONGEST_WAIT = 280_000;

/** An owner that has nothing to send, and for this many turns does not say that it is done. */
function dawdling(turns: number): Visit {
  return { maxRoundTrips: Infinity, alter: { body: { 69: (body) => ({ ...body, done: body.done && turns-- <= 0 }) } } };
}

export const tests = [
  test("service-info/round-trips", "ends a run that the owner draws out, within the limit of round trips", {
    covers: ["fdo/5.5.1/round-trips"],
    async run(context): Promise<void> {
      const { device, device: { host }, inconclusive } = context;
      await device.mustFinishServiceInfo(dawdling(2));
      await device.begin(await device.provision(), dawdling(Infinity));
      await host.must(61);
      const trips = new TripCounter(context);
      for (let drawnOut = false; !trips.exceeded();) {
        const request = await host.next();
        // A pause, a lost link or a hook's own time limit would look the same, so only an error shows that it gave up.
        if (!request || FIRST_TYPES.includes(request.type!)) {
          return inconclusive(`It broke off after ${trips.count} round trips, without an error message.`);
        }
        const { type } = await host.answer(request);
        if (request.type === 255) {
          const how = `with error ${host.error?.code}`;
          return drawnOut ? trips.ended(how) : inconclusive(`It ended the run ${how}, before any OwnerServiceInfo.`);
        }
        drawnOut ||= type === 69;
        if (type === 255) inconclusive(`Its ${nameOf(request.type)} had to be refused.`);
      }
    },
  }),
  test("service-info/keep-alives", "sends keep-alives during long work after IsDone", {
    covers: ["fdo/5.5.11/keep-alives"],
    async run({ device, device: { host }, clock, rules, prolong, inconclusive, notApplicable }): Promise<void> {
      await device.begin(await device.fresh());
      do await host.must(69); while (!host.run!.conversation.done);
      prolong({ ms: 2 * LONGEST_WAIT, messages: 0 });
      for (let keptAlive = false;; keptAlive = true) {
        const since = clock.now();
        const request = await host.next(LONGEST_WAIT) ?? inconclusive("It did not come to Done.");
        const silence = clock.now() - since;
        const { type } = await host.answer(request);
        if (type !== 69 && type !== 71) inconclusive(`After IsDone, its ${nameOf(request.type)} ended the run.`);
        if (type === 71 && !keptAlive && silence <= LONG_SILENCE) notApplicable("It has no long work after IsDone.");
        const message = `It was silent for ${Math.round(silence / 1000)} seconds after IsDone.`;
        if (rules.broken("fdo/5.5.11/keep-alives", silence > LONG_SILENCE, message) || type === 71) return;
      }
    },
  }),
];
