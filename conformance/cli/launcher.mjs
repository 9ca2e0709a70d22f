#!/usr/bin/env node
// The installed `assay`: it runs the command under the Deno that this package depends on.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

const here = dirname(fileURLToPath(import.meta.url));

/** Deno's own program comes in a package for this platform. Its wrapper would not pass signals on. */
function denoCommand() {
  const wrapper = createRequire(import.meta.url).resolve("deno/bin.cjs");
  const platform = `${process.platform}-${process.arch}${process.platform === "linux" ? "-glibc" : ""}`;
  try {
    const folder = dirname(createRequire(wrapper).resolve(`@deno/${platform}/package.json`));
    const program = join(folder, process.platform === "win32" ? "deno.exe" : "deno");
    if (existsSync(program)) return [program];
  } catch {
    // The wrapper says what is missing.
  }
  return [process.execPath, wrapper];
}

const [program, ...first] = denoCommand();
const args = ["run", "-A", "--quiet", "--config", join(here, "../../deno.json"), join(here, "main.ts")];
const child = spawn(program, [...first, ...args, ...process.argv.slice(2)], { stdio: "inherit" });
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
child.on("error", (error) => {
  console.error(`assay: Deno could not be started (${error.message}); install the package again.`);
  process.exit(3);
});
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
