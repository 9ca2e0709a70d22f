import assert from "node:assert/strict";
import { memoryPair } from "../../../transports/memory.ts";
import { concat } from "../../common/bytes.ts";
import { about, command } from "../frame.ts";
import { ECHO_REQUEST, encodeEcho } from "../icmp.ts";
import { NEIGHBOUR } from "../ncp/air.ts";
import { serveNcp } from "../ncp/serve.ts";
import { Role, Status } from "../numbers.ts";
import { environment } from "../test_support.ts";
import { findBitRate } from "./bit_rate.ts";
import { Host } from "./host.ts";

function session(name, options, body) {
  Deno.test(name, async () => {
    const env = environment();
    const [near, far] = memoryPair();
    const served = serveNcp(far, environment(env.clock), options);
    const host = Host.over(near, env, options);
    const updates = [];
    host.onUpdate = (frame) => updates.push(frame);
    await env.clock.run(async () => {
      await host.start();
      await body(host, updates, env.clock);
      await near.close();
      await Promise.all([served, host.closed]);
    });
  });
}

async function bringUp(host, clock) {
  await host.set("NET_IF_UP", true);
  await host.set("NET_STACK_UP", true);
  await clock.sleep(200);
}

for (const framing of ["hdlc", "spi"]) {
  session(`a host joins, saves, resets and rejoins over ${framing}`, { framing }, async (host, _updates, clock) => {
    await host.set("PHY_CHAN", NEIGHBOUR.channel);
    await host.set("MAC_15_4_PANID", NEIGHBOUR.panId);
    await host.request(command("NET_SAVE"));
    assert.equal(await host.reset(), Status.RESET_SOFTWARE);
    assert.deepEqual(await host.get("MAC_15_4_PANID"), [0xffff]);
    await host.request(command("NET_RECALL"));
    await bringUp(host, clock);
    assert.deepEqual(await host.get("NET_ROLE"), [Role.CHILD]);
    assert.deepEqual(await host.get("THREAD_PARENT"), [NEIGHBOUR.address, NEIGHBOUR.rloc16]);
  });
}

session("packets beyond the NCP's buffers go through the host and arrive", {}, async (host, updates, clock) => {
  await bringUp(host, clock);
  const [own] = await host.get("IPV6_ML_ADDR");
  const echo = (index) =>
    encodeEcho({ type: ECHO_REQUEST, source: own, destination: own, body: concat([0, 0, 0, index]) });
  for (let index = 0; index < 6; index++) await host.set("STREAM_NET", echo(index));
  await clock.sleep(200);
  const arrived = updates.filter(({ property }) => property?.name === "STREAM_NET");
  assert.deepEqual(arrived.map(({ values }) => values[0]), [0, 1, 2, 3, 4, 5].map(echo));
});

session("an RCP has no network, and the host names the status", { rcp: true }, async (host) => {
  assert.equal(host.edition.name, "openthread-4.3");
  await assert.rejects(host.request(about("GET", "NET_ROLE")), { status: Status.PROP_NOT_FOUND });
});

Deno.test("the hunt stops at the bit rate at which the NCP answers", async () => {
  const env = environment();
  const tried = [];
  const openAt = (bitRate) => {
    const [near, far] = memoryPair();
    tried.push(bitRate);
    if (bitRate === 230400) serveNcp(far, environment(env.clock));
    return Promise.resolve(near);
  };
  assert.equal(await env.clock.run(() => findBitRate(openAt, env)), 230400);
  assert.deepEqual(tried, [115200, 230400]);
});
