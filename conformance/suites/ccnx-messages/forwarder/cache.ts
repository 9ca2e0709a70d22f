import { hashValue } from "../../../../reference/ccnx-messages/tlv.ts";
import { keyIdOf } from "../../../../reference/ccnx-messages/validation.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import { rsaTestKey } from "../../../../reference/common/crypto/mod.ts";
import type { Test } from "../../../engine/mod.ts";
import { rsaSigner } from "./packets.ts";
import { type ForwarderShape, ifItCaches, test } from "./shape.ts";

const SERVED = "served from the cache";

export const tests: Test<ForwarderShape>[] = [
  test("cache/expiry", "serves nothing after its ExpiryTime, with a later cache time or with none", {
    covers: ["ccnx-messages/3.4.2/expiry-wins", "ccnx-messages/3.6.2.2.2/expired", "rfc8569/4/expired"],
    applies: ifItCaches,
    async run({ forwarder, clock, settings, expect }) {
      const expiry = clock.now() + 200 + settings.clockError;
      const objects = [
        ["ccnx-messages/3.4.2/expiry-wins", forwarder.object({ expiry, cacheTime: expiry + 3_600_000 })],
        ["ccnx-messages/3.6.2.2.2/expired", forwarder.object({ expiry, cacheTime: undefined })],
      ] as const;
      for (const [, object] of objects) {
        await forwarder.pend(forwarder.interest({ name: object.name }));
        await forwarder.passes(object);
      }
      await clock.sleep(expiry + settings.clockError + 50 - clock.now());
      for (const [rule, { name }] of objects) {
        const served = await forwarder.servesFromCache(forwarder.interest({ name }));
        for (const id of [rule, "rfc8569/4/expired"] as const) expect(id, served, SERVED).toBe(false);
      }
    },
  }),
  test("cache/unsolicited", "does not store what nobody asked for", {
    covers: ["rfc8569/2.4.3/requested"],
    applies: ifItCaches,
    async run({ forwarder, expect }) {
      const object = forwarder.cacheable();
      await forwarder.sync();
      await forwarder.passes(object);
      const served = await forwarder.servesFromCache(forwarder.interest({ name: object.name }));
      expect("rfc8569/2.4.3/requested", served, SERVED).toBe(false);
    },
  }),
  test("cache/hash", "does not serve an object for another's hash", {
    covers: ["rfc8569/2.4.3/hash"],
    applies: ifItCaches,
    async run({ forwarder, expect }) {
      const { name, body } = await forwarder.fetch(forwarder.cacheable());
      const served = await forwarder.servesFromCache(
        forwarder.interest({ name, hashRestriction: flip(hashValue(body)) }),
      );
      expect("rfc8569/2.4.3/hash", served, SERVED).toBe(false);
    },
  }),
  test("cache/forged-key-id", "does not serve a forged object for a KeyId restriction", {
    covers: ["rfc8569/2.4.3/key-id"],
    applies: ifItCaches,
    async run({ forwarder, expect }) {
      const genuine = forwarder.cacheable({ signer: rsaSigner() });
      const { name, validation } = genuine;
      await forwarder.pend(forwarder.interest({ name }));
      // A forwarder may check signatures and drop it here, which keeps the rule too.
      await forwarder.passes({ ...genuine, bytes: flip(genuine.bytes) });
      const served = await forwarder.servesFromCache(forwarder.interest({ name, keyIdRestriction: validation!.keyId }));
      expect("rfc8569/2.4.3/key-id", served, SERVED).toBe(false);
    },
  }),
  test("cache/borrowed-key-id", "does not serve an object that is signed by another key than its KeyId names", {
    covers: ["rfc8569/2.4.3/key-hash"],
    applies: ifItCaches,
    async run({ forwarder, expect }) {
      const keyId = keyIdOf(rsaTestKey(2048, "b"));
      const object = forwarder.cacheable({ signer: { ...rsaSigner(), keyId } });
      await forwarder.pend(forwarder.interest({ name: object.name }));
      await forwarder.passes(object);
      const served = await forwarder.servesFromCache(
        forwarder.interest({ name: object.name, keyIdRestriction: keyId }),
      );
      expect("rfc8569/2.4.3/key-hash", served, SERVED).toBe(false);
    },
  }),
  test("cache/match", "does not serve an object for a prefix of its name, or for another KeyId", {
    covers: ["rfc8569/2.4.3/match"],
    applies: ifItCaches,
    async run({ forwarder, expect }) {
      const object = await forwarder.fetch(forwarder.cacheable({ signer: rsaSigner() }));
      const { name, validation } = object;
      for (const wrong of [{ name: name!.slice(0, -1) }, { name, keyIdRestriction: flip(validation!.keyId!) }]) {
        await forwarder.down.send(forwarder.interest(wrong));
      }
      await forwarder.settle();
      expect("rfc8569/2.4.3/match", forwarder.down.having("object", object).length > 1, SERVED).toBe(false);
    },
  }),
];
