/** Pictures of QR codes. The libraries load when first used. */
import defer * as png from "fast-png";
import defer * as jpeg from "jpeg-js";
import defer * as jsqr from "jsqr";
import defer * as zlib from "node:zlib";
import defer * as uqr from "uqr";
import { concatAll, view } from "../common/bytes.ts";
import { InputError, messageOf } from "../common/errors.ts";

const MAX_MEGAPIXELS = 25;
/** Four modules of margin are what the QR standard asks for. */
const SYMBOL = { ecc: "M", border: 4 } as const;
const MODULE_PIXELS = 8;
/** A large photograph is searched at about this many pixels a side, which is quicker and evens out its grain. */
const SEARCH_SIDES = [1000, 2000];

interface Grey {
  width: number;
  height: number;
  at(x: number, y: number): number;
}

export function isImage(bytes: Uint8Array): boolean {
  return /^(89504e47|ffd8ff)/.test(bytes.subarray(0, 4).toHex());
}

export function drawPng(text: string): Uint8Array {
  const { data: modules, size } = uqr.encode(text, SYMBOL);
  const side = size * MODULE_PIXELS;
  const dark = (x: number, y: number): boolean => modules[Math.floor(y / MODULE_PIXELS)][Math.floor(x / MODULE_PIXELS)];
  const data = Uint8Array.from({ length: side * side }, (_, i) => dark(i % side, Math.floor(i / side)) ? 0 : 255);
  return png.encode({ width: side, height: side, data, channels: 1, depth: 8 });
}

export function drawSvg(text: string): string {
  return uqr.renderSVG(text, { ...SYMBOL, pixelSize: MODULE_PIXELS });
}

/** The text of the QR code in a PNG or JPEG. Throws an `InputError` where none can be read. */
export function scanImage(file: Uint8Array): string {
  let image: Grey;
  try {
    image = file[0] === 0xff ? fromJpeg(file) : fromPng(file);
  } catch (error) {
    throw new InputError(`The picture cannot be read: ${messageOf(error)}`);
  }
  const longest = Math.max(image.width, image.height);
  for (const step of new Set(SEARCH_SIDES.map((side) => Math.ceil(longest / side)))) {
    const text = search(image, step);
    if (text !== undefined) return text;
  }
  throw new InputError("No QR code was found in the picture; crop it to the code, with a margin.");
}

/** Looks at the picture with each square of `step` pixels averaged into one. */
function search(image: Grey, step: number): string | undefined {
  const [width, height] = [Math.floor(image.width / step), Math.floor(image.height / step)];
  // The smallest symbol has 21 modules a side.
  if (width < 21 || height < 21) return undefined;
  const rgba = new Uint8ClampedArray(4 * width * height);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      let sum = 0;
      for (let i = 0; i < step * step; i++) sum += image.at(x * step + i % step, y * step + Math.floor(i / step));
      rgba[at] = rgba[at + 1] = rgba[at + 2] = sum / (step * step);
    }
  }
  const decode = jsqr.default as unknown as (rgba: Uint8ClampedArray, w: number, h: number) => { data: string } | null;
  return decode(rgba, width, height)?.data;
}

function fromJpeg(file: Uint8Array): Grey {
  const { width, height, data } = jpeg.default.decode(file, { useTArray: true, maxResolutionInMP: MAX_MEGAPIXELS });
  return { width, height, at: (x, y) => luma(data, 4 * (y * width + x)) };
}

function luma(samples: ArrayLike<number>, at: number): number {
  return 0.3 * samples[at] + 0.59 * samples[at + 1] + 0.11 * samples[at + 2];
}

/** A transparent pixel counts as white paper. */
function fromPng(file: Uint8Array): Grey {
  const { width, height, data, depth, channels, palette } = png.decode(bounded(file));
  const full = 2 ** depth - 1;
  const rowBytes = Math.ceil(width * depth / 8);
  const onPaper = (grey: number, alpha: number): number => grey * alpha + 255 * (1 - alpha);
  const at = (x: number, y: number): number => {
    const index = channels * (y * width + x);
    const first = depth >= 8
      ? data[index]
      : data[y * rowBytes + (x * depth >> 3)] >> (8 - depth - x * depth % 8) & full;
    if (palette && channels === 1) {
      const colour = palette[first] ?? [0, 0, 0];
      return onPaper(luma(colour, 0), (colour[3] ?? 255) / 255);
    }
    const alpha = channels % 2 === 0 ? data[index + channels - 1] / full : 1;
    return onPaper((channels < 3 ? first : luma(data, index)) * 255 / full, alpha);
  };
  return { width, height, at };
}

/** The PNG with only the chunks that give its pixels, once it is known not to inflate past its stated size. */
function bounded(file: Uint8Array): Uint8Array {
  const pixels = view(file).getUint32(16) * view(file).getUint32(20);
  if (pixels > MAX_MEGAPIXELS * 1e6) throw new Error(`it has more than ${MAX_MEGAPIXELS} megapixels.`);
  const kept = [file.subarray(0, 8)];
  const compressed: Uint8Array[] = [];
  for (let at = 8; at + 12 <= file.length;) {
    const chunk = file.subarray(at, at += 12 + view(file).getUint32(at));
    const type = String.fromCharCode(...chunk.subarray(4, 8));
    if (type === "IHDR" ? kept.length === 1 : ["PLTE", "tRNS", "IDAT", "IEND"].includes(type)) kept.push(chunk);
    if (type === "IDAT") compressed.push(chunk.subarray(8, -4));
  }
  zlib.inflateSync(concatAll(compressed), { maxOutputLength: 10 * pixels + 64 });
  return concatAll(kept);
}
