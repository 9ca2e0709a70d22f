import { SimulatedClock } from "../common/clock.ts";
import type { Environment } from "../common/endpoint.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { type Id, requirements } from "./requirements.ts";

export function environment(clock: SimulatedClock = new SimulatedClock()): Environment<Id> & { clock: SimulatedClock } {
  return { clock, random: seededRandom("spinel"), rules: new Rules(requirements) };
}
