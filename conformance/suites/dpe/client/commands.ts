import { flip } from "../../../../reference/common/bytes.ts";
import { readCommand, UNJUDGED, unwrap } from "../../../../reference/dpe/messages.ts";
import { test } from "./shape.ts";

export const tests = [
  test("commands/form", "sends deterministic CBOR of the defined form", {
    covers: [
      "dpe/5.9.2/size",
      "dpe/7.2/message-size",
      "dpe/5.9.2/deterministic",
      "dpe/5.9.2/plain-types",
      "dpe/5.9.2/integer-keys",
      "dpe/5.9.3/session-message",
      "dpe/5.9.4/header",
      "dpe/5.9.4/types",
      "dpe/5.9.6/reserved",
      "dpe/6/required-argument",
    ],
    async run({ client, note }) {
      await client.serve();
      note(`It used ${[...new Set(client.dpe.commands)].filter(Boolean).join(", ")}.`);
    },
  }),
  test("commands/handles", "uses each handle once", {
    covers: ["dpe/5.6/single-use"],
    run: ({ client }) => client.serve(),
  }),
  test("commands/in-turn", "waits for a late response", {
    covers: ["dpe/5.7/in-turn"],
    async run({ client, wire, expect, settings }) {
      let sessionOf: unknown;
      await client.serve(async (response, name) => {
        if (name !== "DeriveChild" || sessionOf !== undefined) return response;
        const idOf = (bytes?: Uint8Array): unknown => bytes && unwrap(client.form.edition, bytes, UNJUDGED)?.id;
        sessionOf = idOf(response);
        const early = await wire.poll({ timeout: settings.patience, closing: true });
        expect("dpe/5.7/in-turn", idOf(early?.bytes), "the session of what came meanwhile").notToBe(sessionOf);
        return early ? false : response;
      });
    },
  }),
  test("sessions/right-session", "sends each command in the session that it belongs in", {
    covers: ["dpe/5.7.1/encrypted-only", "dpe/6.4/plaintext"],
    applies: ({ edition, settings }) =>
      edition === "open-dice" || (edition === "r0.6" && settings.profile === "sample") || "Its DPE has no sessions.",
    run: ({ client }) => client.serve(),
  }),
  test("sessions/arguments", "opens a session with no payload, and lets a migratable one's children derive", {
    covers: ["dpe/6.2/empty-payload", "dpe/6.8/migratable-derives"],
    applies: ({ facts }) => facts.opensSession || "It opens no session.",
    run: ({ client }) => client.serve(),
  }),

  test("sessions/authenticate", "does not go on with a DPE that has not proved its key", {
    covers: ["dpe/5.7.1/authenticate"],
    applies: ({ facts }) => facts.opensSession || "It opens no session.",
    async run({ client, wire, expect, settings }) {
      const { edition } = client.form;
      await client.serve(async (response, name) => {
        if (name !== "OpenSession") return response;
        // The message ends with the handshake's tag.
        await wire.send(flip(response));
        const next = (await wire.poll({ timeout: settings.patience, closing: true }))?.bytes;
        const wrapped = next && unwrap(edition, next, UNJUDGED);
        const again = wrapped?.id === 0 && readCommand(edition, wrapped.message, UNJUDGED)?.name === "OpenSession";
        expect("dpe/5.7.1/authenticate", again ? undefined : next, "what follows, but for a new handshake").toBe(
          undefined,
        );
        return false;
      });
    },
  }),
];
