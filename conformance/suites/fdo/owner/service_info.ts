/** ServiceInfo, and what follows onboarding. */
import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { generateKey, keyToPem, publicKey, sameKey } from "../../../../reference/common/crypto/mod.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { keyOf } from "../../../../reference/fdo/keys.ts";
import { ownerKeyOf, replacementHeader, type Voucher } from "../../../../reference/fdo/voucher.ts";
import { readVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import { judgeVoucher } from "../../../../reference/fdo/judge_voucher.ts";
import { Halt } from "../common/caller.ts";
import { TripCounter } from "../common/round_trips.ts";
import { SERVICE_INFO_FORM } from "../common/service_info_faults.ts";
import { transferring } from "./driver.ts";
import { observes } from "./proof.ts";
import { test } from "./shape.ts";

const OPTIONAL_DEVMOD = {
  sn: "1",
  pathsep: "/",
  nl: "\n",
  tmp: "/tmp/",
  dir: "/opt/",
  progenv: "js",
  mudurl: "https://device.invalid/mud",
};
/** Enough for the devmod messages, and less than they come to together. */
const SMALL_MESSAGES = 160;

export const tests = [
  observes("service-info/form", "sends well-formed pairs, and activates each module first", [
    ...SERVICE_INFO_FORM,
    "fdo/3.8.3.1/active-first",
    "fdo/3.8.3.1/deactivated",
  ]),
  test("service-info/yields", "sends nothing while the device has more", {
    covers: ["fdo/5.5.11/yields"],
    run: async ({ server, dock }) =>
      void await server.must(transferring(await dock.one(), { sendSize: SMALL_MESSAGES })),
  }),
  test("service-info/devmod", "takes every devmod message, and a long list of modules", {
    covers: ["fdo/3.8.2/owner-accepts"],
    async run({ server, dock }): Promise<void> {
      const shipment = await dock.one();
      await server.must(transferring(shipment), { before: 70 });
      const modules = Object.fromEntries(
        Array.from({ length: 80 }, (_, index) => [`example.module-${index}`, () => {}]),
      );
      await server.succeeds(
        "fdo/3.8.2/owner-accepts",
        "all optional messages and 81 modules",
        transferring(shipment, { devmod: OPTIONAL_DEVMOD, modules }),
      );
    },
  }),
  test("service-info/size", "keeps to the size that the device states, small or large", {
    covers: ["fdo/5.5.11/size"],
    async run({ server, dock, settings, note }): Promise<void> {
      const shipment = await dock.one();
      const modules = Object.fromEntries(settings.deviceModules.map((name) => [name, () => {}]));
      for (const maxServiceInfoSize of [undefined, 300, 8000]) {
        // It may have a value that cannot be split, and then it is right to give up.
        const { failure } = await server.play(transferring(shipment, { maxServiceInfoSize, modules }), { before: 70 });
        if (failure) note(`With a limit of ${maxServiceInfoSize ?? "none"}: ${failure}`);
      }
    },
  }),
  test("service-info/keep-alive", "answers keep-alives after IsDone with IsDone", {
    covers: ["fdo/5.5.11/after-done"],
    async run({ server, dock }): Promise<void> {
      const shipment = await dock.one();
      await server.must(transferring(shipment), { before: 70 });
      await server.succeeds("fdo/5.5.11/after-done", "two keep-alives", transferring(shipment, { keepAlives: 2 }));
    },
  }),
  test("service-info/round-trips", "ends a run that the device draws out, within the limit of round trips", {
    covers: ["fdo/5.5.1/round-trips"],
    async run(context): Promise<void> {
      const { server, dock, inconclusive } = context;
      const shipment = await dock.one();
      // Keep-alives are the one message that a device may send for as long as it likes (5.5.11).
      await server.must(transferring(shipment, { keepAlives: 2 }), { before: 70 });
      const trips = new TripCounter(context);
      const endless = transferring(shipment, { keepAlives: Infinity, maxRoundTrips: Infinity });
      const { failure, exchanges } = await server.play(endless, {
        through: (exchange) => async (request) => {
          const response = await exchange(request);
          if (response.type === request.type! + 1 && trips.exceeded()) throw new Halt();
          return response;
        },
      });
      if (!failure) return;
      const { request, response } = exchanges.at(-1)!;
      if (request.type !== 68 || response.type !== 255) inconclusive(`The run broke off. ${failure}`);
      trips.ended(`thus: ${failure.slice(0, -1)}`);
    },
  }),
  test("resale/declined", "onboards a device that declines resale", {
    covers: ["fdo/6.1/null-hmac"],
    async run({ server, dock }): Promise<void> {
      const shipment = await dock.one();
      await server.must(transferring(shipment), { before: 70 });
      await server.succeeds("fdo/6.1/null-hmac", "a null replacement HMAC", transferring(shipment, { resale: false }));
    },
  }),
  test("resale/voucher", "signs a voucher for the new credentials over to a buyer", {
    covers: ["fdo/5.5.8/new-voucher", "fdo/6/resale", "fdo/3.4/extend-before-sending"],
    applies: ({ settings }) => settings.resale || "The profile says that it does not support resale (6.2).",
    hooks: ["resell"],
    async run({ server, dock, hook, entropy, expect, rules, notApplicable }): Promise<void> {
      const { run } = await server.must(transferring(await dock.one()));
      if (run.reuse) notApplicable("It has the device reuse its credentials, so there is no new voucher.");
      const [setup, buyer] = [run.seen[65]!.payload.value, publicKey(generateKey("P-256", entropy))];
      let voucher: Voucher;
      try {
        ({ voucher } = readVoucherFile(await hook("resell", { guid: hex(setup.guid) }, utf8(keyToPem(buyer)))));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        return void rules.broken("fdo/5.5.8/new-voucher", true, error.message);
      }
      expect("fdo/5.5.8/new-voucher", voucher.header.bytes, "the new header").toBe(
        replacementHeader(run.chain!.header, setup).bytes,
      );
      expect("fdo/5.5.8/new-voucher", voucher.hmac.value, "the new HMAC").toBe(run.seen[66]!.hmac!);
      judgeVoucher(voucher, {
        levelOf: (id) => rules.levelOf(id),
        broken: (id, ...rest) => rules.broken(rules.levelOf(id) === "must" ? "fdo/6/resale" : id, ...rest),
      });
      expect("fdo/3.4/extend-before-sending", voucher.entries.length, "the number of entries").notToBe(0);
      const last = keyOf(ownerKeyOf(voucher));
      expect("fdo/6/resale", !!last && sameKey(last, buyer), "whether the last key is the buyer's").toBe(true);
    },
  }),
];
