import assert from "node:assert/strict";
import { MemoryListener } from "./memory_listener.ts";

Deno.test("memory listener: a read over HTTP ends with its signal or with the link, and loses no request", async () => {
  const listener = new MemoryListener("http://memory.invalid", "http");
  const [server, wait] = [await listener.accept(), new AbortController()];
  const cancelled = server.read(wait.signal);
  wait.abort(new Error("enough"));
  await assert.rejects(cancelled, /enough/);
  await listener.dial().write(Uint8Array.of(1));
  await assert.rejects(server.read(wait.signal), /enough/);
  assert.deepEqual((await server.read()).bytes, Uint8Array.of(1));
  const orphaned = server.read(new AbortController().signal);
  await server.close();
  await assert.rejects(orphaned, { code: "closed" });
  await listener.close();
});
