import { z } from "zod";
import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { encodeCbor, itemOf, type Value } from "../../../../reference/common/cbor/mod.ts";
import { generateKey, sameKey, testKey } from "../../../../reference/common/crypto/mod.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { testHierarchy } from "../../../../reference/common/x509/mod.ts";
import { Device } from "../../../../reference/fdo/device.ts";
import { KEY_KINDS } from "../../../../reference/fdo/keys.ts";
import { Manufacturer } from "../../../../reference/fdo/manufacturer.ts";
import { HMac } from "../../../../reference/fdo/types.ts";
import { deviceKeyOf, HeaderFields, type Voucher } from "../../../../reference/fdo/voucher.ts";
import { readVoucherFile, writeVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import { judgeVoucher } from "../../../../reference/fdo/judge_voucher.ts";
import { defineSuite, type Suite, tester } from "../../../engine/mod.ts";
import { Caller, identifyServer, type Script } from "../common/caller.ts";
import { SERVER_VARIANTS, serverFaults, simulateServer } from "../common/server_faults.ts";
import { refusalTest, type ServerShape, serverTests } from "../common/server_tests.ts";
import { definition, failsWhen, sends, simulatorsEnvironment, tamper, waive } from "../common/shape.ts";
import { inBody, inEnvelope } from "../common/tampering.ts";
import { NO_RENDEZVOUS } from "../common/supply.ts";
import { wrong } from "../common/wrong.ts";

const settings = z.object({
  deviceKey: z.enum(["P-256", "P-384"]).default("P-256").describe("The curve of the devices that it initialises."),
});

interface Factory extends ServerShape {
  settings: z.infer<typeof settings>;
}

const TYPES = [10, 12] as const;
const test = tester<Factory>();

const withHeader = (id: Factory["id"], about: string, changes: object): ReturnType<typeof sends> =>
  sends(inBody(id, 11, about, ({ header }) => ({ header: HeaderFields.prepare({ ...header.value, ...changes }) })));

const tests = [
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
  ...serverTests(test, TYPES),
];

const faults = [
  ...serverFaults(TYPES),
  waive("fdo/3.3.2/length"),
  sends(
    inEnvelope("fdo/5.2/initialises", 13, "as an empty response", () => ({ type: undefined, body: new Uint8Array(0) })),
  ),
  withHeader("fdo/3.4.2/version", "with version 100", { version: 100 }),
  withHeader("fdo/3.3.8/guid", "with a GUID of 8 bytes", { guid: new Uint8Array(8) }),
  withHeader("fdo/5.2.2/random-guid", "with a serial number for a GUID", { guid: utf8("SN-0000000000001") }),
  sends(inBody("fdo/3.3.4/public-key", 11, "whose P-256 key claims to be P-384", ({ header }) => {
    const { manufacturerKey: key } = header.value;
    return {
      header: HeaderFields.prepare({ ...header.value, manufacturerKey: { ...key, bytes: key.bytes.with(1, 11) } }),
    };
  })),
  failsWhen(
    "fdo/5.2.1/any-info",
    11,
    "there is no certification request",
    (run) => run.seen[10]!.info.type !== "array",
  ),
  tamper("loses-hmac", "fdo/5.2.3/voucher", "stores the voucher with an empty HMAC", { habit: "loses-hmac" }),
];

export const suite: Suite = defineSuite<Factory>({
  ...definition,
  name: "fdo.manufacturer",
  title: "an FDO manufacturing station",
  role: "manufacturer",
  device: "server",
  settings,
  hooks: { voucher: "Prints the voucher of the device whose GUID, in hex, is $ASSAY_GUID, as PEM or binary." },
  identify: (session) => identifyServer(session, { type: 10, body: encodeCbor([encodeCbor(null)]) }),
  tools: (session) => ({
    server: new Caller(session),
    clients: (count) =>
      Promise.resolve(Array.from({ length: count }, (): Script => {
        const key = generateKey(session.settings.deviceKey, session.entropy);
        return {
          key: () => key,
          play: (environment, exchange) => new Device(environment, { key }).initialise(exchange),
        };
      })),
  }),
  tests,
  variants: SERVER_VARIANTS,
  faults,
  simulate(options) {
    const { random, tamper } = options;
    const vouchers = new Map<string, Voucher>();
    const keys = new Map(Object.values(KEY_KINDS).map(({ type, key }) => [type, key]));
    const environment = simulatorsEnvironment(options, () => deviceCa.key);
    const deviceCa = testHierarchy({ random, name: "FDO device" }).intermediate;
    const manufacturer = new Manufacturer(environment, {
      deviceCa,
      rendezvousInfo: NO_RENDEZVOUS,
      keyFor: (form) => testKey(keys.get(form?.type ?? "SECP256R1")!, random),
      onVoucher(voucher): void {
        const lost = tamper?.habit === "loses-hmac" &&
          { hmac: HMac.prepare({ type: "sha256", value: new Uint8Array(32) }) };
        vouchers.set(hex(voucher.header.value.guid), { ...voucher, ...lost });
      },
    });
    return {
      ...simulateServer(options, environment, manufacturer),
      hooks: { voucher: ({ args }) => vouchers.has(args.guid) && writeVoucherFile(vouchers.get(args.guid)!) },
    };
  },
});
