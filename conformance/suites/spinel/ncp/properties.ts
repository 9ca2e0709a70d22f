/** Sections 5.5 to 5.10 and 7: which properties exist, and what they hold. The driver judges each layout. */
import { concat, equal } from "../../../../reference/common/bytes.ts";
import { COMMANDS } from "../../../../reference/spinel/commands.ts";
import { type Edition, propertyIn } from "../../../../reference/spinel/editions.ts";
import { about, command, isRefusal } from "../../../../reference/spinel/frame.ts";
import { Cap, InterfaceType } from "../../../../reference/spinel/numbers.ts";
import { pack, type Value } from "../../../../reference/spinel/packing.ts";
import { onRcp } from "../../../../reference/spinel/profiles.ts";
import { isStream, PROPERTIES, type Property, type PropertyName } from "../../../../reference/spinel/properties.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import { check, type Facts, hasRadio, hasStack, test } from "./shape.ts";
import { isPresent, startAfresh } from "./steps.ts";

/** The draft's properties of some sections that can be fetched, and need no capability. */
function fetchable(...rules: Id[]): Property[] {
  return PROPERTIES.filter((property) => rules.includes(property.rule) && property.section && !property.cap)
    .filter((property) => !property.optional && !isStream(property) && property.access !== "w");
}

/** OpenThread builds an RCP without the layers above the MAC, and a minimal end device without the PSKc. */
function isDue(property: Property, { rcp, capabilities }: Facts, { extended }: Edition): boolean {
  if (rcp) return onRcp(property);
  return !(extended && capabilities.includes(Cap.CONFIG_MTD) && property.name === "NET_PSKC");
}

const LAYERS: Id[] = ["spinel/5.7/values", "spinel/5.8/values", "spinel/5.9/values", "spinel/5.10/values"];

/** Those that can be read, and whose presence no feature's own test demands. */
const OF_CAPABILITIES: PropertyName[] = ["LOCK", "MAC_WHITELIST", "MAC_WHITELIST_ENABLED", "THREAD_BA_PROXY_ENABLED"];

export const tests = [
  test("properties/core", "has every core property, each with a value that the draft allows", {
    covers: [
      "spinel/5.5/required",
      "spinel/5.5/values",
      "spinel/3.1/string",
      "spinel/5.5.2/major",
      "spinel/5.5.3/format",
      "spinel/5.5.4/type",
      "spinel/5.5.7/count",
    ],
    async run({ ncp, expect }) {
      for (const { name, id } of fetchable("spinel/5.5/values")) {
        expect("spinel/5.5/required", await ncp.get(name), `the reply to GET of ${name}`, ncp.show)
          .toSatisfy(({ propertyId }) => propertyId === id, "its value");
      }
    },
  }),

  test("properties/layers", "has every PHY, MAC, NET and IPv6 property of its profile", {
    covers: ["spinel/7/required", "spinel/3.1/boolean", ...LAYERS],
    applies: hasRadio,
    async run({ ncp, expect, facts }) {
      for (const { name } of fetchable(...LAYERS).filter((property) => isDue(property, facts, ncp.edition))) {
        expect("spinel/7/required", await ncp.get(name), `the reply to GET of ${name}`, ncp.show)
          .toSatisfy(isPresent, "its value");
      }
    },
  }),

  test("properties/thread", "gives each Thread property that it has in its layout", {
    covers: ["spinel/7.2/values"],
    applies: hasStack,
    async run({ ncp, expect }) {
      for (const { name } of fetchable("spinel/7.2/values")) {
        const reply = await ncp.get(name);
        if (!isRefusal(reply)) expect("spinel/7.2/values", reply.content?.whole, `${name} is whole`).toBe(true);
      }
    },
  }),

  test("properties/thread-type", "calls itself a Thread device, if it lists Thread", {
    covers: ["spinel/7/interface-type", "spinel/7/net-save"],
    applies: ({ facts: { capabilities } }) =>
      [Cap.NET_THREAD_1_0, Cap.NET_THREAD_1_1, Cap.NET_THREAD_1_2].some((cap) => capabilities.includes(cap)) ||
      "It lists no version of Thread.",
    async run({ ncp, expect }) {
      expect("spinel/7/interface-type", await ncp.read("INTERFACE_TYPE"), "the type").toBe(InterfaceType.THREAD);
      expect("spinel/7/net-save", await ncp.read<number[]>("CAPS"), "the capabilities")
        .toSatisfy((listed) => listed.includes(Cap.NET_SAVE), "CAP_NET_SAVE among them");
    },
  }),

  test("properties/unlisted", "refuses what belongs to a capability that it does not list", {
    covers: ["spinel/5.5.6/unlisted"],
    async run({ ncp, facts, notApplicable }) {
      // Only where the draft says "only available" or "requires", and nothing that could change the device.
      const lacking = (["LOCK", "HBO_MEM_MAX", "HBO_BLOCK_MAX", "JAM_DETECT_ENABLE", "JAM_DETECTED"] as const)
        .map((name) => ({ name, cap: PROPERTIES.find((each) => each.name === name)!.cap!, body: about("GET", name) }));
      const multi = { name: "MULTI_GET", cap: COMMANDS.MULTI_GET.cap!, body: command("MULTI_GET", [1]) };
      const unlisted = [...lacking, multi].filter(({ cap }) => !facts.capabilities.includes(Cap[cap]));
      if (unlisted.length === 0) notApplicable("It lists every capability.");
      await ncp.read("CAPS");
      for (const { name, cap, body } of unlisted) {
        ncp.expectRefusal("spinel/5.5.6/unlisted", await ncp.ask(body), `${name} without CAP_${cap}`);
      }
    },
  }),

  test("properties/unlisted-commands", "refuses to save, recall or peek without the capability", {
    covers: ["spinel/5.5.6/unlisted"],
    destructive: true,
    async run({ ncp, facts, settings, notApplicable }) {
      const unlisted = (["NET_SAVE", "NET_RECALL", "PEEK"] as const)
        .filter((name) => !facts.capabilities.includes(Cap[COMMANDS[name].cap!]));
      if (unlisted.length === 0) notApplicable("It lists both capabilities.");
      await ncp.read("CAPS");
      for (const name of unlisted) {
        const reply = await ncp.ask(name === "PEEK" ? command(name, settings.scratchAddress ?? 0, 1) : command(name));
        ncp.expectRefusal("spinel/5.5.6/unlisted", reply, `${name} without CAP_${COMMANDS[name].cap}`);
      }
    },
  }),

  test("properties/listed", "has the properties of the capabilities that it lists", {
    covers: ["spinel/5.5.6/listed"],
    async run({ ncp, expect, facts, notApplicable }) {
      const due = PROPERTIES.filter(({ name, cap }) =>
        OF_CAPABILITIES.includes(name) && facts.capabilities.includes(Cap[cap!])
      );
      if (due.length === 0) notApplicable("It lists neither the lock, the whitelist nor the border agent proxy.");
      for (const { name } of due) {
        expect("spinel/5.5.6/listed", await ncp.get(name), `the reply to GET of ${name}`, ncp.show).toSatisfy(
          isPresent,
          "its value",
        );
      }
    },
  }),

  test("properties/writable", "holds what is written to its network settings", {
    covers: ["spinel/5.1/writable"],
    applies: hasRadio,
    destructive: true,
    async run(context) {
      const { ncp, expect, facts, entropy } = context;
      const values: [PropertyName, ...Value[]][] = [
        ["MAC_15_4_PANID", entropy.int(0x1000, 0xefff)],
        ["MAC_15_4_LADDR", concat([0x02], entropy.bytes(7))],
        ["NET_NETWORK_NAME", "Conformance"],
        ["NET_XPANID", entropy.bytes(8)],
        ["NET_MASTER_KEY", entropy.bytes(16)],
        ["NET_PSKC", entropy.bytes(16)],
        ["NET_KEY_SEQUENCE_COUNTER", 0x0102],
        ["NET_KEY_SWITCH_GUARDTIME", 0x0203],
        ["NET_REQUIRE_JOIN_EXISTING", true],
        ["IPV6_ML_PREFIX", concat([0xfd], entropy.bytes(5), new Uint8Array(10)), 64],
        ["THREAD_CHILD_TIMEOUT", 300],
        ["THREAD_ROUTER_UPGRADE_THRESHOLD", 17],
        ["THREAD_ROUTER_DOWNGRADE_THRESHOLD", 24],
        ["THREAD_ROUTER_SELECTION_JITTER", 100],
        ["THREAD_NETWORK_ID_TIMEOUT", 130],
        ["THREAD_CONTEXT_REUSE_DELAY", 600],
        ["THREAD_DISCOVERY_SCAN_JOINER_FLAG", true],
        ["THREAD_DISCOVERY_SCAN_ENABLE_FILTERING", true],
      ];
      if (facts.rcp) {
        context.defer(() => ncp.reset());
        ncp.need(await ncp.set("PHY_ENABLED", true), "Enabling the PHY");
      } else await startAfresh(context);
      for (const [name, ...fields] of values) {
        const property = propertyIn(ncp.edition, name);
        if (!isDue(property, facts, ncp.edition)) continue;
        if (property.rule === "spinel/7.2/values" && !isPresent(await ncp.get(name))) continue;
        if (!ncp.expectSuccess("spinel/5.1/writable", await ncp.set(name, ...fields), `SET of ${name}`)) continue;
        // The values stay out of the finding, since some are keys.
        const written = pack(property.signature, fields);
        const { payload } = await ncp.get(name);
        expect(
          "spinel/5.1/writable",
          equal(payload.subarray(0, written.length), written),
          `${name} reads as it was set`,
        ).toBe(true);
      }
    },
  }),

  check("properties/address", "keeps its hardware address over a reset", "5.5.9/static", async ({ ncp, see }) => {
    const before = await ncp.read<Uint8Array>("HWADDR");
    await ncp.reset();
    see(await ncp.read<Uint8Array>("HWADDR"), "HWADDR").toBe(before);
  }),

  test("properties/defaults", "starts with the defaults that the draft states", {
    covers: ["spinel/5.10.5/default", "spinel/7.2/defaults", "spinel/9.2/defaults", "spinel/10.1.1/default"],
    applies: hasStack,
    async run({ ncp, expect }) {
      const rules: Partial<Record<Id, Id>> = {
        "spinel/5.10/values": "spinel/5.10.5/default",
        "spinel/7.2/values": "spinel/7.2/defaults",
        "spinel/9.2/values": "spinel/9.2/defaults",
        "spinel/10.1/values": "spinel/10.1.1/default",
      };
      await ncp.reset();
      for (const { name, rule, initial } of PROPERTIES.filter(({ initial }) => initial !== undefined)) {
        const reply = await ncp.get(name);
        if (!isRefusal(reply)) expect(rules[rule]!, reply.values[0], `${name} after a reset`).toBe(initial!);
      }
    },
  }),
];
