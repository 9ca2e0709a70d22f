import { parseName } from "../../../../reference/ccnx-messages/name.ts";
import { HASH } from "../../../../reference/ccnx-messages/numbers.ts";
import type { Packet } from "../../../../reference/ccnx-messages/messages.ts";
import { hashValue } from "../../../../reference/ccnx-messages/tlv.ts";
import { rsaTestKey, toSpki } from "../../../../reference/common/crypto/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { rsaSigner } from "./packets.ts";
import { type ForwarderShape, test } from "./shape.ts";

/** Offers the wrong objects for a pending Interest, and then the right one, and says which got through. */
async function offer(
  { forwarder }: Context<ForwarderShape>,
  wrong: Packet[],
  right: Packet,
): Promise<{ wrong: boolean; right: boolean }> {
  for (const object of wrong) if (await forwarder.passes(object)) return { wrong: true, right: true };
  const delivered = await forwarder.deliver(right) !== undefined;
  if (!delivered) await forwarder.sync();
  return { wrong: false, right: delivered };
}

/** Whether a forwarder that passes an object for its whole SHA-512 does so for the left half too. */
async function takesHalfHash(
  { forwarder, notApplicable }: Context<ForwarderShape>,
  messageHash?: "sha512",
): Promise<boolean> {
  const fetches = async (length: number): Promise<boolean> => {
    const object = forwarder.object({ messageHash });
    const hashRestriction = hashValue(object.body, "sha512", length);
    await forwarder.down.send(forwarder.interest({ name: object.name, hashRestriction }));
    await forwarder.sync();
    return await forwarder.passes(object);
  };
  if (!await fetches(64)) notApplicable("It has no SHA-512, which is optional.");
  return await fetches(32);
}

const ONLY_RIGHT = { wrong: false, right: true };
const PASSED = "the objects passed on";

/** Which objects satisfy an Interest. */
export const tests: Test<ForwarderShape>[] = [
  test("matching/name", "answers an Interest only with an object of that very name", {
    covers: ["rfc8569/9/name"],
    async run(context) {
      const { forwarder, expect } = context;
      const name = forwarder.name();
      const retyped = name.with(-1, { ...name.at(-1)!, type: 0x1000 });
      const wrong = [[...name, ...parseName("/more")], name.slice(0, -1), retyped].map((name) =>
        forwarder.object({ name })
      );
      await forwarder.pend(forwarder.interest({ name }));
      const passed = await offer(context, wrong, forwarder.object({ name }));
      expect("rfc8569/9/name", passed, PASSED).toBe(ONLY_RIGHT);
    },
  }),
  test("matching/key-id", "honours a KeyId restriction", {
    covers: ["ccnx-messages/3.6.2.1.1/match"],
    async run(context) {
      const { forwarder, expect } = context;
      const [name, key] = [forwarder.name(), rsaTestKey(2048, "b")];
      const right = forwarder.object({ name, signer: rsaSigner() });
      // The last has the right value under the type of SHA-512.
      const retyped = { ...rsaSigner(), publicKey: undefined, keyId: right.validation!.keyId!.with(1, HASH.sha512) };
      const signers = [undefined, { ...rsaSigner(), key, publicKey: toSpki(key) }, retyped];
      await forwarder.pend(forwarder.interest({ name, keyIdRestriction: right.validation!.keyId }));
      const passed = await offer(context, signers.map((signer) => forwarder.object({ name, signer })), right);
      expect("ccnx-messages/3.6.2.1.1/match", passed, PASSED).toBe(ONLY_RIGHT);
    },
  }),
  test("matching/hash", "honours a SHA-256 restriction, which covers the validation too", {
    covers: ["ccnx-messages/3.6.2.1.2/match", "ccnx-messages/3.3.3/sha-256"],
    async run(context) {
      const { forwarder, expect } = context;
      const right = forwarder.object({ signer: { algorithm: "crc32c" } });
      const { name, payload } = right;
      const interest = forwarder.interest({ name, hashRestriction: hashValue(right.body) });
      const forwarded = await forwarder.forward(interest) !== undefined;
      if (!forwarded) await forwarder.sync();
      if (!expect("ccnx-messages/3.3.3/sha-256", forwarded, "the Interest is forwarded").toBe(true)) return;
      const wrong = [forwarder.object({ name }), forwarder.object({ name, payload })];
      const passed = await offer(context, wrong, right);
      expect("ccnx-messages/3.6.2.1.2/match", passed, PASSED).toBe(ONLY_RIGHT);
    },
  }),
  test("matching/short-hash", "takes a shortened SHA-512 as the left half", {
    covers: ["ccnx-messages/3.3.3/truncation"],
    async run(context) {
      context.expect("ccnx-messages/3.3.3/truncation", await takesHalfHash(context), PASSED).toBe(true);
    },
  }),
  test("matching/short-message-hash", "holds a shortened SHA-512 against the left half of Message Hash", {
    covers: ["ccnx-messages/3.4.3/left-bytes"],
    async run(context) {
      context.expect("ccnx-messages/3.4.3/left-bytes", await takesHalfHash(context, "sha512"), PASSED).toBe(true);
    },
  }),
  test("matching/nameless", "passes on an object with no name only for its hash", {
    covers: ["rfc8569/9/nameless"],
    async run({ forwarder, expect }) {
      const object = forwarder.object({ name: undefined });
      await forwarder.pend(forwarder.interest());
      const byName = await forwarder.passes(object);
      const wanted = forwarder.object({ name: undefined });
      await forwarder.pend(forwarder.interest({ hashRestriction: hashValue(wanted.body) }));
      const byHash = await forwarder.deliver(wanted) !== undefined;
      expect("rfc8569/9/nameless", { byName, byHash }, PASSED).toBe({ byName: false, byHash: true });
    },
  }),
];
