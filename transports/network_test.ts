import assert from "node:assert/strict";
import { listen, open } from "./open.ts";
import { bytes, fails, keepsContract, text, tidyTest } from "./test_support.ts";

for (const scheme of ["tcp", "udp"]) {
  tidyTest(`${scheme}: each peer gets a link that keeps the contract`, async () => {
    const listener = await listen(`${scheme}://127.0.0.1:0`);
    const pairs = [];
    for (const name of ["one", "two"]) {
      const near = await open(listener.uri);
      await near.write(bytes(name));
      const far = await listener.accept();
      assert.equal(text((await far.read()).bytes), name);
      pairs.push([near, far]);
    }
    for (const [near, far] of pairs) await keepsContract(near, far);
    await fails(listen(listener.uri), "busy", /port 0/);
    const waiting = fails(listener.accept(), "closed");
    await listener.close();
    await waiting;
    await fails(pairs[0][1].read(), "closed");
  });
}

async function vacant(scheme: string) {
  const listener = await listen(`${scheme}://127.0.0.1:0`);
  await listener.close();
  return listener.uri;
}

tidyTest("tcp: a vacant port is unreachable", async () => {
  await fails(open(await vacant("tcp")), "unreachable", /Nothing is listening/);
});

tidyTest("tcp: the peer's last bytes come before its end, and close ends a stuck write", async () => {
  const server = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const link = await open(`tcp://127.0.0.1:${server.addr.port}`);
  const socket = await server.accept();
  await socket.write(bytes("bye"));
  await socket.closeWrite();
  assert.equal(text((await link.read()).bytes), "bye");
  await fails(link.read(), "closed", /peer/);
  const stuck = fails(link.write(new Uint8Array(30 << 20)), "closed");
  await link.close();
  await stuck;
  socket.close();
  server.close();
});

tidyTest("tls: a handshake that nobody answers times out, or is given up", async () => {
  const listener = await listen("tcp://127.0.0.1:0");
  const uri = listener.uri.replace("tcp", "tls");
  await fails(open(uri, { timeout: 50 }), "unreachable", /within 50 ms/);
  const controller = new AbortController();
  setTimeout(() => controller.abort(new Error("enough")), 20);
  await assert.rejects(open(uri, { signal: controller.signal }), /enough/);
  await listener.close();
});

tidyTest("udp: a vacant port is unreachable until the device is there", async () => {
  const uri = await vacant("udp");
  const link = await open(uri);
  await fails(link.write(new Uint8Array(70_000)), "too-large");
  const listener = await listen(uri);
  await link.write(new Uint8Array(0));
  const far = await listener.accept();
  assert.equal((await far.read()).bytes.length, 0);
  await far.write(bytes("here"));
  assert.equal(text((await link.read()).bytes), "here");
  await Promise.all([link.close(), listener.close()]);
});

tidyTest("a listener closes when its signal aborts", async () => {
  const controller = new AbortController();
  const listener = await listen("tcp://127.0.0.1:0", { signal: controller.signal });
  controller.abort();
  await fails(listener.accept(), "closed");
  await listener.close();
});
