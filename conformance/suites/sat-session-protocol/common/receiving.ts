/** Tests that hold for either side. */
import type { Command, CommandType } from "../../../../reference/sat-session-protocol/messages.ts";
import { idOf, type ShortId } from "../../../../reference/sat-session-protocol/requirements.ts";
import { RECEIVE_RULES } from "../../../../reference/sat-session-protocol/sessions.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { overSms, type SspShape, test } from "./shape.ts";

const DELIVERED = "delivered to the application";

/** A command's code, its two ids and a TPS of three bytes. */
export const LONGEST_HEAD = 6;

/** A Session ID that the device has not given or been given in this test. */
export function otherThan(session: number): number {
  return (session + 62) % 127 + 1;
}

async function expectOnlyRight(
  { ssp, expect }: Context<SspShape>,
  wrong: Command[],
  right: Command,
): Promise<void> {
  const [check, delivery] = RECEIVE_RULES[right.type]!;
  const outcome = await ssp.outcome(wrong, right);
  expect(idOf(check), outcome.wrong, `a stale ${right.type} is ${DELIVERED}`).toBe(false);
  expect(idOf(delivery), outcome.right, `a valid ${right.type} is ${DELIVERED}`).toBe(true);
}

/** `answer` are the rules for its response, which are judged if one comes. */
export function requestTest(slug: string, type: CommandType, ...answer: ShortId[]): Test<SspShape> {
  return test(`receive/${slug}`, `takes ${type} only in a connected session`, {
    covers: [...RECEIVE_RULES[type]!, ...answer].map(idOf),
    async run(context) {
      const { ssp } = context;
      const session = await ssp.open();
      await expectOnlyRight(context, [ssp.probe(otherThan(session), type)], ssp.probe(session, type));
    },
  });
}

/** Answers a request of the device's in the wrong session, in the wrong transaction, and then rightly. */
export function expectResponseChecked(
  context: Context<SspShape>,
  type: CommandType,
  session: number,
  transaction: number,
): Promise<void> {
  const response = (session: number, transaction: number): Command => ({
    ...context.ssp.probe(session, type),
    transaction,
  });
  return expectOnlyRight(
    context,
    [response(otherThan(session), transaction), response(session, transaction ^ 0x80)],
    response(session, transaction),
  );
}

export const tests: Test<SspShape>[] = [
  test("message/well-formed", "sends well-formed commands", {
    covers: (["7/complete", "13/command", "13/status", "8.5.1/ber", "8.5.2/not-empty", "6/sender"] as const).map(idOf),
    async run({ ssp }) {
      const probe = ssp.probe(await ssp.open());
      await ssp.send([probe]);
      await ssp.find(({ type, transaction }) => type.endsWith("RSP") && transaction === probe.transaction);
    },
  }),
  test("message/batch", "handles all the commands of a message in order", {
    covers: [idOf("7/in-order")],
    async run({ ssp, expect }) {
      const session = await ssp.open();
      const [first, second, late] = [1, 2, 3].map(() => ssp.probe(session));
      // The session is ended only afterwards, or answers that take a while would have nowhere to go.
      await ssp.send([ssp.probe(session, "EXPRESS_DATA_REQ"), ssp.probe(session, "EXPRESS_DATA_REQ"), first, second]);
      const seen = [await ssp.delivered(first), await ssp.delivered(second)];
      expect(idOf("7/in-order"), seen, "two requests after express data are delivered").toBe([true, true]);
      await ssp.send([{ type: "DISCONNECT_REQ", session }, late]);
      expect(idOf("7/in-order"), await ssp.delivered(late), "a request after a DISCONNECT_REQ is delivered").toBe(
        false,
      );
    },
  }),
  test("message/lengths", "reads TPS in its short and long forms", {
    covers: [idOf("8.5.1/long-form")],
    async run({ ssp, expect, settings, notApplicable }) {
      // A gateway need not join chains, and one short message holds no such value.
      if (settings.bearer === "sms" && ssp.device === "gateway") notApplicable("The values need a chain.");
      const lengths = [127, 128, 256].filter((length) => length + LONGEST_HEAD <= settings.longestMessage);
      if (lengths.length < 2) notApplicable("It takes no message that is long enough.");
      const session = await ssp.open();
      for (const length of lengths) {
        const probe = ssp.probe(session, undefined, length);
        await ssp.send([probe]);
        const delivered = await ssp.delivered(probe);
        expect(idOf("8.5.1/long-form"), delivered, `a value of ${length} bytes is delivered`).toBe(true);
      }
    },
  }),
  requestTest("data", "DATA_REQ", "14.3/response", "9.3.2/transaction"),
  requestTest("express", "EXPRESS_DATA_REQ"),
  test("receive/data-response", "takes DATA_RSP only for an open transaction", {
    covers: RECEIVE_RULES.DATA_RSP!.map(idOf),
    applies: ({ settings }) => settings.sendsData || "The profile says that it sends no DATA_REQ.",
    hooks: ["sendData", "delivered"],
    async run(context) {
      const { ssp, hook, inconclusive } = context;
      const session = await ssp.open();
      await ssp.isAlive(session);
      await hook("sendData", { session: String(session) });
      const request = await ssp.find(({ type }) => type === "DATA_REQ") ?? inconclusive("The hook drew no DATA_REQ.");
      await expectResponseChecked(context, "DATA_RSP", session, request.transaction!);
    },
  }),
  test("disconnect/deletes", "ends the session that a DISCONNECT_REQ names, and no other", {
    covers: [idOf("14.9/session"), idOf("14.9/delete")],
    async run({ ssp, expect, inconclusive }) {
      const session = await ssp.open();
      if (!await ssp.isAlive(session)) inconclusive("The session takes no request.");
      await ssp.send([{ type: "DISCONNECT_REQ", session: otherThan(session) }]);
      expect(idOf("14.9/session"), await ssp.isAlive(session), "it outlives another's end").toBe(true);
      await ssp.send([{ type: "DISCONNECT_REQ", session }]);
      expect(idOf("14.9/delete"), await ssp.isAlive(session), "it outlives its own end").toBe(false);
    },
  }),
  test("disconnect/following", "handles what follows a DISCONNECT_REQ", {
    covers: [idOf("14.9/following")],
    async run({ ssp, expect, inconclusive }) {
      const session = await ssp.open();
      const other: Command = { type: "DISCONNECT_REQ", session: otherThan(session) };
      await ssp.send([other]);
      if (!await ssp.isAlive(session)) inconclusive("The session takes no request.");
      const probe = ssp.probe(session);
      await ssp.send([other, probe]);
      expect(idOf("14.9/following"), await ssp.delivered(probe), "the request is delivered").toBe(true);
    },
  }),
  test("sms/packet", "sends GSM 03.48 packets for the S@T application", {
    covers: [idOf("18.2/packet"), idOf("18.3/tar"), idOf("18.4/no-receipt")],
    applies: overSms,
    async run({ ssp }) {
      await ssp.isAlive(await ssp.open());
    },
  }),
];
