/** The limit of 5.5.1, which shows only when one side draws TO2 out until the other gives up. */
import { z } from "zod";
import { MAX_ROUND_TRIPS } from "../../../../reference/fdo/run.ts";
import type { FdoSession } from "./shape.ts";

/** Low, so that a simulator's test is quick. */
export const SIMULATED_ROUND_TRIPS = 300;

export const roundTripSettings = {
  roundTripLimit: z.int().min(100).max(MAX_ROUND_TRIPS).default(MAX_ROUND_TRIPS).meta({
    description: "The round trips within which it ends TO2: the million of 5.5.1, or a lower limit that you claim.",
    reading: true,
  }),
  roundTripSeconds: z.number().positive().max(14 * 24 * 3600).default(10).describe(
    "Seconds that the test of that limit may take. A million round trips take from minutes to days.",
  ),
};

type Settings = z.infer<z.ZodObject<typeof roundTripSettings>>;

/** Counts the round trips of one run, against the limit and against the time that the profile grants. */
export class TripCounter {
  count = 0;
  readonly #began: number;

  constructor(private readonly session: FdoSession & { settings: Settings }) {
    const { prolong, clock, settings } = session;
    prolong({ ms: 1000 * settings.roundTripSeconds, messages: 2 * settings.roundTripLimit });
    this.#began = clock.now();
  }

  /** The peer has taken part in one more. True where that is one too many; the test is skipped where time is up. */
  exceeded(): boolean {
    const { clock, rules, skip, settings: { roundTripLimit: limit, roundTripSeconds } } = this.session;
    if (++this.count > limit) {
      const whose = limit < MAX_ROUND_TRIPS ? "that the profile claims" : "of 5.5.1";
      return rules.broken("fdo/5.5.1/round-trips", true, `It went on past the ${limit} round trips ${whose}.`);
    }
    const seconds = (clock.now() - this.#began) / 1000;
    if (seconds <= roundTripSeconds) return false;
    const needed = Math.ceil(1.5 * seconds * limit / this.count);
    return skip(
      `It was still going after ${this.count} round trips. To go on to ${limit}, set roundTripSeconds to about ${needed}.`,
    );
  }

  /** `how` completes "It ended the run …". */
  ended(how: string): void {
    this.session.rules.broken("fdo/5.5.1/round-trips", false);
    this.session.note(`After ${this.count} round trips, it ended the run ${how}.`);
  }
}
