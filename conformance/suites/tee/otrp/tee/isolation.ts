/** Keeping TAMs apart. */
import { remove } from "./domains.ts";
import { test } from "./shape.ts";

export const tests = [
  test("isolation/view", "shows one TAM nothing of another's", {
    checks: ["isolation-view"],
    async run({ tee }) {
      const { domain, provider } = await tee.prepare();
      const rival = tee.manager("rival");
      const seen = (await tee.state(rival)).tee.domains?.some(({ id }) => id === domain) ?? false;
      tee.expect(
        "isolation-view",
        [seen, !!rival.conversation.aikOf(provider)],
        "whether the other sees the domain and its key",
      ).toBe([false, false]);
    },
  }),

  test("isolation/change", "lets one TAM change nothing of another's", {
    checks: ["isolation-change"],
    async run({ tee }) {
      const [create, ...orders] = await tee.lifeCycle();
      const by = tee.manager("rival");
      await tee.do(create);
      for (const order of orders) {
        await tee.state(by);
        // The rival is given all that it could not know, so that only ownership stands in its way.
        for (const entry of tee.tam.conversation.aiks) by.conversation.aiks.set(...entry);
        if (
          !await tee.refuses("isolation-change", "from another TAM", order, [
            "unauthorised",
            "noDomain",
            "badId",
            "noTa",
          ], { by })
        ) return;
        await tee.do(order);
      }
    },
  }),

  test("isolation/renewal", "knows a TAM again under a renewed certificate", {
    checks: ["renewal"],
    async run({ tee }) {
      const place = await tee.prepare();
      const by = tee.manager("tam", { identity: tee.renewed() });
      tee.expect("renewal", (await tee.try(remove(place), { by })).error, "the error for its own domain").toBe(
        undefined,
      );
      await tee.state();
    },
  }),

  test("isolation/interleaved", "serves one TAM while another's session is open, and then the first", {
    checks: ["concurrent"],
    async run({ tee }) {
      const by = tee.manager("rival");
      const waiting = await tee.draft(tee.create(tee.place()));
      tee.expect("concurrent", (await tee.try(tee.create(tee.place(by)), { by })).error, "the error for the second TAM")
        .toBe(undefined);
      tee.expect("concurrent", (await tee.send(waiting)).error, "the error for the first").toBe(undefined);
    },
  }),
];
