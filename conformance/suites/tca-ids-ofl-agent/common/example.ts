/** The image that the simulated server offers, and that the agent under test is given. */
import { type Random, seededRandom } from "../../../../reference/common/random.ts";
import { type Image, type ImageOptions, makeImage } from "../../../../reference/gp-ofl/image.ts";
import { EXAMPLE_FAMILY, uuidOf } from "../../../../reference/gp-ofl/pki.ts";
import { exampleFirmware } from "../../../../reference/gp-vpp-firmware-format/example.ts";
import { buildFirmware } from "../../../../reference/gp-vpp-firmware-format/messages.ts";

const named = (name: string): Uint8Array => uuidOf(["assay.example", name]);
export const CODE: Uint8Array = named("code");
export const GROUP = { id: named("group"), secret: seededRandom("group").bytes(128) };
export const NAMES = {
  UUID_P: named("private"),
  UUID_I: named("firmware"),
  UUID_F: uuidOf(EXAMPLE_FAMILY),
  UUID_M: named("maker"),
};

export function exampleImage(random: Random, options: Partial<ImageOptions> = {}): Image {
  const firmware = buildFirmware(exampleFirmware(), random.bytes(700));
  return makeImage(firmware, {
    ...NAMES,
    VER_NEXT: 1,
    headerBytes: 208,
    segmentBytes: 400,
    UUID_G: GROUP.id,
    SHS_G: GROUP.secret,
    ...options,
  }, random);
}

export const exampleUpdate = (random: Random): Image =>
  exampleImage(random, { update: true, VER_CURR: 1, VER_NEXT: 2 });
