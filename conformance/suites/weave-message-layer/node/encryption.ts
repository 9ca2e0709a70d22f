import { flip } from "../../../../reference/common/bytes.ts";
import type { Prologue } from "../../../../reference/weave-message-layer/messages.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { echoes } from "./driver.ts";
import { both, ifItEncrypts, ifVersion1, type NodeShape, test } from "./shape.ts";

const COVERS = ["weave-message-layer/type-1/received", "weave-message-layer/type-1/sent"] as const;

async function expectEcho(context: Context<NodeShape>, prologue: Partial<Prologue>): Promise<boolean> {
  const { node, random, expect, inconclusive } = context;
  const answer = await node.ask(
    // More than two blocks, so that the block counter counts.
    () => node.compose({ payload: random.bytes(40) }, { ...node.encrypted, ...prologue }),
    (message, sent) => echoes(message, sent) || message.closed === "wrong code" || message.closed === "no key",
  );
  // The text lets a reply use any key or none, and then it shows nothing of the device's own encryption.
  if (answer?.closed === "no key") inconclusive("It answers under a key index that the profile does not give.");
  if (answer?.prologue.encryption === 0) inconclusive("It answers an encrypted request in the clear.");
  return expect("weave-message-layer/type-1/received", answer !== undefined, "an Echo response").toBe(true);
}

export const tests: Test<NodeShape>[] = [
  test("encryption/version-2", "exchanges encrypted messages", {
    covers: COVERS,
    applies: ifItEncrypts,
    run: async (context) => void await expectEcho(context, {}),
  }),
  test("encryption/version-1", "exchanges encrypted messages of version 1, whose code covers less", {
    covers: COVERS,
    applies: both(ifItEncrypts, ifVersion1),
    run: async (context) => void await expectEcho(context, { version: 1 }),
  }),
  test("encryption/elided", "counts node ids that are left out", {
    covers: COVERS,
    applies: both(ifItEncrypts, ({ settings }) => settings.fabricAddresses || "The link's addresses give no node ids."),
    async run(context) {
      for (const version of context.facts.version1 ? [2, 1] : [2]) {
        await expectEcho(context, { version, destination: undefined });
        await expectEcho(context, { version, source: undefined });
        await expectEcho(context, { version, source: undefined, destination: undefined });
      }
    },
  }),
  test("encryption/bad-code", "drops a message that was changed on its way", {
    covers: ["weave-message-layer/type-1/bad-code", "weave-message-layer/type-1/received"],
    applies: ifItEncrypts,
    async run(context) {
      const { node, facts, settings, expect } = context;
      if (!await expectEcho(context, {})) return;
      // The payload's last byte comes just before the 20 of the code.
      for (
        const [place, at] of [["last byte of the code", -1], ["first byte of the code", -20], ["payload", -21]] as const
      ) {
        const sent = node.compose({ reliable: settings.reliable && !facts.stream }, node.encrypted);
        const bytes = flip(node.encode(sent), at);
        if (place === "payload") sent.exchange.payload = flip(sent.exchange.payload);
        const answered = await node.actsOn(sent, bytes);
        expect("weave-message-layer/type-1/bad-code", answered, `an answer, with the ${place} changed`).toBe(false);
      }
    },
  }),
];
