/** Section 3: values that are packed wrongly, and the order of bytes. */
import { concat, flip, fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import { about } from "../../../../reference/spinel/frame.ts";
import { pack, type Value } from "../../../../reference/spinel/packing.ts";
import { check, has, hasRadio, hasStack, test } from "./shape.ts";

const ADDRESS = fromHex("02a55a0102030405");

export const tests = [
  test("packing/boolean", "refuses a boolean that is neither 00 nor 01", {
    covers: ["spinel/3.1/illegal-boolean"],
    applies: hasRadio,
    async run({ ncp }) {
      await ncp.change("MAC_RAW_STREAM_ENABLED", false);
      for (const byte of [0x02, 0xff]) {
        const reply = await ncp.ask(about("SET", "MAC_RAW_STREAM_ENABLED", [byte]));
        ncp.expectRefusal("spinel/3.1/illegal-boolean", reply, `the boolean ${byte}`);
      }
    },
  }),

  test("packing/short-value", "refuses a value with too few bytes", {
    covers: ["spinel/3.1/short-value"],
    applies: hasRadio,
    async run({ ncp }) {
      await ncp.change("MAC_SCAN_PERIOD", 100);
      for (const value of [[], [0x34]]) {
        const reply = await ncp.ask(about("SET", "MAC_SCAN_PERIOD", value));
        ncp.expectRefusal("spinel/3.1/short-value", reply, `${value.length} bytes of a 16-bit integer`);
      }
    },
  }),

  test("packing/string", "refuses a string without its zero byte", {
    covers: ["spinel/3.1/unterminated-string"],
    applies: hasStack,
    async run({ ncp }) {
      await ncp.change("NET_NETWORK_NAME", "whole");
      const reply = await ncp.ask(about("SET", "NET_NETWORK_NAME", utf8("cut")));
      ncp.expectRefusal("spinel/3.1/unterminated-string", reply, "a name that does not end");
    },
  }),

  check("packing/overlong", "refuses a packed integer of four bytes", "3.2/overlong", async ({ ncp, see }) => {
    await ncp.read("PROTOCOL_VERSION");
    const [reply] = await ncp.repliesTo(() => ncp.line.send(ncp.frame(fromHex("02 81 80 80 00"))));
    see(reply?.property?.name, "the property in the reply to id 1 in four bytes").notToBe("PROTOCOL_VERSION");
  }),

  test("packing/little-endian", "sends integers with the low byte first", {
    covers: ["spinel/3.1/little-endian"],
    applies: hasRadio,
    // A value that is only mirrored looks right in either order, so this takes one that the NCP works out.
    async run({ ncp, expect }) {
      const kilohertz = await ncp.read("PHY_FREQ");
      expect("spinel/3.1/little-endian", kilohertz, "PHY_FREQ").toSatisfy((seen) => seen < 2 ** 24, "a top byte of 0");
    },
  }),

  check("packing/big-endian", "sends addresses with the high byte first", "3.1/big-endian", async ({ ncp, see }) => {
    // The interface need not have an address while it is down.
    const { values: [address] } = await ncp.get("IPV6_LL_ADDR");
    if (!(address instanceof Uint8Array && address.some(Boolean))) await ncp.change("NET_IF_UP", true);
    const long = await ncp.read<Uint8Array>("MAC_15_4_LADDR");
    const linkLocal = await ncp.read<Uint8Array>("IPV6_LL_ADDR");
    // RFC 4944, section 7.
    see(linkLocal, "the link-local address of the long address")
      .toBe(concat(fromHex("fe80000000000000"), flip(long, 0, 0x02)));
  }, { applies: hasStack }),

  test("packing/structures", "skips extra fields of a structure, and refuses one that overruns", {
    covers: ["spinel/3.4/extra-fields", "spinel/3.4/struct-overrun"],
    applies: has("MAC_WHITELIST"),
    async run({ ncp, expect }) {
      await ncp.change("MAC_WHITELIST", []);
      const entries: Value[][] = [[ADDRESS, -60, 0xaabb], [flip(ADDRESS), -70, 0xccdd]];
      await ncp.ask(about("SET", "MAC_WHITELIST", pack("A(t(EcS))", [entries])));
      const held = await ncp.read<Value[][]>("MAC_WHITELIST");
      expect("spinel/3.4/extra-fields", new Set(held), "the list").toBe(
        new Set(entries.map((each) => each.slice(0, 2))),
      );

      const reply = await ncp.ask(about("SET", "MAC_WHITELIST", pack("SEc", [32, ADDRESS, -60])));
      ncp.expectRefusal("spinel/3.4/struct-overrun", reply, "a structure that claims 32 bytes and has 9");
    },
  }),
];
