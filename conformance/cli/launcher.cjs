#!/usr/bin/env node
// The installed `assay`: it runs the command under the Deno that this package depends on.
// It is CommonJS, which Node starts sooner than a module.
const { spawn } = require("node:child_process");
const { existsSync } = require("node:fs");
const { createRequire } = require("node:module");
const { constants } = require("node:os");
const { dirname, join } = require("node:path");
const process = require("node:process");

/** Deno's own program comes in a package for this platform. Its wrapper would not pass signals on. */
function denoCommand() {
  const wrapper = require.resolve("deno/bin.cjs");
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
const args = ["run", "-A", "--quiet", "--config", join(__dirname, "../../deno.json"), join(__dirname, "main.ts")];
const child = spawn(program, [...first, ...args, ...process.argv.slice(2)], { stdio: "inherit" });
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
child.on("error", (error) => {
  console.error(`assay: Deno could not be started (${error.message}); install the package again.`);
  process.exit(3);
});
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
