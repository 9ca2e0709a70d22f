import { BROWSING, PUSH, RESPONSES } from "../../../../reference/sat-session-protocol/messages.ts";
import { idOf } from "../../../../reference/sat-session-protocol/requirements.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { expectResponseChecked } from "../common/receiving.ts";
import { ifItPauses, type SspShape, test } from "../common/shape.ts";

/** Opens a session, and gives it with the transaction of the browser's first GET or POST. */
async function browsing({ ssp, inconclusive }: Context<SspShape>): Promise<[session: number, transaction: number]> {
  const session = await ssp.open();
  const request = await ssp.find(({ type }) => RESPONSES[type] === "REPLY_RSP") ?? inconclusive("No GET or POST came.");
  return [session, request.transaction!];
}

export const tests: Test<SspShape>[] = [
  test("connect/request", "asks for a session properly, and waits for it", {
    covers: [idOf("17/protocol"), idOf("8.3/reserved"), idOf("9.1.1/followers"), idOf("9.1/handshake")],
    async run({ ssp, settings, timeout, expect }) {
      const wanted = settings.protocol === undefined ? [0, BROWSING] : [settings.protocol];
      expect(idOf("17/protocol"), (await ssp.awaitConnect()).protocol, "the Protocol ID")
        .toSatisfy((protocol) => wanted.includes(protocol!), wanted.join(" or "));
      await ssp.find(() => false, timeout / 10);
    },
  }),
  test("connect/other-connection", "takes only the response to its own request, with what follows it", {
    covers: [idOf("14.2/connection-id"), idOf("14.2/following")],
    async run({ ssp, expect }) {
      const { connection = 0 } = await ssp.awaitConnect();
      const [stale, own] = [ssp.probe(0x11), ssp.probe(0x22)];
      await ssp.send([{ type: "CONNECT_RSP", connection: connection ^ 0x80, session: 0x11 }]);
      await ssp.send([stale]);
      await ssp.send([{ type: "CONNECT_RSP", connection, session: 0x22 }, own]);
      let taken = await ssp.delivered(own);
      const used = await ssp.delivered(stale, false);
      if (!expect(idOf("14.2/connection-id"), used, "another's session is used").toBe(false)) return;
      if (!taken) {
        // The state diagram is lost, so it may have given up on the wrong response.
        const [{ connection }, probe] = [await ssp.awaitConnect(), ssp.probe(0x33)];
        await ssp.send([{ type: "CONNECT_RSP", connection, session: 0x33 }, probe]);
        taken = await ssp.delivered(probe);
      }
      expect(idOf("14.2/following"), taken, "a request after its CONNECT_RSP is delivered").toBe(true);
    },
  }),
  test("connect/refused", "has no session after a refusal", {
    covers: [idOf("9.1.2/idle")],
    async run({ ssp, expect, inconclusive }) {
      if (!await ssp.isAlive(await ssp.open())) inconclusive("An accepted session takes no request.");
      const { connection } = await ssp.awaitConnect();
      await ssp.send([{ type: "CONNECT_RSP", connection, session: 0x11, status: 0x84 }]);
      expect(idOf("9.1.2/idle"), await ssp.isAlive(0x11), "a request is delivered").toBe(false);
    },
  }),
  test("connect/persistent", "keeps its Connection ID through a loss of power", {
    covers: [idOf("8.2/persistent")],
    hooks: ["powerCycle"],
    async run({ ssp, hook, expect }) {
      const ids: (number | undefined)[] = [];
      for (const cycle of [true, false, true]) {
        if (cycle) await hook("powerCycle");
        ids.push((await ssp.awaitConnect()).connection);
      }
      expect(idOf("8.2/persistent"), ids, "the ids, with a power cycle before the first and the third")
        .toSatisfy(([first, second, third]) => third !== first || second === first, "no fresh start");
    },
  }),
  test("connect/server", "accepts a session that the gateway asks for", {
    covers: [idOf("8.1/direction"), idOf("9.1.2/connection-id")],
    applies: ({ settings }) => settings.serves || "The profile says that it accepts no sessions.",
    async run({ ssp, expect, inconclusive }) {
      await ssp.awaitConnect();
      const connection = ssp.fresh();
      const response = await ssp.connect({ protocol: PUSH, connection });
      if (response?.status !== 0) return inconclusive("The session was not accepted.");
      expect(idOf("9.1.2/connection-id"), response.connection, "the Connection ID").toBe(connection);
      expect(idOf("8.1/direction"), response.session! >> 7, "the top bit of the Session ID").toBe(1);
    },
  }),
  test("receive/reply", "takes REPLY_RSP only for an open transaction", {
    covers: [idOf("14.7/verify"), idOf("14.7/deliver")],
    hooks: ["delivered"],
    run: async (context) => await expectResponseChecked(context, "REPLY_RSP", ...await browsing(context)),
  }),
  test("pause/resume", "follows RESUME_REQ only with requests", {
    covers: [idOf("9.1.4/followers")],
    applies: ifItPauses,
    async run(context) {
      const [{ ssp, skip }, [session, transaction]] = [context, await browsing(context)];
      await ssp.send([{ ...ssp.probe(session, "REPLY_RSP"), transaction }]);
      if (!await ssp.find(({ type }) => type === "RESUME_REQ")) {
        skip("It did not pause and resume; if it cannot, set pauses = false.");
      }
    },
  }),
];
