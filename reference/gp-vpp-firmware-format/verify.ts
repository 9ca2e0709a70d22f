/** Judges and prints a firmware's header. The body has no set format. */
import { InputError } from "../common/errors.ts";
import type { ByteOrder } from "../common/layout.ts";
import { Rules } from "../common/rules.ts";
import { conclude, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { FIRMWARE, FORMAT_VERSION, GROUPS, layoutOf, readHeader } from "./messages.ts";
import { HeaderJudge, OF_THE_PLATFORM } from "./judge.ts";
import { ASSUMED_PLATFORM, parsePlatform, type Platform } from "./platform.ts";
import { requirements, vff } from "./requirements.ts";

const ABOUT = { kind: "vpp-firmware", edition: "1.0.1.12" };

function choices({ extra = {} }: VerifyOptions): { platform: Platform; order?: ByteOrder } {
  const { platform, byteOrder: order } = extra;
  if (order !== undefined && order !== "big" && order !== "little") {
    throw new InputError("--byte-order is big or little.");
  }
  return { platform: platform instanceof Uint8Array ? parsePlatform(platform) : ASSUMED_PLATFORM, order };
}

/** The verifier of `vpp-firmware`. */
export const firmwareVerifier: Verifier = {
  kind: ABOUT.kind,
  catalogue: requirements,
  editions: [ABOUT.edition],

  verify({ bytes }, options) {
    const { platform, order } = choices(options);
    const rules = new Rules(requirements);
    const header = readHeader(bytes, platform.typeLlos);
    if (!header) {
      const message = `The file has ${bytes.length} bytes, and the first descriptor needs ${FIRMWARE.size}.`;
      rules.broken(vff("5/complete"), true, { message, path: "header", offset: 0 });
      return conclude(rules, { ...ABOUT, decoded: null });
    }
    rules.broken(
      vff("3/byte-order"),
      order !== undefined && order !== header.order && header.firmware.m_uVersionFormat === FORMAT_VERSION,
      { message: `It is ${header.order}-endian.`, path: "m_uVersionFormat", offset: 34 },
    );
    const unchecked: string[] = [];
    new HeaderJudge(header, platform, (rule, broken, place) => {
      if (platform !== ASSUMED_PLATFORM || !OF_THE_PLATFORM.includes(rule)) rules.broken(vff(rule), broken, place);
      else if (broken) unchecked.push(`${place.path} breaks ${vff(rule)} under assumed constants; give --platform.`);
    }).judge(bytes);
    const unknown = Object.entries(platform).filter(([, value]) => value === Infinity).map(([name]) => name);
    if (platform === ASSUMED_PLATFORM) unchecked.push("The platform's constants and memory limits; give --platform.");
    else if (unknown.length > 0 && header.llos.length === 0) {
      unchecked.push(`The memory limits; give ${unknown.join(", ")} in the platform file.`);
    }
    if (!order) unchecked.push(`Whether the chip is ${header.order}-endian, as the header is; give --byte-order.`);
    const aspects = { "byte order": header.order };
    const groups = GROUPS.map((group) => [group, header[group].map((descriptor) => layoutOf(group).json(descriptor))]);
    const decoded = { ...FIRMWARE.json(header.firmware), ...Object.fromEntries(groups) };
    return conclude(rules, { ...ABOUT, aspects, unchecked, decoded });
  },

  inspect({ bytes }, options) {
    const header = readHeader(bytes, choices(options).platform.typeLlos);
    if (!header) return [];
    const rest = Math.max(0, bytes.length - header.end);
    return [
      { name: "firmware", value: `${header.order}-endian`, children: FIRMWARE.fields(header.firmware, 0) },
      ...GROUPS.flatMap((group) =>
        header[group].map((descriptor, index) => ({
          name: `${group}[${index}]`,
          children: layoutOf(group).fields(descriptor, header.offsets[group][index]),
        }))
      ),
      { name: "body", value: `${rest} bytes` },
    ];
  },
};
