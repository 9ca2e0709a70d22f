import assert from "node:assert/strict";
import { serveHttp } from "./http.ts";
import { MAX_MESSAGE_BYTES } from "./link.ts";
import { listen, open } from "./open.ts";
import { bytes, fails, pause, text, tidyTest } from "./test_support.ts";

const none = new Uint8Array(0);

tidyTest("http: paths are relative to the URI, lengths are given, and redirects are not followed", async () => {
  const listener = await listen("http://127.0.0.1:0/tam");
  assert.match(listener.uri, /:[1-9]\d+\/tam$/);
  const client = await open(listener.uri.replace("//", "//me:p%40ss@"));
  const server = await listener.accept();
  for (const [path, body] of [["", ""], ["/a?b=1", "hello"]]) {
    await client.write(bytes(body), { method: "POST", path, headers: { "transfer-encoding": "chunked" } });
    const { bytes: got, http } = await server.read();
    assert.deepEqual([text(got), http?.method, http?.path], [body, "POST", path]);
    assert.equal(http?.headers?.["content-length"], String(body.length));
    assert.equal(http?.headers?.["transfer-encoding"], undefined);
    assert.equal(http?.headers?.authorization, `Basic ${btoa("me:p@ss")}`);
    await server.write(bytes("moved"), { status: 302, headers: { location: "/tam/other" } });
    const reply = await client.read();
    assert.deepEqual([text(reply.bytes), reply.http?.status], ["moved", 302]);
  }
  await client.write(none, { path: "/../elsewhere" });
  assert.equal((await client.read()).http?.status, 404);
  await Promise.all([client.close(), listener.close()]);
});

tidyTest("http: responses come in the order of their requests, and a handler's error is a 500", async () => {
  const server = await serveHttp("http://127.0.0.1:0", async (request) => {
    if (text(request.bytes) === "bad") throw new Error("bad");
    await pause(Number(text(request.bytes)));
    return { bytes: request.bytes };
  });
  const client = await open(server.uri);
  for (const body of ["40", "0", "bad"]) await client.write(bytes(body));
  assert.equal(text((await client.read()).bytes), "40");
  assert.equal(text((await client.read()).bytes), "0");
  assert.equal((await client.read()).http?.status, 500);
  await server.close();
  await client.write(none);
  await assert.rejects(client.read(), { name: "LinkError" });
  await client.write(none);
  await fails(client.read(), "unreachable");
  await client.close();
});

tidyTest(
  "http: a closed link answers 503, a request waits for the next, and no answer goes to the wrong client",
  async () => {
    const listener = await listen("http://127.0.0.1:0");
    const [client, leaver] = [await open(listener.uri), await open(listener.uri)];
    const first = await listener.accept();
    await client.write(bytes("one"));
    await first.read();
    await first.close();
    assert.equal((await client.read()).http?.status, 503);
    await leaver.write(bytes("abandoned"));
    await pause(100);
    await leaver.close();
    await pause(100);
    await client.write(bytes("two"));
    await pause(20);
    const second = await listener.accept();
    for (let request = ""; request !== "two";) {
      request = text((await second.read()).bytes);
      await second.write(bytes(`for ${request}`));
    }
    assert.equal(text((await client.read()).bytes), "for two");
    await listener.close();
    await client.close();
  },
);

tidyTest("http: a body past the limit is refused", async () => {
  const server = await serveHttp(
    "http://127.0.0.1:0",
    () => Promise.resolve({ bytes: new Uint8Array(MAX_MESSAGE_BYTES + 1) }),
  );
  const client = await open(server.uri);
  await client.write(none);
  await fails(client.read(), "too-large");
  await Promise.all([client.close(), server.close()]);
});

tidyTest("http: closing drops a client that never finishes its request", async () => {
  const listener = await listen("http://127.0.0.1:0");
  const raw = await open(listener.uri.replace("http", "tcp"));
  await raw.write(bytes("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf"));
  await pause(30);
  await listener.close();
  assert.match(text((await raw.read()).bytes), /^HTTP\/1.1 503/);
  await raw.close();
});
