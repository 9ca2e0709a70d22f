/** 3.10 and 5.5.3: making and ending pipe sessions. */
import { randomUuid } from "../../../../reference/common/uuid.ts";
import {
  Admin,
  CONTROLLER,
  IDENTITY_GATE,
  isDynamic,
  LinkEvent,
  LOOP_DATA,
  LOOPBACK_GATE,
  Pipe,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { encodePacket, event, OVERHEAD } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { AS_ROUTER, check } from "./shape.ts";

const DATA = Uint8Array.of(0xde, 0xad, 0x7e);
const CORE = [{ gate: IDENTITY_GATE, pipe: 0x10 }, { gate: LOOPBACK_GATE, pipe: 0x11 }];

export const tests = [
  check("bind/answer", "answers a request once", "5.5.3.2/answer", async ({ host, see, settings }) => {
    see((await host.bindAll([CORE[1]])).map(({ gate }) => gate), "the gates answered").toBe([LOOPBACK_GATE]);
    const again = await host.hear(Admin.BIND, settings.patience);
    see(again?.data.subarray(0, 16), "a further answer").notToBe(LOOPBACK_GATE);
  }),

  check("bind/core-gates", "has the identity and loopback gates", "5.1/gates", async ({ host, see }) => {
    see((await host.bindAll(CORE)).map(({ pipe }) => pipe !== Pipe.REJECTED), "each is bound").toBe([true, true]);
  }),

  check("bind/unique", "gives two sessions two pipes", "5.5.1/unique-pipes", async ({ host, see }) => {
    see((await host.open(IDENTITY_GATE)).theirs, "the first pipe").notToBe(
      (await host.open(LOOPBACK_GATE, 0x11)).theirs,
    );
  }),

  check(
    "bind/order",
    "pairs two requests for one gate in order",
    "5.5.3.2/order",
    async ({ host, see, notApplicable }) => {
      const answers = await host.bindAll([0x31, 0x30].map((pipe) => ({ gate: LOOPBACK_GATE, pipe })));
      if (answers.filter(({ pipe }) => isDynamic(pipe)).length < 2) {
        notApplicable(
          "The gate takes one session at a time.",
        );
      }
      for (const [index, own] of [0x31, 0x30].entries()) {
        see(await host.echo(host.track(own, answers[index].pipe), DATA), `the echo on pipe ${own}`).toBe(DATA);
      }
    },
  ),

  check("bind/any-pipe", "sends on the first and the last dynamic pipe", "2/pipes", async ({ host, see }) => {
    for (const own of [Pipe.FIRST, Pipe.LAST]) {
      see(await host.echo(await host.open(LOOPBACK_GATE, own), DATA), `the echo on pipe ${own}`).toBe(DATA);
      await host.tell(Admin.UNBIND, [own]);
    }
  }),

  check(
    "bind/unknown-gate",
    "gives no pipe to a gate that it lacks",
    "5.5.3.2/reject",
    async ({ host, see, random, settings }) => {
      await host.open(LOOPBACK_GATE);
      const [answer] = await host.bindAll([{ gate: randomUuid(random), pipe: 0x11 }], settings.patience);
      see(answer?.pipe, "the pipe").toBeOneOf([Pipe.REJECTED, undefined!]);
    },
  ),

  check("bind/empty", "ignores an empty request", "5.5.3.2/empty", async ({ host, see, settings }) => {
    const pipes = await host.open(LOOPBACK_GATE);
    await host.tell(Admin.BIND);
    see(await host.echo(pipes, DATA), "the echo afterward").toBe(DATA);
    see((await host.hear(Admin.BIND, settings.patience))?.data, "the answer").notToBe(new Uint8Array(0));
  }),

  check("unbind/ends", "ends a session that is unbound", "5.5.3.3/unbind", async ({ host, see }) => {
    const pipes = await host.open(LOOPBACK_GATE);
    see(await host.echo(pipes, DATA), "the echo before").toBe(DATA);
    await host.tell(Admin.UNBIND, [pipes.own, pipes.own]);
    see(await host.stillEchoes(pipes), "it echoes afterward").toBe(false);
  }),

  check("unbind/unknown", "is not disturbed by unbinding another pipe", "5.5.3.3/unknown", async ({ host, see }) => {
    const pipes = await host.open(LOOPBACK_GATE, 0x55);
    // The pipe to name is the sender's, so the host's own number names nothing.
    await host.tell(Admin.UNBIND, [0x56, pipes.theirs].filter((pipe) => pipe !== pipes.own));
    see(await host.echo(pipes, DATA), "the echo").toBe(DATA);
  }),

  check("unbind/all", "ends all sessions when told that they are closed", "3.10.3/closed", async ({ host, see }) => {
    const pipes = await host.open(LOOPBACK_GATE);
    see(await host.echo(pipes, DATA), "the echo before").toBe(DATA);
    await host.tell(Admin.ALL_PIPE_SESSIONS_CLOSED);
    see(await host.stillEchoes(pipes), "it echoes afterward").toBe(false);
  }),

  check(
    "unbind/routing-error",
    "ends all sessions after a routing error",
    "3.10.3/link-events",
    async ({ host, see, settings, inconclusive }) => {
      for (const error of [LinkEvent.HOST_ACCESS_DENIED, LinkEvent.HOST_NOT_REACHABLE]) {
        const pipes = await host.open(LOOPBACK_GATE, error);
        see(await host.echo(pipes, DATA), "the echo before").toBe(DATA);
        const lost = host.line.packets.findLast(({ pipe }) => pipe === pipes.own) ??
          inconclusive("It sent nothing on the pipe.");
        await host.send(Pipe.LINK, event(error, encodePacket(lost, settings).subarray(0, OVERHEAD)), CONTROLLER);
        see(await host.stillEchoes(pipes), `it echoes after the event ${error}`).toBe(false);
      }
    },
    AS_ROUTER,
  ),

  check(
    "unbind/deregistered",
    "ends all sessions with a host that has deregistered",
    "3.10.3/deregistered",
    async ({ host, see, notApplicable }) => {
      await host.send(Pipe.LINK, event(LinkEvent.HOST_REGISTERED, [host.peer]), CONTROLLER);
      const pipes = await host.open(LOOPBACK_GATE);
      see(await host.echo(pipes, DATA), "the echo before").toBe(DATA);
      await host.settle();
      const id = host.listedPeer ?? notApplicable("It does not read the host list, so it cannot tell who has left.");
      await host.send(Pipe.LINK, event(LinkEvent.HOST_DEREGISTERED, id), CONTROLLER);
      see(await host.stillEchoes(pipes), "it echoes afterward").toBe(false);
    },
    AS_ROUTER,
  ),

  check("pipes/unbound", "delivers nothing from an unbound pipe", "3.10.2/unbound", async ({ host, see }) => {
    const pipes = await host.open(LOOPBACK_GATE);
    see(await host.echo(pipes, DATA), "the echo on the bound pipe").toBe(DATA);
    for (const theirs of [pipes.theirs === 0x60 ? 0x61 : 0x60, Pipe.REJECTED]) {
      see(await host.stillEchoes({ ...pipes, theirs }), `pipe ${theirs} echoes`).toBe(false);
    }
  }),

  check("pipes/per-peer", "keeps a session for the host that made it", "3.10.2/per-peer", async ({ host, see }) => {
    const pipes = await host.open(LOOPBACK_GATE);
    see(await host.echo(pipes, DATA), "the echo to its peer").toBe(DATA);
    see(await host.stillEchoes(pipes, await host.stranger()), "another host's data is echoed").toBe(false);
  }),

  check("pipes/not-reachable", "reports data on an unbound pipe", "5.5.3.9/notify", async ({ host, see }) => {
    for (const closing of [event(Admin.UNBIND, [0x10]), event(Admin.ALL_PIPE_SESSIONS_CLOSED)]) {
      const { theirs } = await host.open(LOOPBACK_GATE, 0x10);
      await host.send(Pipe.ADMIN, closing);
      await host.send(theirs, event(LOOP_DATA, DATA));
      see((await host.hear(Admin.GATE_NOT_REACHABLE))?.data, "the pipes reported").toBe(Uint8Array.of(theirs));
    }
  }),
];
