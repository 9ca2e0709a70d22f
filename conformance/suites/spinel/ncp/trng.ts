/** Section 12: random numbers. These catch a stuck or a repeating source; they do not measure entropy. */
import { hex } from "../../../../reference/common/bytes.ts";
import { hasPin } from "../../../../reference/spinel/gpio.ts";
import { has, test } from "./shape.ts";

const SAMPLES = 256;
/** Seven standard deviations: a fair generator strays so far in about one run of a thousand million. */
const TOLERANCE = 56;

const SOURCES = [
  { name: "TRNG_32", section: "12.1.1", bits: 32 },
  { name: "TRNG_128", section: "12.1.2", bits: 128 },
] as const;

export const tests = [
  test("trng/properties", "has the properties of the generator", {
    covers: ["spinel/12.1/values", "spinel/12.1.1/required", "spinel/12.1.2/required", "spinel/12.1.3/recommended"],
    applies: has("TRNG"),
    async run({ ncp }) {
      ncp.expectSuccess("spinel/12.1.1/required", await ncp.get("TRNG_32"), "GET of TRNG_32");
      ncp.expectSuccess("spinel/12.1.2/required", await ncp.get("TRNG_128"), "GET of TRNG_128");
      ncp.expectSuccess("spinel/12.1.3/recommended", await ncp.get("TRNG_RAW_32"), "GET of TRNG_RAW_32");
    },
  }),

  test("trng/quality", "gives values that neither repeat nor lean to one side", {
    covers: ["spinel/12.1.1/fresh", "spinel/12.1.1/unbiased", "spinel/12.1.2/fresh", "spinel/12.1.2/unbiased"],
    applies: has("TRNG"),
    async run({ ncp, expect }) {
      for (const { name, section, bits } of SOURCES) {
        const samples: Uint8Array[] = [];
        while (samples.length < SAMPLES) samples.push(ncp.need(await ncp.get(name), name).payload);
        // One pair of equal 32-bit values can be chance.
        expect(
          `spinel/${section}/fresh`,
          new Set(samples.map(hex)).size,
          `the different values in ${SAMPLES} of ${name}`,
        )
          .toBeBetween(SAMPLES - 1, SAMPLES);
        const ones = (bit: number): number => samples.filter((sample) => hasPin(sample, bit)).length;
        const biased = Array.from({ length: bits }, (_, bit) => bit).filter((bit) =>
          Math.abs(ones(bit) - SAMPLES / 2) > TOLERANCE
        );
        expect(`spinel/${section}/unbiased`, biased, `the biased bits of ${name}`).toBe([]);
      }
    },
  }),
];
