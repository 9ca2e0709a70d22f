/** 4.4.2, 5.5.3.4, 5.5.3.5 and 5.9: loopback, fragments, credit and acknowledgement. */
import {
  Admin,
  BYTE_COUNT,
  INITIAL_CREDIT,
  LOOP_DATA,
  LOOPBACK_GATE,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { costOf, event, OVERHEAD } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import type { Context } from "../../../engine/mod.ts";
import type { Pipes } from "./driver.ts";
import { check, FRAGMENTS, type HostShape } from "./shape.ts";

type Setting = Context<HostShape>;

const grant = ({ host }: Setting, { own }: Pipes, bytes: number): Promise<void> =>
  host.tell(Admin.CREDIT, BYTE_COUNT.encode({ pipe: own, bytes }));

/** The credit that the host has spent on a pipe, once it has fallen quiet. */
async function spent({ host, settings }: Setting, { own }: Pipes): Promise<number> {
  await host.settle();
  return host.line.packets.filter(({ pipe }) => pipe === own).reduce((sum, p) => sum + costOf(p.fragment, settings), 0);
}

/** A session in which the host has used all its credit, and has `pending` more bytes to echo. */
async function exhausted(context: Setting, pending: number): Promise<Pipes> {
  const { host, settings, random, inconclusive } = context;
  const pipes = await host.open(LOOPBACK_GATE, 0x10, false);
  const data = random.bytes(INITIAL_CREDIT - 1 - Number(settings.creditCountsPipeByte));
  if (!await host.echo(pipes, data)) {
    inconclusive("The host does not use its first 64 bytes; check creditCountsPipeByte.");
  }
  if (pending > 0) await host.post(pipes, event(LOOP_DATA, random.bytes(pending - 1)));
  return pipes;
}

export const tests = [
  check("loopback/echo", "echoes what fits in one packet", "5.10.4.2/echo", async (context) => {
    const { host, see, random } = context;
    const pipes = await host.open(LOOPBACK_GATE);
    await grant(context, pipes, host.line.mtu);
    for (const length of [0, 1, 40, host.line.mtu - OVERHEAD - 1]) {
      const data = random.bytes(length);
      see(await host.echo(pipes, data), `the echo of ${length} bytes`).toBe(data);
    }
  }),

  check(
    "loopback/fragments",
    "joins fragments, and echoes several packets' worth",
    "4.4.2/reassembly",
    async (context) => {
      const { host, see, random } = context;
      const pipes = await host.open(LOOPBACK_GATE);
      await grant(context, pipes, host.line.mtu);
      const room = host.line.mtu - OVERHEAD;
      for (const [length, size] of [[room, room], [3 * room + 7, room], [9, 1]]) {
        const data = random.bytes(length);
        await host.post(pipes, event(LOOP_DATA, data), size);
        if (
          !see((await host.reply(pipes))?.data, `the echo of ${length} bytes in pieces of ${size}`).toBe(data)
        ) return;
      }
    },
    FRAGMENTS,
  ),

  check("loopback/mtu", "sends no packet longer than the MTU", "4.4.2/mtu", async (context) => {
    const { host, see, random, inconclusive } = context;
    const pipes = await host.open(LOOPBACK_GATE);
    await grant(context, pipes, 0xffff);
    if (!await host.echo(pipes, random.bytes(2 * host.line.mtu))) inconclusive("The host does not echo.");
    const longest = Math.max(...host.line.packets.map(({ fragment }) => OVERHEAD + fragment.length));
    see(longest, "the longest packet").toBeBetween(OVERHEAD, host.line.mtu);
  }, FRAGMENTS),

  check("credit/initial", "sends no more than 64 bytes until it is credited", "5.5.3.4/limit", async (context) => {
    const { host, see, random } = context;
    const pipes = await host.open(LOOPBACK_GATE, 0x10, false);
    const data = random.bytes(100);
    await host.post(pipes, event(LOOP_DATA, data));
    see(await spent(context, pipes), "the bytes sent at first").toBeBetween(0, INITIAL_CREDIT);
    await grant(context, pipes, 100);
    see((await host.reply(pipes))?.data, "the echo once credited").toBe(data);
  }),

  check("credit/used-up", "stops when its credit is used up", "6.2.4/stops", async (context) => {
    const pipes = await exhausted(context, 10);
    context.see(await spent(context, pipes), "the bytes sent").toBe(INITIAL_CREDIT);
    await grant(context, pipes, 20);
    context.see((await context.host.reply(pipes))?.data.length, "the length echoed once credited").toBe(9);
  }),

  check("credit/accumulates", "adds credits up", "5.5.3.4/accumulates", async (context) => {
    const pipes = await exhausted(context, 0);
    for (const bytes of [20, 20, 12]) await grant(context, pipes, bytes);
    const data = context.random.bytes(48);
    context.see(await context.host.echo(pipes, data), "the echo, which needs all three").toBe(data);
  }),

  check(
    "credit/repeated-bind",
    "keeps pipe and credit when a request is repeated",
    "5.5.3.2/repeat",
    async (context) => {
      const { host, see } = context;
      const pipes = await exhausted(context, 0);
      const [answer] = await host.bindAll([{ gate: LOOPBACK_GATE, pipe: pipes.own }]);
      see(answer?.pipe, "the pipe in the second answer").toBe(pipes.theirs);
      await host.post(pipes, event(LOOP_DATA, [1]));
      see(await spent(context, pipes), "the bytes sent").toBe(INITIAL_CREDIT);
    },
  ),

  check(
    "credit/acknowledged",
    "acknowledges exactly what it received",
    "5.5.3.5/counts",
    async ({ host, see, random }) => {
      const pipes = await host.open(LOOPBACK_GATE);
      for (const length of [49, 24, 3]) await host.echo(pipes, random.bytes(length));
      await host.acknowledged(pipes);
      await host.settle();
      see(pipes.acknowledged, "the sum of its acknowledgements").toBe(pipes.sent);
    },
  ),
];
