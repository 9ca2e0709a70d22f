import type { Command } from "commander";
import { openService } from "../service/start.ts";
import { work } from "../service/work/worker.ts";
import { addWorkOptions, toServiceOptions, type WorkOptions } from "./service_options.ts";
import { interruption, print } from "./terminal.ts";

export function define(command: Command): void {
  addWorkOptions(command).action(async (options: WorkOptions) => {
    const shutdown = interruption();
    await using service = await openService(await toServiceOptions(options));
    print(`waiting for runs, up to ${options.concurrency} at once`);
    await work(service, options.concurrency, shutdown);
  });
}
