/** Sections 5.5 to 5.10 and 7: which properties exist, and what they hold. The driver judges each layout. */
import { COMMANDS } from "../../../../reference/spinel/commands.ts";
import { about, command, isRefusal } from "../../../../reference/spinel/frame.ts";
import { Cap, InterfaceType } from "../../../../reference/spinel/numbers.ts";
import { onRcp } from "../../../../reference/spinel/profiles.ts";
import { isStream, PROPERTIES, type Property } from "../../../../reference/spinel/properties.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import { hasRadio, hasStack, test } from "./shape.ts";
import { isPresent } from "./steps.ts";

/** The draft's properties of some sections that can be fetched, and need no capability. */
function fetchable(...rules: Id[]): Property[] {
  return PROPERTIES.filter((property) => rules.includes(property.rule) && property.section && !property.cap)
    .filter((property) => !property.optional && !isStream(property) && property.access !== "w");
}

const LAYERS: Id[] = ["spinel/5.7/values", "spinel/5.8/values", "spinel/5.9/values", "spinel/5.10/values"];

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
      for (const { name } of fetchable(...LAYERS).filter((property) => !facts.rcp || onRcp(property))) {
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

  test("properties/address", "keeps its hardware address over a reset", {
    covers: ["spinel/5.5.9/static"],
    async run({ ncp, expect }) {
      const before = await ncp.read<Uint8Array>("HWADDR");
      await ncp.reset();
      expect("spinel/5.5.9/static", await ncp.read<Uint8Array>("HWADDR"), "HWADDR").toBe(before);
    },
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
