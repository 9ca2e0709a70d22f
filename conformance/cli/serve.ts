import type { Command } from "commander";
import { firstInvitation } from "../service/accounts.ts";
import { openService, openSite } from "../service/start.ts";
import { work } from "../service/work/worker.ts";
import { readFile } from "../engine/files.ts";
import { wholeNumber } from "./options.ts";
import { addWorkOptions, toServiceOptions, type WorkOptions } from "./service_options.ts";
import { interruption, print } from "./terminal.ts";

interface Options extends WorkOptions {
  host: string;
  port: number;
  url?: string;
  trustProxy?: boolean;
  tlsCert?: string;
  tlsKey?: string;
}

export function define(command: Command): void {
  command.option("--port <n>", "0 for any that is free", wholeNumber(0, 65535), 8080)
    .option("--host <address>", "where to listen", "127.0.0.1")
    .option("--url <origin>", "where users reach the service; beyond loopback it must be https")
    .option("--trust-proxy", "take each client's address from the last entry of X-Forwarded-For")
    .option("--tls-cert <pem>", "speak TLS with this certificate chain")
    .option("--tls-key <pem>", "its key, unless that is in the same file");
  addWorkOptions(command).action(serve);
}

async function serve(options: Options): Promise<void> {
  const { tlsCert, tlsKey = tlsCert } = options;
  const text = (path: string): string => new TextDecoder().decode(readFile(path, "The TLS file"));
  const tls = tlsCert === undefined ? undefined : { cert: text(tlsCert), key: text(tlsKey!) };
  const shutdown = interruption();
  await using service = await openService(await toServiceOptions(options));
  await using site = await openSite(service, { ...options, tls });
  const invitation = await firstInvitation(service);
  const firstStep = invitation ? [`Create the first administrator, once, at ${site.url}/join/${invitation}`] : [];
  print(`listening on ${site.local}`, ...firstStep);
  await work(service, options.concurrency, shutdown);
}
