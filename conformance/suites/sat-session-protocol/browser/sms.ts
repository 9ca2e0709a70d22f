import { flip } from "../../../../reference/common/bytes.ts";
import { ADMINISTRATION, PUSH } from "../../../../reference/sat-session-protocol/messages.ts";
import { idOf } from "../../../../reference/sat-session-protocol/requirements.ts";
import { CHECKSUMMED, type Security } from "../../../../reference/sat-session-protocol/secured_packet.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { LONGEST_HEAD } from "../common/receiving.ts";
import { overSms, type SspShape, test } from "../common/shape.ts";

/**
 * A session in which a request at the administrative level has just been delivered, with that request's security. A
 * card may take that level for the wrong one while it browses.
 */
async function trySecured({ ssp, settings }: Context<SspShape>): Promise<[number, Security] | undefined> {
  const [security, browsing] = [ssp.administrative(), await ssp.open()];
  if (await ssp.isAlive(browsing, security)) return [browsing, security];
  const response = settings.serves && await ssp.connect({ protocol: ADMINISTRATION, security: ssp.administrative() });
  const next = ssp.administrative();
  const taken = response && response.status === 0 && await ssp.isAlive(response.session!, next);
  return taken ? [response.session!, next] : undefined;
}

async function secured(context: Context<SspShape>): Promise<[number, Security]> {
  return await trySecured(context) ??
    context.inconclusive(
      "It takes nothing at the administrative level; check adminKey, keyNumber, counter and serves.",
    );
}

/** Whether a request that comes with a CONNECT_REQ is delivered. */
async function serves({ ssp }: Context<SspShape>, protocol: number, security?: Security): Promise<boolean> {
  await ssp.awaitConnect();
  const probe = ssp.probe(0);
  await ssp.connect({ protocol, security }, probe);
  return await ssp.delivered(probe);
}

export const tests: Test<SspShape>[] = [
  test("sms/buffer", "takes 1024 bytes in a chain, and sends no chain", {
    covers: [idOf("18.5/buffer"), idOf("18.5/single")],
    applies: overSms,
    async run({ ssp, expect }) {
      const session = await ssp.open();
      expect(idOf("18.5/single"), ssp.bearer.chains.parts, "the parts of its first message").toBe(1);
      const probe = ssp.probe(session, undefined, 1024 - LONGEST_HEAD);
      await ssp.send([probe]);
      expect(idOf("18.5/buffer"), await ssp.delivered(probe), "the value is delivered").toBe(true);
    },
  }),
  test("sms/unsecured-administration", "takes no administration at the operational level", {
    covers: [idOf("18.4/wrong-level")],
    applies: (known) => known.settings.serves ? overSms(known) : "The profile says that it accepts no sessions.",
    async run(context) {
      const { expect, inconclusive } = context;
      if (!await serves(context, PUSH)) inconclusive("A request that comes with a push is not delivered.");
      const taken = await serves(context, ADMINISTRATION);
      expect(idOf("18.4/wrong-level"), taken, "an administrative request is taken").toBe(false);
    },
  }),
  test("sms/security", "takes the administrative level, and ignores what only resembles it", {
    covers: [idOf("18.2/checksum"), idOf("18.4/wrong-level")],
    applies: overSms,
    // It raises the card's counter for good.
    destructive: true,
    async run(context) {
      const [{ ssp, expect }, [session, right]] = [context, await secured(context)];
      const [forged, uncounted, replayed] = [1, 2, 3].map(() => ssp.probe(session));
      await ssp.send([replayed], right);
      // A checksum alone is a proper level on a card whose operational level has a key.
      if (!ssp.operational) await ssp.send([uncounted], { ...right, spi: CHECKSUMMED, counter: 0 });
      await ssp.send([forged], ssp.administrative(), (frame) => flip(frame, 20));
      await ssp.isAlive(session, ssp.administrative());
      expect(idOf("18.2/checksum"), await ssp.delivered(forged, false), "a wrong checksum is taken").toBe(false);
      const taken = [await ssp.delivered(replayed, false), await ssp.delivered(uncounted, false)];
      expect(idOf("18.4/wrong-level"), taken, "an old counter, and none, are taken").toBe([false, false]);
    },
  }),
  test("sms/two-keys", "does not take the operational key for administration", {
    covers: [idOf("18.4/two-keys")],
    applies: (known) => known.settings.operationalKey ? overSms(known) : "Its operational level has no key.",
    destructive: true,
    async run(context) {
      const { ssp, expect, settings } = context;
      const borrowed = (): Security => ({ ...ssp.administrative(), kid: ssp.operational!.kid });
      const takes = async (session: number): Promise<boolean> =>
        !expect(idOf("18.4/two-keys"), await ssp.isAlive(session, borrowed()), "the request is taken").toBe(false);
      if (await takes(await ssp.open()) || await takes((await secured(context))[0])) return;
      // Under its own number the operational key is good for browsing, so only administration can show this.
      if (!settings.serves || !await serves(context, ADMINISTRATION, ssp.administrative())) return;
      const taken = await serves(context, ADMINISTRATION, { ...borrowed(), keyNumber: settings.operationalKeyNumber });
      expect(idOf("18.4/two-keys"), taken, "administration under the operational key's number is taken").toBe(false);
    },
  }),
  test("sms/algorithms", "takes the administrative level with DES and with triple DES", {
    covers: [idOf("18.2/algorithms")],
    applies: overSms,
    destructive: true,
    async run(context) {
      const { ssp, expect } = context;
      const { length } = ssp.secondKey();
      await secured(context);
      await ssp.useSecondKey();
      const taken = await trySecured(context) !== undefined;
      expect(idOf("18.2/algorithms"), taken, `a request under the key of ${length} bytes is taken`).toBe(true);
    },
  }),
];
