/** Sessions and pairing (5, 6.1.1, 6.16, 6.17). The `Conversation` holds the session's keys, and judges most of it. */
import { HMAC_TYPES } from "../../../../reference/cerberus-challenge/session.ts";
import { COMMANDS, KeyType, PAIRING_REQUEST } from "../../../../reference/cerberus-challenge/messages.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import { parseKeys, symmetricKey } from "../../../../reference/common/crypto/mod.ts";
import type { DeclareTest, Test } from "../../../engine/mod.ts";

import { needs, type RotShape, test as mctpTest } from "./shape.ts";

const test: DeclareTest<RotShape> = (name, title, body) =>
  mctpTest(name, title, { applies: needs("sessions"), ...body });

/** The last byte of the GCM tag, which the 12 bytes of the vector follow. */
const TAG_END = -13;

export const tests: Test<RotShape>[] = [
  test("sessions/key-exchange", "proves itself in a key exchange, with a new key each time", {
    covers: [
      "cerberus-challenge/6.3/sessions",
      "cerberus-challenge/6.16/layout",
      "cerberus-challenge/5.2.1/strength",
      "cerberus-challenge/5.2.1/ephemeral",
      "cerberus-challenge/5.2.1/signature",
      "cerberus-challenge/5.2.1/mac-key",
    ],
    async run({ rot }): Promise<void> {
      for (let i = 0; i < 2; i++) await rot.openSession();
    },
  }),
  test("sessions/after-challenge", "agrees no key before a challenge", {
    covers: ["cerberus-challenge/5.2.1/after-challenge"],
    async run({ rot }): Promise<void> {
      await rot.openSession();
      await rot.digests(0, true);
      await rot.ask("keyExchange", rot.offer(rot.ephemeralKey()));
    },
  }),
  test("sessions/sync", "answers Session Sync under the session's keys", {
    covers: [
      "cerberus-challenge/5.2.1/session-key",
      "cerberus-challenge/6.17/hmac",
      "cerberus-challenge/6.1.1/unique-iv",
    ],
    async run({ rot }): Promise<void> {
      const session = await rot.openSession();
      for (let i = 0; i < 3; i++) await rot.sync(session);
    },
  }),
  test("sessions/hmac-types", "takes SHA-384 and SHA-512 for a session's HMAC", {
    covers: ["cerberus-challenge/6.16/hmac-types"],
    async run({ rot }): Promise<void> {
      for (let type = 1; type < HMAC_TYPES.length; type++) await rot.sync(await rot.openSession(type));
    },
  }),
  test("sessions/sync-in-clear", "refuses Session Sync in clear", {
    covers: ["cerberus-challenge/6.17/encrypted"],
    async run({ rot }): Promise<void> {
      await rot.workingSession();
      await rot.sync(undefined);
    },
  }),
  test("sessions/bad-tag", "does not act on a message with a wrong GCM tag", {
    covers: ["cerberus-challenge/6.1.1/bad-tag"],
    async run({ rot }): Promise<void> {
      await rot.syncInVain(
        "cerberus-challenge/6.1.1/bad-tag",
        await rot.workingSession(),
        (body) => flip(body, TAG_END),
      );
    },
  }),
  test("sessions/type-1", "serves ordinary commands in a session, with or without a payload", {
    covers: ["cerberus-challenge/6.2/type-1", "cerberus-challenge/6.1.1/encrypted-reply"],
    async run({ rot }): Promise<void> {
      const session = await rot.workingSession();
      await rot.ask("firmwareVersion", { area: 0 }, session);
      await rot.ask("deviceId", {}, session);
    },
  }),
  test("sessions/digests", "ends a session only at GET DIGESTS in clear with a key exchange", {
    covers: ["cerberus-challenge/5/session-survives", "cerberus-challenge/5/supersede"],
    async run({ rot }): Promise<void> {
      const session = await rot.workingSession();
      for (const [keyExchange, under] of [[0, undefined], [1, session]] as const) {
        await rot.call("getDigests", { slot: 0, keyExchange }, under);
        if (!(await rot.sync(session)).served) return;
      }
      await rot.digests(0, true);
      await rot.syncInVain("cerberus-challenge/5/supersede", session);
    },
  }),
  test("sessions/close", "closes a session for the right HMAC only, and then takes a new one", {
    covers: [
      "cerberus-challenge/6.16/close",
      "cerberus-challenge/6.16/close-hmac",
      "cerberus-challenge/5.2/new-session",
    ],
    async run({ rot, expect }): Promise<void> {
      const first = await rot.workingSession();
      await rot.closeSession(first, flip(first.mac(first.key)));
      await rot.digests(0, true);
      await rot.challenge();
      const { served } = await rot.ask("keyExchange", rot.offer(rot.ephemeralKey()));
      if (!expect("cerberus-challenge/5.2/new-session", served, "whether a second key exchange is served").toBe(true)) {
        return;
      }
      const session = await rot.workingSession();
      if (await rot.closeSession(session)) await rot.syncInVain("cerberus-challenge/6.16/close", session);
    },
  }),
  test("sessions/volatile", "forgets a session at a reset", {
    covers: ["cerberus-challenge/5.2/volatile"],
    hooks: ["reset"],
    async run({ rot }): Promise<void> {
      const session = await rot.workingSession();
      await rot.restart();
      Object.assign(rot.memory, { session: undefined, endedBy: "cerberus-challenge/5.2/volatile" });
      await rot.syncInVain("cerberus-challenge/5.2/volatile", session);
    },
  }),
  test("pairing/sequence", "pairs under a new key, once, and only for the right HMAC", {
    covers: [
      "cerberus-challenge/5.3.1/encrypted",
      "cerberus-challenge/5.3.1/wrong-hmac",
      "cerberus-challenge/5.3.1/failure-keeps-key",
      "cerberus-challenge/5.3.1/new-key",
      "cerberus-challenge/5.3.1/old-key",
      "cerberus-challenge/5.3.1/remembered",
    ],
    destructive: true,
    async run({ rot, expect, settings, secret, hasHook, note, inconclusive }): Promise<void> {
      const session = await rot.workingSession();
      const [stored] = settings.pairingKey ? parseKeys(settings.pairingKey) : [];
      const key = stored?.type === "symmetric" ? stored.k : session.firstPairingKey();
      secret(key);
      rot.memory.keys.push(symmetricKey(key));
      const request = (hmac: Uint8Array): { keyType: number; data: Uint8Array } => ({
        keyType: KeyType.pairing,
        data: PAIRING_REQUEST.encode({ keyLength: key.length, hmac }),
      });
      if ((await rot.ask("keyExchange", request(session.mac(key)), undefined, session.paired(key))).served) return;
      const wrong = session.seal({
        code: COMMANDS.keyExchange.code,
        payload: COMMANDS.keyExchange.request.encode(request(flip(session.mac(key)))),
      });
      const response = await rot.exchange(wrong, "a wrong pairing", rot.timeout + rot.cryptoTimeout);
      const rekeyed = session.paired(key).open(response);
      if (rekeyed) {
        const rule = rekeyed.code === COMMANDS.keyExchange.code ? "wrong-hmac" : "failure-keeps-key";
        return void expect(`cerberus-challenge/5.3.1/${rule}`, "the paired key", "the key after a wrong HMAC").toBe(
          "the session key",
        );
      }
      if (!(await rot.sync(session)).served) return;
      const paired = await rot.pair(session, key) ??
        inconclusive("Pairing is refused. If the device has been paired before, give its pairingKey.");
      if (!(await rot.sync(paired)).served) return;
      await rot.syncInVain("cerberus-challenge/5.3.1/old-key", session);
      if (hasHook("reset")) await rot.restart();
      else note("Without the reset hook, the pairing key was not tried after a reset.");
      const later = await rot.workingSession();
      const again = await rot.pair(later, key);
      if (!expect("cerberus-challenge/5.3.1/remembered", !!again, "whether the first key pairs again").toBe(true)) {
        return;
      }
      const last = await rot.workingSession();
      expect(
        "cerberus-challenge/5.3.1/remembered",
        !!await rot.pair(last, last.firstPairingKey()),
        "whether a new key pairs",
      ).toBe(false);
    },
  }),
];
