import { ADMINISTRATION, type Command, type CommandType } from "../../../../reference/sat-session-protocol/messages.ts";
import { idOf } from "../../../../reference/sat-session-protocol/requirements.ts";
import { ADMINISTRATIVE, FIRST_COUNTER } from "../../../../reference/sat-session-protocol/secured_packet.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { otherThan, requestTest } from "../common/receiving.ts";
import { ifItPauses, overSms, type SspShape, test } from "../common/shape.ts";
import { WHO } from "../common/simulator.ts";

const LONGEST_TEST = 1_500_000;

function timeoutOf({ settings, skip }: Context<SspShape>): number {
  return settings.sessionTimeout ?? skip("The profile sets no sessionTimeout.");
}

export const tests: Test<SspShape>[] = [
  test("connect/accept", "accepts a session with a new Session ID", {
    covers: [idOf("9.1.2/connection-id"), idOf("8.1/direction"), idOf("8.1/not-zero"), idOf("14.1/new-session")],
    async run({ ssp, expect }) {
      const first = await ssp.open();
      expect(idOf("8.1/direction"), first >> 7, "the top bit of the Session ID").toBe(0);
      // It may refuse a second session.
      const second = await ssp.connect();
      if (second?.status === 0) {
        expect(idOf("14.1/new-session"), second.session, "the second Session ID").notToBe(first);
      }
    },
  }),
  test("connect/session-zero", "puts what follows a CONNECT_REQ in the new session", {
    covers: [idOf("9.1.1/session-zero")],
    async run({ ssp, expect, inconclusive }) {
      const probe = ssp.probe(0);
      if ((await ssp.connect({}, probe))?.status !== 0) inconclusive("The session was not accepted.");
      expect(idOf("9.1.1/session-zero"), await ssp.delivered(probe), "the request is delivered").toBe(true);
    },
  }),
  test("connect/together", "answers the first request in the message that accepts the session", {
    covers: [idOf("14.1/together")],
    applies: ({ facts }) => facts.answers.length > 0 || "Its application answers nothing.",
    async run({ ssp, expect, inconclusive }) {
      const probe = ssp.probe(0);
      const response = await ssp.connect({}, probe);
      if (response?.status !== 0 || !await ssp.delivered(probe)) return inconclusive("The request was not answered.");
      const { commands } = ssp.arrivals.find(({ commands }) => commands.includes(response))!;
      const together = commands.some(({ transaction }) => transaction === probe.transaction);
      expect(idOf("14.1/together"), together, "the answer follows the CONNECT_RSP").toBe(true);
    },
  }),
  test("connect/refused", "ignores what follows a CONNECT_REQ that it refuses", {
    covers: [idOf("14.1/refused")],
    async run({ ssp, expect, notApplicable, inconclusive }) {
      const probe = ssp.probe(0);
      if ((await ssp.connect({ server: 0xfffffe }, probe))?.status === 0) {
        notApplicable("It accepts any server address.");
      }
      if (!await ssp.isAlive(await ssp.open())) inconclusive("A session takes no request.");
      expect(idOf("14.1/refused"), await ssp.delivered(probe, false), "the request is delivered").toBe(false);
    },
  }),
  requestTest("get", "GET_REQ", "14.5/response", "9.3.5/transaction"),
  requestTest("post", "POST_REQ", "14.6/response"),
  test("pause/resume", "ignores a paused session until it is resumed", {
    covers: [idOf("15/suspend"), idOf("16/resume")],
    applies: ifItPauses,
    async run({ ssp, expect }) {
      const session = await ssp.open();
      const [early, late] = [ssp.probe(session), ssp.probe(session)];
      const messages: Command[][] = [[{ type: "PAUSE_REQ", session }], [early], [
        { type: "RESUME_REQ", session },
        late,
      ]];
      for (const message of messages) await ssp.send(message);
      expect(idOf("16/resume"), await ssp.delivered(late), "a request after the pause is delivered").toBe(true);
      expect(idOf("15/suspend"), await ssp.delivered(early, false), "a request during it is delivered").toBe(false);
    },
  }),
  test("pause/other-session", "pauses and resumes only the session that is named", {
    covers: [idOf("15/session"), idOf("16/session")],
    applies: ifItPauses,
    async run({ ssp, expect, inconclusive }) {
      const session = await ssp.open();
      const probeAfter = async (type: CommandType, named: number): Promise<Command> => {
        const probe = ssp.probe(session);
        for (const command of [{ type, session: named }, probe]) await ssp.send([command]);
        return probe;
      };
      if (!await ssp.isAlive(session)) inconclusive("The session takes no request.");
      const alive = await ssp.delivered(await probeAfter("PAUSE_REQ", otherThan(session)));
      expect(idOf("15/session"), alive, "it is alive after another's pause").toBe(true);
      const paused = await probeAfter("PAUSE_REQ", session);
      const woken = await probeAfter("RESUME_REQ", otherThan(session));
      if (!await ssp.delivered(await probeAfter("RESUME_REQ", session)) || await ssp.delivered(paused, false)) {
        inconclusive("The session cannot be paused and resumed.");
      }
      expect(idOf("16/session"), await ssp.delivered(woken, false), "another's RESUME_REQ wakes it").toBe(false);
    },
  }),
  test("time-out/idle", "keeps an idle session for its time-out, and no longer", {
    covers: [idOf("8.1/reserved"), idOf("6/time-out")],
    limit: LONGEST_TEST,
    async run(context) {
      const { ssp, clock, expect } = context;
      const [timeout, session] = [timeoutOf(context), await ssp.open()];
      await clock.sleep(timeout / 3);
      expect(idOf("8.1/reserved"), await ssp.isAlive(session), "it is alive after a third of the time").toBe(true);
      await clock.sleep(1.2 * timeout);
      expect(idOf("6/time-out"), await ssp.isAlive(session), "it is alive after the time-out").toBe(false);
    },
  }),
  test("time-out/resumed", "gives a resumed session the usual time-out", {
    covers: [idOf("9.1.4/time-out")],
    applies: ifItPauses,
    limit: LONGEST_TEST,
    async run(context) {
      const { ssp, clock, expect, inconclusive } = context;
      const [timeout, session] = [timeoutOf(context), await ssp.open()];
      if (!await ssp.isAlive(session)) inconclusive("The session takes no request.");
      for (const type of ["PAUSE_REQ", "RESUME_REQ"] as const) await ssp.send([{ type, session }]);
      await clock.sleep(1.2 * timeout);
      expect(idOf("9.1.4/time-out"), await ssp.isAlive(session), "it is alive after the time-out").toBe(false);
    },
  }),
  test("sms/chain", "fills the parts of a chain", {
    covers: [idOf("18.5/full-parts")],
    applies: overSms,
    async run({ ssp, settings, skip }) {
      // These fill one short message, and the answers of a simulator to them need two.
      const probes = settings.value ? [ssp.probe(0)] : [ssp.probe(0, undefined, 3), ssp.probe(0, undefined, 100)];
      if (!settings.value) probes[0].value = WHO;
      await ssp.connect({}, ...probes);
      for (const probe of probes) await ssp.delivered(probe);
      if (ssp.bearer.chains.parts < 2) skip("No reply needed a chain; set value to a request with a long answer.");
    },
  }),
  test("sms/administrative", "secures a session for administration", {
    covers: [idOf("18.4/administrative"), idOf("18.2/checksum")],
    applies: overSms,
    async run({ ssp, expect, skip, notApplicable }) {
      if (!ssp.key) skip("The profile sets no adminKey.");
      if ((await ssp.connect({ protocol: ADMINISTRATION }))?.status !== 0) {
        notApplicable("It serves no administration.");
      }
      const { spi, counter = 0, checksum, checksumBytes } = ssp.arrivals.at(-1)!.packet!;
      expect(idOf("18.4/administrative"), { spi, checksumBytes, counted: counter >= FIRST_COUNTER }, "the packet")
        .toBe({ spi: ADMINISTRATIVE, checksumBytes: 8, counted: true });
      if (checksum === "unchecked") {
        skip("The checksum is under 4 bytes, or its KID calls for another kind of key than adminKey.");
      }
      // It may refuse a second session, and need not secure the refusal.
      const next = await ssp.connect({ protocol: ADMINISTRATION }) && ssp.arrivals.at(-1)!.packet!;
      if (next?.spi !== ADMINISTRATIVE) return;
      expect(idOf("18.4/administrative"), next.counter! > counter, "the next packet's counter is higher").toBe(true);
    },
  }),
  test("sms/algorithms", "secures administration with DES and with triple DES", {
    covers: [idOf("18.2/algorithms"), idOf("18.2/checksum")],
    applies: overSms,
    hooks: ["useKey"],
    async run({ ssp, expect, notApplicable, inconclusive }) {
      ssp.secondKey();
      for (const first of [true, false]) {
        if (!first) await ssp.useSecondKey();
        const response = await ssp.connect({ protocol: ADMINISTRATION }) ?? inconclusive("No CONNECT_RSP came.");
        if (response.status !== 0) {
          if (first) notApplicable("It serves no administration.");
          inconclusive("It refuses administration under secondAdminKey.");
        }
        const { keyBytes } = ssp.arrivals.at(-1)!.packet!;
        if (first && !keyBytes) inconclusive("Its administration has no checksum that adminKey can check.");
        expect(idOf("18.2/algorithms"), keyBytes, "the bytes of the key that its KID calls for").toBe(ssp.key!.length);
        // It may serve one such session at a time.
        await ssp.send([{ type: "DISCONNECT_REQ", session: response.session }]);
      }
    },
  }),
];
