import { hex } from "../../../../reference/common/bytes.ts";
import { itemOf, type Value } from "../../../../reference/common/cbor/mod.ts";
import { sameKey } from "../../../../reference/common/crypto/mod.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { deviceKeyOf, type Voucher } from "../../../../reference/fdo/voucher.ts";
import { readVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import { judgeVoucher } from "../../../../reference/fdo/judge_voucher.ts";
import { refusalTest } from "../common/server_tests.ts";
import { wrong } from "../common/wrong.ts";
import { test } from "./shape.ts";

export const tests = [
  test("di/initialises", "initialises a device", {
    covers: ["fdo/5.2/initialises"],
    async run({ server, clients }): Promise<void> {
      const [client] = await clients(1);
      // To take a DeviceMfgInfo that it does not know is only a should (5.2.1).
      await server.must(client, { before: 12 });
      await server.succeeds("fdo/5.2/initialises", "a sound device", client);
    },
  }),
  test("di/header", "sends a sound voucher header", {
    covers: ["fdo/3.4.2/version", "fdo/3.3.8/guid", "fdo/3.3.4/public-key"],
    run: async ({ server, clients }) => void await server.must((await clients(1))[0]),
  }),
  test("di/random-guid", "gives the same device a new, random GUID each time", {
    covers: ["fdo/5.2.2/random-guid"],
    async run({ server, clients, expect }): Promise<void> {
      const [client] = await clients(1);
      const { run: first } = await server.must(client, { before: 12 });
      const { run: second } = await server.must(client, { before: 12, alter: { body: { 10: () => first.seen[10]! } } });
      const [a, b] = [first, second].map(({ seen }) => seen[11]!.header.value.guid);
      // Two random GUIDs agree in half of their bytes less than once in 10^15 times.
      const alike = a.filter((byte, index) => byte === b[index]).length;
      expect("fdo/5.2.2/random-guid", alike, `the number of bytes in which ${hex(a)} and ${hex(b)} agree`).toBeBetween(
        0,
        7,
      );
    },
  }),
  test("di/any-info", "takes any DeviceMfgInfo", {
    covers: ["fdo/5.2.1/any-info"],
    async run({ server, clients }): Promise<void> {
      const [client] = await clients(1);
      await server.must(client);
      for (
        const [what, info] of [["null", null], ["text", "serial 1"], ["a map", new Map([[1, 2]])]] as [string, Value][]
      ) {
        await server.succeeds("fdo/5.2.1/any-info", `${what} as DeviceMfgInfo`, client, {
          before: 12,
          alter: { body: { 10: () => ({ info: itemOf(info) }) } },
        });
      }
    },
  }),
  test("di/voucher", "keeps a voucher that fits the device", {
    covers: ["fdo/5.2.3/voucher"],
    hooks: ["voucher"],
    async run({ server, clients, hook, expect, rules, clock, inconclusive }): Promise<void> {
      const [client] = await clients(1);
      const { run } = await server.must(client);
      const [{ header }, { hmac }] = [run.seen[11]!, run.seen[12]!];
      let voucher: Voucher;
      try {
        ({ voucher } = readVoucherFile(await hook("voucher", { guid: hex(header.value.guid) })));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        return void rules.broken("fdo/5.2.3/voucher", true, error.message);
      }
      judgeVoucher(voucher, rules, { time: clock.now() });
      expect("fdo/5.2.3/voucher", voucher.header.bytes, "the voucher's header").toBe(header.bytes);
      expect("fdo/5.2.3/voucher", voucher.hmac.value, "the voucher's HMAC").toBe(hmac);
      const certified = deviceKeyOf(voucher);
      // 5.2 assumes that the station has the device's key, and defines no way to send it.
      if (!certified || !sameKey(certified, client.key(run))) {
        inconclusive("The voucher does not certify the device's key. The station may not read Assay's DeviceMfgInfo.");
      }
    },
  }),
  refusalTest(test, "di/hmac-length", "refuses an HMAC of the wrong length", wrong("fdo/3.3.2/length", 12)),
];
