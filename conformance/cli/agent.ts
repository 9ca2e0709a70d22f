import type { Command } from "commander";
import { logToConsole } from "../service/service.ts";
import { readAgentConfig, runAgent } from "../service/work/agent.ts";
import { interruption, print } from "./terminal.ts";

export function define(command: Command): void {
  command.option("--config <file>", "the service's URL and the devices on this bench", "agent.toml")
    .action(async ({ config: path }: { config: string }) => {
      const config = await readAgentConfig(path);
      await runAgent(config, logToConsole, interruption(), () => print(`connected to ${config.service}`));
    });
}
