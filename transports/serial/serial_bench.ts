import { open } from "../open.ts";
import { openBareLoop, startEcho } from "./bench_support.ts";

const COUNT = 200;
const message = new Uint8Array(16).fill(0x55);
// The echo ends when this process does.
const echo = await startEcho();

Deno.bench(`bare FFI loop, ${COUNT} round trips`, { group: "pty", baseline: true }, (bench) => {
  const bare = openBareLoop(echo.path);
  bench.start();
  bare.roundTrips(message, COUNT);
  bench.end();
  bare.close();
});

Deno.bench(`serial link, ${COUNT} round trips`, { group: "pty" }, async (bench) => {
  const link = await open(echo.uri);
  const { signal } = new AbortController();
  bench.start();
  for (let i = 0; i < COUNT; i++) {
    await link.write(message);
    for (let left = message.length; left > 0;) left -= (await link.read(signal)).bytes.length;
  }
  bench.end();
  await link.close();
});
