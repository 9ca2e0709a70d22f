import { type Packet, returned } from "../../../../reference/ccnx-messages/messages.ts";
import { RETURN } from "../../../../reference/ccnx-messages/numbers.ts";
import type { Test } from "../../../engine/mod.ts";
import { type ForwarderShape, test } from "./shape.ts";

/** After No Route, a forwarder may shun the next hop for a while. */
function refused(interest: Packet): Packet {
  return { ...interest, bytes: returned(interest.bytes, RETURN.prohibited) };
}

/** Where Interests go, and what becomes of those that come back. */
export const tests: Test<ForwarderShape>[] = [
  test("routes/whole-segments", "matches a prefix by whole segments", {
    covers: ["rfc8569/2.4.4/prefix"],
    applies: ({ facts }) => !facts.defaultRoute || "Other names go upstream too, by a shorter prefix.",
    async run({ forwarder, settings, expect }) {
      const interest = forwarder.interest({ name: forwarder.name("object", `${settings.prefix}x`) });
      await forwarder.down.send(interest);
      await forwarder.settle();
      const count = forwarder.up.having("interest", interest).length;
      expect("rfc8569/2.4.4/prefix", count, "Interests forwarded whose segment only begins as the prefix's").toBe(0);
    },
  }),
  test("routes/not-back", "does not send an Interest back where it came from", {
    covers: ["rfc8569/2.4.4/not-back"],
    async run({ forwarder, expect }) {
      const interest = forwarder.interest();
      // On UDP there is no way up the link until the forwarder has used it.
      await forwarder.sync();
      await forwarder.up.send(interest);
      await forwarder.settle();
      expect("rfc8569/2.4.4/not-back", forwarder.up.having("interest", interest).length, "Interests sent back").toBe(0);
    },
  }),
  test("routes/longest", "takes the route with the longest prefix", {
    covers: ["rfc8569/2.4.4/longest"],
    links: ["longer"],
    async run({ forwarder, settings, hasHook, hook, expect, inconclusive }) {
      const [face, prefix] = [forwarder.namedFace("longer"), `${settings.prefix}/longer`];
      if (hasHook("route")) {
        await face.wire.reconnect();
        await hook("route", { prefix, upstream: face.wire.uri });
      }
      const interest = forwarder.interest({ name: forwarder.name("object", prefix) });
      await forwarder.down.send(interest);
      await forwarder.settle();
      const shorter = forwarder.up.having("interest", interest).length;
      const what = `Interests sent upstream, though ${prefix} has to be routed to the link longer`;
      if (!expect("rfc8569/2.4.4/longest", shorter, what).toBe(0)) return;
      if (!await face.take("interest", interest)) {
        inconclusive(`No Interest came out; is ${prefix} routed to the link?`);
      }
    },
  }),
  test("return/one-hop", "does not route a return", {
    covers: ["rfc8569/10/one-hop"],
    async run({ forwarder, expect }) {
      const interest = forwarder.interest();
      await forwarder.down.send(refused(interest));
      await forwarder.settle();
      const count = (["return", "interest"] as const).flatMap((type) => forwarder.up.having(type, interest)).length;
      expect("rfc8569/10/one-hop", count, "packets with its name that go upstream").toBe(0);
    },
  }),
  test("return/other-face", "ignores a return from a face to which the Interest did not go", {
    covers: ["rfc8569/10.3/sender"],
    async run({ forwarder, expect }) {
      const [second, object] = [forwarder.secondFace(), forwarder.object()];
      await second.send(refused(await forwarder.pend(forwarder.interest({ name: object.name }))));
      await forwarder.sync(second);
      expect("rfc8569/10.3/sender", await forwarder.deliver(object) !== undefined, "it is still pending").toBe(true);
    },
  }),
  test("return/same-path", "does not try a returned Interest on the same path", {
    covers: ["rfc8569/10.3/other-path"],
    async run({ forwarder, expect }) {
      const interest = await forwarder.pend(forwarder.interest());
      await forwarder.sync();
      const before = forwarder.up.having("interest", interest).length;
      await forwarder.up.send(refused(interest));
      await forwarder.settle();
      const again = forwarder.up.having("interest", interest).length - before;
      expect("rfc8569/10.3/other-path", again, "further copies upstream").toBe(0);
    },
  }),
];
