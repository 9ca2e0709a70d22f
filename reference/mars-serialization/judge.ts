/** The rules on one command. Those on one response are in `readResponse`. */
import type { Rules } from "../common/rules.ts";
import type { Command } from "./messages.ts";
import type { Id } from "./requirements.ts";

export type Reporter = Pick<Rules<Id>, "broken">;

/** The rules that `judgeCommand` holds a host to. */
export const HOST_RULES: readonly Id[] = [
  "mars-serialization/3/cbor",
  "mars-serialization/3/deterministic",
  "mars-serialization/3.1.1/array",
  "mars-serialization/3.1.1/count",
  "mars-serialization/3.1.2/unsigned",
  "mars-serialization/3.1.3/selection",
  "mars-serialization/3.1.4/bytes",
  "mars-serialization/3.1.5/boolean",
  "mars-serialization/3.2/command-code",
  "mars-serialization/A/parameter-size",
  "mars-serialization/A/parameter-range",
];

export function judgeCommand({ defects }: Command, rules: Reporter): void {
  for (const id of HOST_RULES) {
    const defect = defects.find(({ sender }) => sender === id);
    rules.broken(id, !!defect, { message: defect?.message, offset: defect?.offset });
  }
}
