import { hashValue } from "../../../../reference/ccnx-messages/tlv.ts";
import { equal } from "../../../../reference/common/bytes.ts";
import type { Test } from "../../../engine/mod.ts";
import { type ForwarderShape, test } from "./shape.ts";

/** How Interests are merged, and how objects end them. */
export const tests: Test<ForwarderShape>[] = [
  test("pending/consumed", "answers an Interest once", {
    covers: ["rfc8569/2.4.5/consumed"],
    async run({ forwarder, expect }) {
      const object = forwarder.object();
      await forwarder.fetch(object);
      await forwarder.sync();
      expect("rfc8569/2.4.5/consumed", await forwarder.passes(object), "a second copy is passed on").toBe(false);
    },
  }),
  test("pending/two-faces", "answers every face that asked", {
    covers: ["rfc8569/2.4.2/every-face"],
    async run({ forwarder, expect }) {
      const [second, object] = [forwarder.secondFace(), forwarder.object()];
      const interest = forwarder.interest({ name: object.name });
      await forwarder.pend(interest);
      await second.send(interest);
      await forwarder.sync(second);
      const answered = [await forwarder.deliver(object), await second.take("object", object)].map(Boolean);
      expect("rfc8569/2.4.2/every-face", answered, "which faces got the object").toBe([true, true]);
    },
  }),
  test("pending/other-restriction", "does not merge Interests whose restrictions differ", {
    covers: ["rfc8569/2.4.2/similar-only"],
    async run({ forwarder, random, expect }) {
      const [second, name] = [forwarder.secondFace(), forwarder.name()];
      const [one, other] = [1, 2].map(() => forwarder.interest({ name, hashRestriction: hashValue(random.bytes(8)) }));
      await forwarder.pend(one);
      // It is sent only once, since a repeat would be forwarded anyway.
      await second.send(other);
      await forwarder.settle(second);
      const arrived = forwarder.up.having("interest", other).some(({ body }) => equal(body, other.body));
      expect("rfc8569/2.4.2/similar-only", arrived, "the second Interest is forwarded").toBe(true);
    },
  }),
  test("pending/repeat", "forwards an Interest that its consumer repeats", {
    covers: ["rfc8569/2.4.2/repeat"],
    async run({ forwarder, expect }) {
      const interest = forwarder.interest({ lifetime: 60_000 });
      await forwarder.pend(interest);
      const again = await forwarder.forward(interest) !== undefined;
      await forwarder.deliver(forwarder.object({ name: interest.name }));
      expect("rfc8569/2.4.2/repeat", again, "the repeat is forwarded").toBe(true);
    },
  }),
  test("pending/two-ways", "answers all who ask for one object in different ways, each face once", {
    covers: ["rfc8569/2.4.2/every-face", "rfc8569/2.4.5/one-copy"],
    async run({ forwarder, expect }) {
      const [second, object] = [forwarder.secondFace(), forwarder.object()];
      const byHash = forwarder.interest({ name: object.name, hashRestriction: hashValue(object.body) });
      await forwarder.pend(forwarder.interest({ name: object.name }));
      for (const face of [forwarder.down, second]) {
        await face.send(byHash);
        await forwarder.sync(face);
      }
      const answered = [await forwarder.deliver(object), await second.take("object", object)].map(Boolean);
      expect("rfc8569/2.4.2/every-face", answered, "which faces got the object").toBe([true, true]);
      await forwarder.settle();
      expect("rfc8569/2.4.5/one-copy", forwarder.down.having("object", object).length, "the copies").toBeBetween(0, 1);
    },
  }),
  test("pending/larger-hop-limit", "forwards an Interest that can go further than the pending one", {
    covers: ["rfc8569/2.4.2/further"],
    async run({ forwarder, expect }) {
      const [second, near] = [forwarder.secondFace(), forwarder.interest({ hopLimit: 16 })];
      await forwarder.pend(near);
      await second.send(forwarder.interest({ name: near.name, hopLimit: 200 }));
      await forwarder.settle(second);
      const arrived = forwarder.up.having("interest", near).some(({ hopLimit }) => hopLimit > near.hopLimit);
      expect("rfc8569/2.4.2/further", arrived, "the second Interest is forwarded").toBe(true);
    },
  }),
  test("pending/later-lifetime", "keeps a merged Interest after the first has run out", {
    covers: ["rfc8569/2.4.2/extend"],
    async run({ forwarder, clock, settings, timeout, expect }) {
      const [second, object] = [forwarder.secondFace(), forwarder.object()];
      const [brief, wait] = [200, 200 + 2 * settings.clockError];
      await forwarder.sync(second);
      await forwarder.pend(forwarder.interest({ name: object.name, lifetime: brief }));
      await second.send(forwarder.interest({ name: object.name, lifetime: wait + 4 * timeout }));
      await clock.sleep(wait);
      const arrived = await forwarder.deliver(object, second) !== undefined;
      expect("rfc8569/2.4.2/extend", arrived, "the second face gets the object").toBe(true);
    },
  }),
  test("pending/other-face", "takes no object from a face to which the Interest did not go", {
    covers: ["rfc8569/2.4.5/expected-hop"],
    async run({ forwarder, expect }) {
      const [second, object] = [forwarder.secondFace(), forwarder.object()];
      await forwarder.pend(forwarder.interest({ name: object.name }));
      await second.send(object);
      await forwarder.sync(second);
      await forwarder.sync();
      expect("rfc8569/2.4.5/expected-hop", forwarder.down.having("object", object).length, "objects passed on").toBe(0);
    },
  }),
];
