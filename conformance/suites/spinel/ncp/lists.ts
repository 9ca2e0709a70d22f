/** Sections 4.5 to 4.9, 5.2 and 5.8.11: what each kind of property lets the host do. */
import { fromHex, hex } from "../../../../reference/common/bytes.ts";
import { about, statusName } from "../../../../reference/spinel/frame.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import { has, hasRadio, hasStack, test } from "./shape.ts";

const FOREVER = 0xffff_ffff;
const entry = (last: number): Value[] => [fromHex(`20010db8a55a0000000000000000000${last}`), 64, FOREVER, FOREVER, 0];
const [FIRST, SECOND] = [entry(1), entry(2)];
const NODE = fromHex("02a55a0102030405");

export const tests = [
  test("lists/insert-remove", "inserts and removes one item, and keeps the others", {
    covers: [
      "spinel/4.5/insert",
      "spinel/4.5/no-length",
      "spinel/4.6/remove",
      "spinel/4.6/no-length",
      "spinel/4.8/inserted",
      "spinel/4.8/no-length",
      "spinel/4.9/removed",
      "spinel/4.9/no-length",
    ],
    applies: hasStack,
    async run({ ncp, expect, defer }) {
      const ours = async (): Promise<string[]> => {
        const addresses = (await ncp.read<Uint8Array[][]>("IPV6_ADDRESS_TABLE")).map(([address]) => hex(address));
        return addresses.filter((address) => address.startsWith("20010db8a55a")).sort();
      };
      const [first, second] = [FIRST, SECOND].map(([address]) => hex(address as Uint8Array));
      for (const item of [FIRST, SECOND]) {
        defer(() => ncp.remove("IPV6_ADDRESS_TABLE", ...item));
        const reply = await ncp.insert("IPV6_ADDRESS_TABLE", ...item);
        if (!ncp.expectSuccess("spinel/4.5/no-length", reply, "INSERT of a bare structure")) return;
        if (reply.command === "INSERTED") expect("spinel/4.8/inserted", reply.values[0], "the address").toBe(item[0]);
      }
      if (!expect("spinel/4.5/insert", await ours(), "the addresses after two INSERTs").toBe([first, second])) return;
      const reply = await ncp.remove("IPV6_ADDRESS_TABLE", ...FIRST);
      if (!ncp.expectSuccess("spinel/4.6/no-length", reply, "REMOVE of a bare structure")) return;
      if (reply.command === "REMOVED") expect("spinel/4.9/removed", reply.values[0], "the address").toBe(FIRST[0]);
      expect("spinel/4.6/remove", await ours(), "the addresses after REMOVE").toBe([second]);
    },
  }),

  test("lists/absent-item", "reports the removal of an item that is not there", {
    covers: ["spinel/6/item-not-found"],
    applies: hasStack,
    async run({ ncp, expect }) {
      const { status } = await ncp.remove("IPV6_ADDRESS_TABLE", ...entry(9));
      expect("spinel/6/item-not-found", status, "the status", statusName).toBe(Status.ITEM_NOT_FOUND);
    },
  }),

  test("lists/set", "replaces a list on SET, and clears it on an empty one", {
    covers: ["spinel/5.2.2/replace", "spinel/5.2.2/clear"],
    applies: hasRadio,
    async run({ ncp, expect }) {
      const channels = await ncp.read<number[]>("PHY_CHAN_SUPPORTED");
      await ncp.change("MAC_SCAN_MASK", channels.slice(0, 1));
      await ncp.set("MAC_SCAN_MASK", channels.slice(-1));
      expect("spinel/5.2.2/replace", await ncp.read<number[]>("MAC_SCAN_MASK"), "the scan mask").toBe(
        channels.slice(-1),
      );
      await ncp.set("MAC_SCAN_MASK", []);
      expect("spinel/5.2.2/clear", await ncp.read<number[]>("MAC_SCAN_MASK"), "the scan mask").toBe([]);
    },
  }),

  test("lists/whitelist", "fills in the RSSI of a whitelist entry, and ignores it on removal", {
    covers: ["spinel/5.8.11/default-rssi", "spinel/5.8.11/remove-rssi"],
    applies: has("MAC_WHITELIST"),
    async run({ ncp, expect }) {
      await ncp.change("MAC_WHITELIST", []);
      await ncp.insert("MAC_WHITELIST", NODE);
      const list = (): Promise<Value[]> => ncp.read<Value[]>("MAC_WHITELIST");
      if (!expect("spinel/5.8.11/default-rssi", await list(), "the whitelist").toBe([[NODE, 127]])) return;
      await ncp.remove("MAC_WHITELIST", NODE, -40);
      expect("spinel/5.8.11/remove-rssi", await list(), "the whitelist after REMOVE with another RSSI").toBe([]);
    },
  }),

  test("methods/read-only", "refuses to change a read-only property", {
    covers: ["spinel/5.1/read-only", "spinel/6/wrong-method"],
    async run({ ncp, expect }) {
      const before = await ncp.read("INTERFACE_VENDOR_ID");
      const reply = await ncp.set("INTERFACE_VENDOR_ID", before ^ 1);
      ncp.expectRefusal("spinel/5.1/read-only", reply, "SET of the vendor id", [
        "spinel/6/wrong-method",
        Status.INVALID_COMMAND_FOR_PROP,
      ]);
      expect("spinel/5.1/read-only", await ncp.read("INTERFACE_VENDOR_ID"), "the vendor id afterwards").toBe(before);
      // Each is given its own value, so that a device which takes it comes to no harm.
      for (const name of ["PROTOCOL_VERSION", "NCP_VERSION", "INTERFACE_TYPE", "CAPS", "INTERFACE_COUNT"] as const) {
        const { payload } = ncp.need(await ncp.get(name), name);
        ncp.expectRefusal("spinel/5.1/read-only", await ncp.ask(about("SET", name, payload)), `SET of ${name}`);
      }
    },
  }),

  test("methods/single-value", "refuses INSERT and REMOVE on a single value", {
    covers: ["spinel/5.2.1/methods"],
    applies: hasRadio,
    async run({ ncp }) {
      await ncp.change("MAC_SCAN_PERIOD", 100);
      ncp.expectRefusal("spinel/5.2.1/methods", await ncp.insert("MAC_SCAN_PERIOD", 200), "INSERT");
      ncp.expectRefusal("spinel/5.2.1/methods", await ncp.remove("MAC_SCAN_PERIOD", 100), "REMOVE");
    },
  }),

  test("methods/stream", "refuses GET on a stream", {
    covers: ["spinel/5.6/no-get"],
    async run({ ncp }) {
      await ncp.read("PROTOCOL_VERSION");
      for (const name of ["STREAM_DEBUG", "STREAM_RAW", "STREAM_NET", "STREAM_NET_INSECURE"] as const) {
        ncp.expectRefusal("spinel/5.6/no-get", await ncp.ask(about("GET", name)), `GET of ${name}`);
      }
    },
  }),
];
