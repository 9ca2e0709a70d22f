import { flip } from "../../../../reference/common/bytes.ts";
import { ERROR_CODES, nameOf } from "../../../../reference/fdo/messages.ts";
import { addressOf } from "../../../../reference/fdo/rendezvous_info.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { hashOf, PublicKeyFields } from "../../../../reference/fdo/types.ts";
import type { Known, Test } from "../../../engine/mod.ts";
import { claimsOtherKeys, otherOrders } from "../common/keys_setting.ts";
import { refusalTest } from "../common/server_tests.ts";
import { inBody, type Spoil } from "../common/tampering.ts";
import { BASE_PROFILE, describeOrder, ENTRY_RULES, MIXED_STRENGTHS, type Order, passAlong } from "../common/supply.ts";
import { in22, wrong } from "../common/wrong.ts";
import { finding, meeting, registering } from "./driver.ts";
import { type Meeting, test } from "./shape.ts";

const verifies = ({ settings }: Known<Meeting>): true | string =>
  !settings.trustedContext || "In a trusted context it need not verify this.";
const unlessTrusted = (made: Test<Meeting>): Test<Meeting> => ({ ...made, applies: verifies });

/** The voucher itself is what is wrong, so the message goes out as it is. */
const asItIs = (id: FdoId, about: string): Spoil => inBody(id, 22, about, (body) => body);

function voucherTest(name: string, title: string, id: FdoId, orders: Record<string, Order>): Test<Meeting> {
  return test(`voucher/${name}`, title, {
    covers: [id],
    applies: verifies,
    async run({ server, ship }): Promise<void> {
      for (const [about, order] of Object.entries(orders)) {
        await server.refusal(id, registering(ship(order)), asItIs(id, about));
      }
      await server.must(registering(ship({ entries: 3 })));
    },
  });
}

function acceptanceTest(
  name: string,
  title: string,
  id: FdoId,
  orders: (settings: Meeting["settings"]) => readonly Order[],
): Test<Meeting> {
  return test(`profile/${name}`, title, {
    covers: [id],
    async run({ server, ship, settings }): Promise<void> {
      for (const order of orders(settings)) await server.succeeds(id, describeOrder(order), meeting(ship(order)));
    },
  });
}

export const tests = [
  test("to0/registers", "registers an owner, for no longer than it offers", {
    covers: ["fdo/5.3/registers", "fdo/5.3.4/wait", "fdo/3.3.7/nonce"],
    async run({ server, ship }): Promise<void> {
      for (const waitSeconds of [60, 3600]) {
        await server.succeeds(
          "fdo/5.3/registers",
          `an offer of ${waitSeconds} seconds`,
          registering(ship(), { waitSeconds }),
        );
      }
    },
  }),
  test("to0/ten-entries", "takes ten entries and three addresses", {
    covers: ["fdo/5.3.3/ten-entries"],
    async run({ server, ship }): Promise<void> {
      await server.must(registering(ship()));
      const addresses = ["https://owner.invalid", "http://192.0.2.1:8080", "http://[2001:db8::1]:8080"].map(addressOf);
      await server.succeeds(
        "fdo/5.3.3/ten-entries",
        "ten entries and three addresses",
        registering(ship({ entries: 10 }), { addresses }),
      );
    },
  }),
  test("to0/backwards", "takes a voucher that was extended back to an earlier key", {
    covers: ["fdo/3.4.4/backwards"],
    async run({ server, ship }): Promise<void> {
      await server.must(registering(ship()));
      const sold = ship();
      const owner = sold.holders[1];
      const returned = { ...sold, owner, voucher: passAlong(sold.voucher, [sold.owner, owner]) };
      await server.succeeds("fdo/3.4.4/backwards", "a returned device's voucher", registering(returned));
    },
  }),
  test("to0/replaces", "replaces a registration with a newer one", {
    covers: ["fdo/5.3.4/replaces"],
    async run({ server, ship, expect }): Promise<void> {
      const shipment = ship();
      await server.must(meeting(shipment));
      const addresses = [addressOf("https://moved.invalid")];
      await server.succeeds("fdo/5.3.4/replaces", "a second registration", registering(shipment, { addresses }));
      const { run } = await server.must(finding(shipment));
      expect("fdo/5.3.4/replaces", run.seen[33]!.value.payload.value.addresses[0].dns, "the owner's name").toBe(
        "moved.invalid",
      );
    },
  }),
  test("to0/expires", "forgets a registration when its time is up", {
    covers: ["fdo/5.3.4/expires"],
    async run({ server, ship, clock, expect, facts, inconclusive }): Promise<void> {
      await server.must(meeting(ship()));
      const shipment = ship();
      const { failure, run } = await server.play(registering(shipment, { waitSeconds: 1 }));
      if (failure || run!.seen[23]!.waitSeconds > 1) inconclusive("It does not grant as little as one second.");
      // Servers keep time in whole seconds, and may round up.
      await clock.sleep(facts.simulator ? 1050 : 3000);
      const { exchanges: [{ request, response }] } = await server.play(finding(shipment), { before: 32 });
      if (!expect("fdo/5.3.4/expires", response.type, "the answer after the time is up", nameOf).notToBe(31)) return;
      server.judgeRefusal(request, response, [ERROR_CODES.notFound], "An expired GUID");
    },
  }),

  unlessTrusted(refusalTest(test, "to0/nonce", "refuses a wrong nonce", wrong("fdo/5.3.3/nonce", 22))),
  unlessTrusted(
    refusalTest(test, "to0/hash", "refuses a blob that is for other data", wrong("fdo/5.3.3/to0d-hash", 22)),
  ),
  unlessTrusted(
    refusalTest(test, "to0/signature", "refuses a blob that the owner did not sign", wrong("fdo/5.3.3/signature", 22)),
  ),
  unlessTrusted(
    refusalTest(
      test,
      "to0/no-address",
      "refuses a blob with no address",
      wrong("fdo/3.3.14/address", 22),
      "fdo/3.3.14/refuse-empty",
    ),
  ),
  unlessTrusted(
    refusalTest(test, "to0/ip-length", "refuses an IP address of the wrong length", wrong("fdo/3.3.9/ip", 22)),
  ),
  refusalTest(test, "encoding/range", "refuses a number that is out of its type's range", wrong("fdo/3.2/range", 22)),

  ...ENTRY_RULES.map((breaks) => {
    const name = breaks.split("/")[2];
    const orders = [0, 1, 2].map((
      index,
    ) => [`with a wrong ${name} in entry ${index} of 3`, { entries: 3, flaw: { breaks, index } }]);
    return voucherTest(
      name,
      `refuses a wrong ${name.replace("-", " ")} in the first, a middle or the last entry`,
      breaks,
      Object.fromEntries(orders),
    );
  }),
  voucherTest("guid", "refuses a GUID of the wrong length", "fdo/3.3.8/guid", {
    "with a GUID of 8 bytes": { header: { guid: new Uint8Array(8) } },
  }),
  test("voucher/key", "refuses a key that is not of the type that it states", {
    covers: ["fdo/3.3.4/public-key"],
    applies: verifies,
    async run({ server, ship }): Promise<void> {
      const { key, publicKey } = ship().owner;
      const owner = { key, publicKey: PublicKeyFields.prepare({ ...publicKey.value, type: "SECP384R1" }) };
      await server.refusal(
        "fdo/3.3.4/public-key",
        registering(ship({ owner })),
        asItIs("fdo/3.3.4/public-key", "with a P-256 key that claims to be P-384"),
      );
      await server.must(registering(ship()));
    },
  }),
  unlessTrusted(
    refusalTest(test, "to0/hash-length", "refuses a hash of the wrong length", wrong("fdo/3.3.2/length", 22)),
  ),
  refusalTest(test, "to0/misshapen-to0d", "refuses a misshapen to0d", wrong("fdo/5.3.3/format", 22)),
  voucherTest("rendezvous-info", "refuses empty RendezvousInfo", "fdo/3.3.13/format", {
    "with empty RendezvousInfo": { rendezvousInfo: [] },
  }),
  voucherTest("no-entries", "refuses a voucher with no entries", "fdo/5.3.3/entries", {
    "with no entries": { entries: 0 },
  }),
  voucherTest("chain-hash", "refuses certificates that the header does not vouch for", "fdo/3.4.2/chain-hash", {
    "with a wrong hash of the certificates": { header: { chainHash: hashOf("sha256") } },
  }),
  voucherTest("device-chain", "refuses certificates that form no chain", "fdo/3.3.4/device-chain", {
    "with a forged device certificate": { certificates: ([leaf, ...rest]) => [flip(leaf), ...rest] },
  }),
  voucherTest("header-version", "refuses a header of another version", "fdo/3.4.2/version", {
    "with a header of version 102": { header: { version: 102 } },
  }),
  unlessTrusted(refusalTest(test, "voucher/version", "refuses a voucher whose two versions differ", [
    in22(
      "fdo/3.4.2/version",
      "with a voucher of version 102",
      ({ to0d }) => ({ to0d: { voucher: { ...to0d.value.voucher, version: 102 } } }),
    ),
  ])),
  test("voucher/not-registered", "keeps nothing of a voucher that it should refuse", {
    covers: ["fdo/3.4.6.4/rendezvous-verifies"],
    applies: verifies,
    async run({ server, ship, expect }): Promise<void> {
      await server.must(meeting(ship()));
      const forged = ship({ flaw: { breaks: "fdo/3.4.6.1/signature", index: 1 } });
      await server.play(registering(forged));
      const { exchanges: [{ response }] } = await server.play(finding(forged), { before: 32 });
      expect("fdo/3.4.6.4/rendezvous-verifies", response.type, "the answer for the forged voucher's GUID", nameOf)
        .notToBe(31);
    },
  }),

  acceptanceTest("vouchers", "takes every voucher of the base profile", "fdo/1.5.3/vouchers", () => BASE_PROFILE),
  acceptanceTest(
    "device-keys",
    "verifies devices of either curve, whatever the owner's",
    "fdo/1.5.2/ecdsa",
    () => MIXED_STRENGTHS,
  ),
  {
    ...acceptanceTest("other-keys", "takes the further keys that it claims", "fdo/3.3.4/other-keys", otherOrders),
    applies: claimsOtherKeys,
  },
];
