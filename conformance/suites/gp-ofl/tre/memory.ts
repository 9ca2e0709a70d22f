/** Annex C, and section 6 of the firmware format: what a load leaves in memory. A body's form is each loader's own. */
import { z } from "zod";
import { concat, equal, fromHex, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { formatUuid } from "../../../../reference/common/uuid.ts";
import { makeImage } from "../../../../reference/gp-ofl/image.ts";
import { ofl } from "../../../../reference/gp-ofl/requirements.ts";
import { readHeader } from "../../../../reference/gp-vpp-firmware-format/messages.ts";
import { type Region, regionsOf } from "../../../../reference/gp-vpp-firmware-format/partition.ts";
import { ASSUMED_PLATFORM } from "../../../../reference/gp-vpp-firmware-format/platform.ts";
import { vff } from "../../../../reference/gp-vpp-firmware-format/requirements.ts";
import { type Context, hookReport, type Known, tester } from "../../../engine/mod.ts";
import { isSpare, type TreShape } from "./shape.ts";

const MIN_REGION_BYTES = 32;
const MAX_REGION_BYTES = 65_536;
/** The most that does not depend on the reading of rotation. */
const MAX_PIECE_BYTES = 256;

const Hex = z.hex().refine((text) => text.length % 2 === 0, "expected whole bytes").transform(fromHex);
const Packed = z.object({
  segments: z.array(z.object({
    address: z.uint32().multipleOf(16),
    data: Hex.refine(({ length }) => length > 0 && length % 16 === 0 && length <= 2 ** 24, "expected whole blocks"),
  })).min(1).max(65_535),
});
const Read = z.object({ data: Hex });

interface Filled {
  region: Region;
  what: string;
  sent: Uint8Array;
  held: Uint8Array;
}

/** Loads a new firmware with random bytes at the start of each spare region, reads those back, and deletes it. */
async function fill(
  context: Context<TreShape>,
  size: (whole: number) => number,
): Promise<{ regions: Filled[]; packedBytes: number }> {
  const { tre, settings, entropy, skip, inconclusive } = context;
  const names = tre.names();
  const firmware = tre.firmware(names);
  const header = readHeader(firmware, ASSUMED_PLATFORM.typeLlos);
  const contents = (header ? regionsOf(header) : [])
    .filter((region) => isSpare(region) && region.length >= MIN_REGION_BYTES && region.length <= MAX_REGION_BYTES)
    .map((region) => ({ region, sent: entropy.bytes(size(region.length & ~15)) }));
  if (contents.length < 2) {
    skip(`It needs a firmware with two spare regions of ${MIN_REGION_BYTES} to ${MAX_REGION_BYTES} bytes.`);
  }
  const pieces = contents.flatMap(({ region: { of, id, length }, sent }) => {
    const step = Math.min(MAX_PIECE_BYTES, length >> 1 & ~15);
    return Array.from({ length: Math.ceil(sent.length / step) }, (_, index) => index * step)
      .map((offset) => ({ of, id, offset, data: hex(sent.subarray(offset, offset + step)) }));
  });
  const order = utf8(JSON.stringify({ firmware: hex(firmware), pieces }));
  const { segments } = await hookReport(context, "pack", Packed, {}, order);
  const { descriptor } = tre.image(names);
  const sealed = segments.map(({ address, data }) => {
    const [one] = makeImage(data, { ...names, segmentBytes: data.length, readings: settings }, entropy).segments;
    return { ...one, descriptor: { ...one.descriptor, A_SEG: address } };
  });
  if (!await tre.load({ descriptor: { ...descriptor, NUM_SEG: sealed.length }, segments: sealed })) {
    inconclusive('The chip refuses the segments of the hook "pack".');
  }
  const regions: Filled[] = [];
  for (const { region, region: { of, id, length }, sent } of contents) {
    const what = `the spare region of ${of} ${id}`;
    const args = { firmware: formatUuid(names.UUID_I), of, id: String(id) };
    const { data: held } = await hookReport(context, "memory", Read, args);
    if (held.length !== length) {
      inconclusive(`The hook "memory" printed ${held.length} of the ${length} bytes of ${what}.`);
    }
    regions.push({ region, what, sent, held });
  }
  await tre.remove(names);
  return { regions, packedBytes: segments.reduce((sum, { data }) => sum + data.length, 0) };
}

const test = tester<TreShape>();
const NEEDS = {
  hooks: ["pack", "memory"],
  applies: ({ settings }: Known<TreShape>): true | string => settings.vpp || "Its firmware is not VPP firmware.",
};
const ZERO_FILL = [ofl("C/zero-fill"), vff("6/zero-fill")];

export const tests = [
  test("memory/placed", "puts each segment where its process or library and its address say", {
    ...NEEDS,
    covers: [vff("6/segments")],
    async run(context) {
      for (const { what, sent, held } of (await fill(context, (whole) => whole)).regions) {
        context.expect(vff("6/segments"), held.subarray(0, sent.length), what).toBe(sent);
      }
    },
  }),

  test("memory/zero-fill", "fills a region up with zeros where too little data came", {
    ...NEEDS,
    covers: ZERO_FILL,
    async run(context) {
      const { expect, inconclusive } = context;
      // The first load leaves bytes behind, so that memory which merely happens to be zero does not pass.
      const full = await fill(context, (whole) => whole);
      const short = await fill(context, () => 16);
      if (short.packedBytes >= full.packedBytes) inconclusive('The hook "pack" pads the regions itself.');
      for (const { what, sent, held, region } of short.regions) {
        if (!equal(held.subarray(0, sent.length), sent)) inconclusive(`The data did not reach ${what}.`);
        const padded = concat(sent, new Uint8Array(region.length - sent.length));
        for (const id of ZERO_FILL) expect(id, held, what).toBe(padded);
      }
    },
  }),
];
