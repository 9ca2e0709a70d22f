/** Encrypted sessions (5.7, 5.7.1, 6.2 to 6.4). */
import { flip } from "../../../../reference/common/bytes.ts";
import { type ClientSession, DpeError, PLAINTEXT } from "../../../../reference/dpe/client.ts";
import type { Args } from "../../../../reference/dpe/editions.ts";
import { codeName } from "../../../../reference/dpe/messages.ts";
import { LAST_COUNTER } from "../../../../reference/dpe/noise.ts";
import type { Known } from "../../../engine/mod.ts";
import { type DpeDriver, Held } from "./driver.ts";
import { needs, type ServerShape, test } from "./shape.ts";

const SESSIONS = "encrypted-sessions";

const twoSessions = (words: string) => (known: Known<ServerShape>): true | string =>
  known.facts.profile["max-sessions"] === 1 ? "It has one session at a time." : needs(words)(known);

/** A session that has been shown to work. */
async function working(dpe: DpeDriver): Promise<ClientSession> {
  const session = await dpe.open();
  if (!await dpe.executes(session)) throw new DpeError("A new session does not carry out GetProfile.");
  return session;
}

export const tests = [
  test("sessions/open", "opens each session with its own id and ephemeral key", {
    covers: ["dpe/6.2/session-id", "dpe/5.7.1/fresh-keys"],
    applies: twoSessions(SESSIONS),
    async run({ dpe, expect, skip }) {
      const opened = [];
      while (opened.length < 2) {
        const carry = (handshake: Uint8Array): Promise<Args> =>
          dpe.client.call(PLAINTEXT, "OpenSession", { handshake });
        const { session, out } = await dpe.client.handshake(dpe.key ?? skip("The profile gives no deviceKey."), carry);
        opened.push({ id: dpe.adopt(session).id, key: out.handshake!.subarray(0, 32) });
      }
      expect("dpe/6.2/session-id", opened[1].id, "the second session's id").notToBe(opened[0].id);
      expect("dpe/5.7.1/fresh-keys", opened[1].key, "the second ephemeral key").notToBe(opened[0].key);
    },
  }),
  test("sessions/migratable-ignored", "opens a session that is asked to be migratable, though it cannot migrate", {
    covers: ["dpe/6.2/migratable-ignored"],
    applies: (known) =>
      known.facts.profile["supports-session-migration"] ? "It has migration." : needs(SESSIONS)(known),
    async run({ dpe, expect }) {
      expect("dpe/6.2/migratable-ignored", await dpe.opens({ migratable: true }), "whether it opens").toBe(true);
    },
  }),

  test("sessions/plaintext", "refuses context commands in plaintext", {
    covers: ["dpe/5.7.1/encrypted-only"],
    applies: needs(`${SESSIONS} init-context`),
    async run({ dpe, expect }) {
      // With its seed used up, or without one that it needs, a DPE would refuse for that reason.
      await dpe.restart();
      const { code } = await dpe.send(PLAINTEXT, "InitializeContext", dpe.initialising());
      expect("dpe/5.7.1/encrypted-only", code, "the code for InitializeContext", codeName).notToBe(0);
      await dpe.root();
    },
  }),
  test("sessions/plaintext-profile", "refuses GetProfile in plaintext", {
    covers: ["dpe/5.7.1/encrypted-only"],
    applies: (known) =>
      known.edition === "r0.6" ? needs(`${SESSIONS} get-profile`)(known) : "Only r0.6 is known to ask it.",
    async run({ dpe, expect }) {
      await working(dpe);
      const { code } = await dpe.send(PLAINTEXT, "GetProfile");
      expect("dpe/5.7.1/encrypted-only", code, "the code for GetProfile", codeName).notToBe(0);
    },
  }),
  test("sessions/altered", "does not carry out an altered message", {
    covers: ["dpe/5.7.1/integrity"],
    applies: needs(SESSIONS),
    async run({ dpe, expect }) {
      const session = await working(dpe);
      expect("dpe/5.7.1/integrity", await dpe.executes(session, flip(dpe.ping(session))), "whether it does").toBe(
        false,
      );
      session.channel!.commands.counter--;
    },
  }),
  test("sessions/replay", "does not carry out a message twice", {
    covers: ["dpe/5.7.1/order"],
    applies: needs(SESSIONS),
    async run({ dpe, expect, inconclusive }) {
      const session = await dpe.open();
      const message = dpe.ping(session);
      if (!await dpe.executes(session, message)) inconclusive("It does not carry out the message the first time.");
      expect("dpe/5.7.1/order", await dpe.executes(session, message), "whether it does").toBe(false);
    },
  }),
  test("sessions/binding", "refuses a handle in another session", {
    covers: ["dpe/5.7/binding"],
    applies: twoSessions(`${SESSIONS} context-handles`),
    async run({ dpe, expect }) {
      const { handle } = await dpe.child();
      expect("dpe/5.7/binding", await new Held(dpe, await dpe.open(), handle).alive(), "whether it works").toBe(false);
    },
  }),
  test("sessions/own-default", "does not share a default context between sessions", {
    covers: ["dpe/5.6.1/per-session"],
    applies: (known) =>
      known.facts.profile["supports-auto-init"]
        ? "Every session starts with one."
        : twoSessions(`${SESSIONS} default-context`)(known),
    async run({ dpe, expect }) {
      await (await dpe.root({ useDefault: true })).derive();
      expect("dpe/5.6.1/per-session", await new Held(dpe, await dpe.open()).alive(), "whether another has it").toBe(
        false,
      );
    },
  }),
  test("sessions/close", "ends a closed session, and no other", {
    covers: ["dpe/6.3/closes"],
    applies: twoSessions(`${SESSIONS} close-session`),
    async run({ dpe, expect }) {
      const kept = await dpe.child();
      const closed = await working(dpe);
      await dpe.close(closed);
      expect("dpe/6.3/closes", await dpe.executes(closed), "whether the closed session works").toBe(false);
      expect("dpe/6.3/closes", (await dpe.send(PLAINTEXT, "CloseSession")).code, "closing session 0", codeName).toBe(0);
      expect("dpe/6.3/closes", await kept.alive(), "whether another session's context works").toBe(true);
    },
  }),
  test("sessions/close-destroys", "does not leave a closed session's context to the next session", {
    covers: ["dpe/6.3/closes"],
    applies: (known) =>
      known.facts.profile["supports-auto-init"]
        ? "Every session starts with one."
        : needs(`${SESSIONS} close-session`)(known),
    async run({ dpe, expect }) {
      const { session, handle } = await dpe.child();
      await dpe.close(session);
      // A DPE may give the next session the same id.
      expect("dpe/6.3/closes", await new Held(dpe, await dpe.open(), handle).alive(), "whether it works there").toBe(
        false,
      );
    },
  }),

  test("sessions/seed", "does not simulate from a seed that another session has used", {
    covers: ["dpe/5.6.3/seed-use"],
    applies: twoSessions(`${SESSIONS} simulation init-context =initial-derivation`),
    async run({ dpe, expect }) {
      await dpe.simulation();
      await dpe.child();
      const { code } = await dpe.send(await dpe.open(), "InitializeContext", dpe.initialising({ simulation: true }));
      expect("dpe/5.6.3/seed-use", code, "the code in another session", codeName).notToBe(0);
    },
  }),

  test("sessions/derived-default", "keeps a default context, and makes its child that of a new session", {
    covers: ["dpe/6.8/default-session"],
    applies: twoSessions(`${SESSIONS} derived-sessions default-context`),
    async run({ dpe, expect }) {
      const parent = await (await dpe.root({ useDefault: true })).derive();
      const before = await parent.fingerprint();
      const { session, out } = await dpe.client.deriveSession(parent.session, dpe.deriving({ retain: true }));
      const child = new Held(dpe, dpe.adopt(session));
      if (
        !expect("dpe/6.8/default-session", out.handle ?? out.parentHandle, "a handle in the response").toBe(undefined)
      ) return;
      expect("dpe/6.8/default-session", await child.alive(), "whether the new session has a default context").toBe(
        true,
      );
      const after = await parent.fingerprint().catch((error) =>
        error instanceof DpeError ? undefined : Promise.reject(error)
      );
      expect("dpe/6.8/default-session", after, "the parent's key, once the child is destroyed").toBe(before);
    },
  }),

  test("sessions/derived", "gives a child a session of its own, which outlives the parent's", {
    covers: ["dpe/6.8/new-session"],
    applies: twoSessions(`${SESSIONS} derived-sessions`),
    async run({ dpe, expect }) {
      const parent = await dpe.child();
      const { session, out } = await dpe.client.deriveSession(parent.session, dpe.deriving({ handle: parent.handle }));
      dpe.adopt(session);
      await dpe.close(parent.session);
      expect("dpe/6.8/new-session", await new Held(dpe, session, out.handle).alive(), "whether the child works").toBe(
        true,
      );
    },
  }),
  test("sessions/derived-psk", "refuses a derived session with a wrong key", {
    covers: ["dpe/5.7.1/derived-psk"],
    applies: twoSessions(`${SESSIONS} derived-sessions`),
    async run({ dpe, expect, entropy }) {
      const first = await dpe.child();
      dpe.adopt((await dpe.client.deriveSession(first.session, dpe.deriving({ handle: first.handle }))).session);
      const parent = await dpe.child();
      await dpe.client.handshake(entropy.bytes(32), async (handshake) => {
        const accepted = await parent.accepts("DeriveChild", dpe.deriving({ handshake }));
        expect("dpe/5.7.1/derived-psk", accepted, "whether it derives").toBe(false);
        return {};
      }).catch((error) => error instanceof DpeError || Promise.reject(error));
    },
  }),
  test("sync/lost-messages", "gets back in step after a lost command and a lost response", {
    covers: ["dpe/6.4/recovers"],
    applies: needs(`${SESSIONS} sync-session`),
    async run({ dpe, expect, wire }) {
      const session = await working(dpe);
      await wire.request(dpe.ping(session));
      dpe.ping(session);
      await dpe.client.sync(session);
      expect("dpe/6.4/recovers", await dpe.executes(session), "whether the session works").toBe(true);
    },
  }),
  test("sync/never-lowers", "does not let a counter be set back", {
    covers: ["dpe/6.4/never-lowers"],
    applies: needs(`${SESSIONS} sync-session`),
    async run({ dpe, expect, inconclusive }) {
      const session = await dpe.open();
      const message = dpe.ping(session);
      if (!await dpe.executes(session, message)) inconclusive("It does not carry out the message the first time.");
      await dpe.send(PLAINTEXT, "SyncSession", { sessionId: session.id, counter: 0 });
      expect("dpe/6.4/never-lowers", await dpe.executes(session, message), "whether an old message works").toBe(false);
    },
  }),
  test("sync/in-plaintext", "takes SyncSession in the plaintext session only", {
    covers: ["dpe/6.4/plaintext"],
    applies: needs(`${SESSIONS} sync-session`),
    async run({ dpe, expect }) {
      const session = await dpe.open();
      await dpe.client.sync(session);
      const { code } = await dpe.send(session, "SyncSession", { sessionId: session.id, counter: 0 });
      expect("dpe/6.4/plaintext", code, "the code within a session", codeName).notToBe(0);
    },
  }),
  // Such a session cannot be closed, so it takes up a place until reset.
  test("sync/exhausted", "fails commands once a session's counter is used up", {
    covers: ["dpe/5.7.1/exhausted"],
    applies: needs(`${SESSIONS} sync-session =session-sync-policy`),
    destructive: true,
    async run({ dpe, expect, notApplicable }) {
      const session = await working(dpe);
      const { code } = await dpe.send(PLAINTEXT, "SyncSession", { sessionId: session.id, counter: LAST_COUNTER });
      if (code !== 0) notApplicable("It does not let the counter be set to its end.");
      dpe.disown(session);
      session.channel!.commands.counter = LAST_COUNTER;
      const reply = await dpe.answerTo(session, dpe.ping(session));
      expect("dpe/5.7.1/exhausted", reply?.code, "the code", codeName).toBe(dpe.edition.exhausted);
    },
  }),
];
