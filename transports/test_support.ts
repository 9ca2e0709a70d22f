/** Shared by the transports' tests. */
import assert from "node:assert/strict";
import { type Link, LinkError, type LinkErrorCode } from "./link.ts";

export const bytes = (text: string): Uint8Array => new TextEncoder().encode(text);
export const text = (bytes: Uint8Array): string => new TextDecoder().decode(bytes);
export { pause } from "./time.ts";

/** A test that fails if it leaves an operation, a timer or a resource behind. */
export function tidyTest(name: string, fn: () => void | Promise<void>, ignore: boolean = false): void {
  Deno.test({ name, fn, ignore, sanitizeOps: true, sanitizeResources: true });
}

export function fails(promise: Promise<unknown>, code: LinkErrorCode, message: RegExp = /./): Promise<void> {
  return assert.rejects(promise, (error) => {
    assert.ok(error instanceof LinkError, String(error));
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    return true;
  });
}

export async function readExactly(link: Link, length: number): Promise<Uint8Array> {
  const whole = new Uint8Array(length);
  for (let at = 0; at < length;) {
    const { bytes } = await link.read();
    whole.set(bytes, at);
    at += bytes.length;
  }
  return whole;
}

/** Checks what link.ts promises of two joined links, and closes the first. */
export async function keepsContract(near: Link, far: Link): Promise<void> {
  const every = Uint8Array.from({ length: 256 }, (_, i) => i);
  const controller = new AbortController();
  const cancelled = far.read(controller.signal);
  controller.abort(new Error("enough"));
  await assert.rejects(cancelled, /enough/);
  await near.write(every);
  assert.deepEqual(await readExactly(far, 256), every);
  await far.write(every);
  assert.deepEqual(await readExactly(near, 256), every);
  if (near.kind === "stream") {
    const large = Uint8Array.from({ length: 300_000 }, (_, i) => i % 251);
    const halves = [near.write(large.subarray(0, 150_000)), near.write(large.subarray(150_000))];
    assert.deepEqual(await readExactly(far, large.length), large);
    await Promise.all(halves);
  }
  const pending = fails(near.read(), "closed");
  await Promise.all([near.close(), near.close(), pending]);
  await fails(near.write(every), "closed");
}
