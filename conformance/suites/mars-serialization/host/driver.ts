import { Mars, simulatorSeed } from "../../../../reference/mars-serialization/device.ts";
import { judgeCommand } from "../../../../reference/mars-serialization/judge.ts";
import { type Command, readCommand } from "../../../../reference/mars-serialization/messages.ts";
import { PROFILES } from "../../../../reference/mars-serialization/profiles.ts";
import type { Session } from "../../../engine/mod.ts";
import { framer } from "../common.ts";
import type { HostShape } from "./shape.ts";

/** A host that never stops is followed this far. */
const MAX_COMMANDS = 300;

type Change = (command: Command, response: Uint8Array) => Uint8Array | Promise<Uint8Array>;

/** Plays a MARS, and judges each command. */
export class HostDriver {
  constructor(private readonly session: Session<HostShape>) {
    session.wire.framer = framer;
  }

  /** Answers until the host falls silent, and gives its commands. */
  async serve(change?: Change): Promise<Command[]> {
    const { wire, rules, settings } = this.session;
    const profile = PROFILES[settings.profile];
    const mars = new Mars({ profile, seed: simulatorSeed(profile) });
    const commands: Command[] = [];
    let message = await wire.receive({ what: "the first command" }) as { bytes: Uint8Array } | undefined;
    while (message && commands.length < MAX_COMMANDS) {
      const command = readCommand(message.bytes, profile.capabilities);
      commands.push(command);
      judgeCommand(command, rules);
      const response = mars.execute(message.bytes);
      await wire.send(await change?.(command, response) ?? response);
      message = await wire.poll({ timeout: settings.patience, closing: true });
    }
    return commands;
  }
}
