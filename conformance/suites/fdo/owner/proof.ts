/** TO2 up to SetupDevice, and its end. */
import { flip, hex } from "../../../../reference/common/bytes.ts";
import { generateKey } from "../../../../reference/common/crypto/mod.ts";
import { holderOf } from "../../../../reference/fdo/keys.ts";
import { type Body, ERROR_CODES, type MessageType, nameOf, schemaOf } from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { writeVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import type { Test } from "../../../engine/mod.ts";
import { refusalTest } from "../common/server_tests.ts";
import { inEnvelope, type Spoil } from "../common/tampering.ts";
import { ENTRY_RULES, type Order, passAlong } from "../common/supply.ts";
import { in64, OTHER_CLAIMS, wrong } from "../common/wrong.ts";
import { transferring } from "./driver.ts";
import { type Owning, test } from "./shape.ts";

/** A test of what the owner sends in a sound run. */
export function observes(name: `${string}/${string}`, title: string, covers: FdoId[]): Test<Owning> {
  return test(name, title, {
    covers,
    run: async ({ server, dock }) => void await server.must(transferring(await dock.one())),
  });
}

/** In place of one message, another that is sound in itself. */
function outOfOrder<T extends MessageType>(due: MessageType, type: T, body: (nonce: Uint8Array) => Body<T>): Spoil {
  return inEnvelope("fdo/5/order", due, `replaced by ${nameOf(type)}`, (_, { run, random }) => {
    const plain = schemaOf(type).encode(body(run.seen[61]!.unprotected.nonce));
    return { type, body: type > 64 && due > 64 ? run.tunnel!.seal(plain, "device", random) : plain };
  });
}

/** The owner may refuse such a voucher when it is loaded, or at any time before SetupDevice. */
function distrusts(name: string, title: string, id: FdoId, orders: Order[]): Test<Owning> {
  return test(`voucher/${name}`, title, {
    covers: [id],
    hooks: ["load-voucher"],
    async run({ server, dock, entropy, tryHook, expect }): Promise<void> {
      await server.must(transferring(await dock.one()), { before: 66 });
      for (const order of orders) {
        const shipment = dock.make(order, entropy);
        await tryHook("load-voucher", { guid: hex(shipment.credential.guid) }, dock.fileOf(shipment));
        const { exchanges } = await dock.prober.play(transferring(shipment), { before: 66 });
        // A device would stop at a broken entry, so there the owner's proof is as far as it can be seen to go.
        const used = exchanges.some(({ response }) => response.type === (order.flaw ? 61 : 65));
        expect(
          id,
          used,
          `whether it used a voucher with a wrong ${order.flaw?.breaks.split("/")[2] ?? "device certificate"}`,
        ).toBe(false);
      }
    },
  });
}

export const tests = [
  distrusts(
    "entries",
    "does not use a voucher with a broken entry",
    "fdo/3.4.6/owner-verifies",
    ENTRY_RULES.map((breaks) => ({ flaw: { breaks, index: 0 } })),
  ),
  distrusts("device-chain", "does not onboard a device whose certificate is forged", "fdo/3.3.4/device-chain", [{
    certificates: ([leaf, ...rest]) => [flip(leaf), ...rest],
  }]),
  test("to2/onboards", "onboards a device", {
    covers: ["fdo/2.5.4/onboards"],
    run: async ({ server, dock }) =>
      void await server.succeeds("fdo/2.5.4/onboards", "a sound device", transferring(await dock.one())),
  }),
  observes("to2/proves-header", "signs the header, the device's nonce and the hash of its greeting", [
    "fdo/5.5.3/signature",
    "fdo/5.5.3/nonce",
    "fdo/5.5.3/hello-hash",
    "fdo/5.5.3/entry-count",
    "fdo/3.3.5/algorithm",
    "fdo/3.3.3/sig-info",
    "fdo/3.5.2/empty-info",
  ]),
  test("to2/sends-voucher", "sends the voucher as it got it, and signs with its last key", {
    covers: ["fdo/5.5.3/voucher", "fdo/3.4.6.4/hmac", "fdo/5.5.5/number", "fdo/5.5.5/owner-key"],
    async run({ server, dock, expect }): Promise<void> {
      const shipment = await dock.one({ entries: 4 });
      const { run } = await server.play(transferring(shipment), { before: 64 });
      const { header, hmac, entries } = shipment.voucher;
      const sent = run?.chain && [run.chain.header, run.chain.hmac, ...run.chain.entries].map(({ bytes }) => bytes);
      if (sent) {
        expect("fdo/5.5.3/voucher", sent, "the header, HMAC and entries").toBe(
          [header, hmac, ...entries].map(({ bytes }) => bytes),
        );
      }
    },
  }),
  observes("to2/sets-up", "signs new credentials with the Owner2 key, and returns the device's nonce twice", [
    "fdo/5.5.7/signature",
    "fdo/5.5.7/nonce",
    "fdo/5.5.7/new-guid",
    "fdo/3.3.8/guid",
    "fdo/3.3.4/public-key",
    "fdo/5.5.13/nonce",
  ]),
  test("to2/unknown-guid", "refuses a device for which it has no voucher", {
    covers: ["fdo/5.5.2/unknown-guid"],
    async run({ server, dock, entropy, expect }): Promise<void> {
      await server.must(transferring(await dock.one()), { before: 62 });
      const { exchanges: [{ request, response }] } = await server.play(transferring(dock.make({}, entropy)), {
        before: 62,
      });
      if (!expect("fdo/5.5.2/unknown-guid", response.type, "the answer", nameOf).notToBe(61)) return;
      server.judgeRefusal(request, response, [ERROR_CODES.notFound], "An unknown GUID");
    },
  }),
  test("to2/foreign-voucher", "does not use a voucher that ends in somebody else's key", {
    covers: ["fdo/3.4.6.2/own-key"],
    hooks: ["load-voucher"],
    async run({ server, dock, entropy, tryHook, expect }): Promise<void> {
      await server.must(transferring(await dock.one()), { before: 62 });
      const foreign = dock.make({ owner: holderOf(generateKey("P-256", entropy)) }, entropy);
      await tryHook("load-voucher", { guid: hex(foreign.credential.guid) }, writeVoucherFile(foreign.voucher));
      const hello = await server.upTo(transferring(foreign), 60);
      expect("fdo/3.4.6.2/own-key", (await server.exchange(hello)).type, "the answer for that voucher", nameOf).notToBe(
        61,
      );
    },
  }),
  test("to2/backwards", "takes a voucher in which a key comes twice", {
    covers: ["fdo/3.4.4/backwards"],
    hooks: ["load-voucher"],
    async run({ server, dock, entropy, tryHook }): Promise<void> {
      await server.must(transferring(await dock.one()), { before: 62 });
      const sold = dock.make({}, entropy);
      const [maker, dealer, owner] = sold.holders;
      const returned = { ...sold, voucher: passAlong({ ...sold.voucher, entries: [] }, [maker, dealer, maker, owner]) };
      await tryHook("load-voucher", { guid: hex(sold.credential.guid) }, dock.fileOf(returned));
      await server.succeeds("fdo/3.4.4/backwards", "a device that was returned and sold again", transferring(returned));
    },
  }),
  test("to2/other-claims", "takes an attestation with further claims", {
    covers: ["fdo/3.3.6/other-claims"],
    async run({ server, dock, entropy }): Promise<void> {
      const script = transferring(await dock.one());
      await server.must(script, { before: 66 });
      const alter = in64("fdo/3.3.6/other-claims", "", () => OTHER_CLAIMS).alter({ key: script.key, random: entropy });
      await server.succeeds("fdo/3.3.6/other-claims", "a hardware model among the claims", script, { alter });
    },
  }),
  test("to2/after-failure", "still onboards a device whose last run failed just before its end", {
    covers: ["fdo/5.5.7/queued"],
    async run({ server, dock }): Promise<void> {
      const script = transferring(await dock.one());
      await server.must(script, { before: 70 });
      await server.succeeds("fdo/5.5.7/queued", "the old credentials", script);
    },
  }),
  test("sessions/fresh-values", "makes a new nonce and a new ephemeral key for each run", {
    covers: ["fdo/3.3.7/fresh", "fdo/3.6.3/once"],
    async run({ server, dock, expect }): Promise<void> {
      const script = transferring(await dock.one());
      const proofs: Body<61>[] = [];
      while (proofs.length < 3) proofs.push((await server.must(script, { before: 62 })).run.seen[61]!);
      const distinct = (part: (proof: Body<61>) => Uint8Array): number =>
        new Set(proofs.map((proof) => hex(part(proof)))).size;
      expect("fdo/3.3.7/fresh", distinct(({ unprotected }) => unprotected.nonce), "the number of nonces in three runs")
        .toBe(3);
      expect(
        "fdo/3.6.3/once",
        distinct(({ payload }) => payload.value.xA.subarray(0, 32)),
        "the number of points in three runs",
      ).toBe(3);
    },
  }),

  refusalTest(
    test,
    "to2/entry-range",
    "refuses a request for an entry that the voucher lacks",
    wrong("fdo/5.5.4/range", 62),
  ),
  refusalTest(
    test,
    "to2/signature",
    "refuses an attestation that the device did not sign",
    wrong("fdo/5.5.6/signature", 64),
  ),
  refusalTest(test, "to2/nonce", "refuses an attestation with a wrong nonce", wrong("fdo/5.5.6/nonce", 64)),
  refusalTest(test, "to2/ueid", "refuses an attestation with a wrong UEID", wrong("fdo/3.3.6/ueid", 64)),
  refusalTest(test, "to2/done-nonce", "refuses a Done with a wrong nonce", wrong("fdo/5.5.12/nonce", 70)),
  refusalTest(test, "to2/order", "refuses messages that are out of order", [
    outOfOrder(66, 62, () => ({ number: 0 })),
    outOfOrder(64, 66, () => ({ hmac: null, maxSize: null })),
    outOfOrder(66, 68, () => ({ more: false, info: [] })),
    outOfOrder(66, 70, (nonce) => ({ nonce })),
    outOfOrder(68, 70, (nonce) => ({ nonce })),
  ]),
  refusalTest(test, "encoding/unsorted", "refuses map keys that are out of order", wrong("fdo/3.1/sorted", 64)),
  refusalTest(test, "encoding/range", "refuses a number that is out of its type's range", wrong("fdo/3.2/range", 60)),
  refusalTest(test, "encoding/nonce-length", "refuses a nonce of the wrong length", wrong("fdo/3.3.7/nonce", 60)),
];
