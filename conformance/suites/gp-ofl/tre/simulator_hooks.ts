/** What a vendor's hooks do, done to the reference chip. */
import { fromHex, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { parseUuid } from "../../../../reference/common/uuid.ts";
import { ofl } from "../../../../reference/gp-ofl/requirements.ts";
import type { Loader } from "../../../../reference/gp-ofl/tre/loader.ts";
import { readHeader } from "../../../../reference/gp-vpp-firmware-format/messages.ts";
import { contentOf, type Region, regionsOf } from "../../../../reference/gp-vpp-firmware-format/partition.ts";
import { ASSUMED_PLATFORM } from "../../../../reference/gp-vpp-firmware-format/platform.ts";
import { vff } from "../../../../reference/gp-vpp-firmware-format/requirements.ts";
import type { HookCall, Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import { isSpare, type TreShape } from "./shape.ts";

interface Order {
  firmware: string;
  pieces: { of: string; id: number; offset: number; data: string }[];
}

const printed = (report: object): Uint8Array => utf8(JSON.stringify(report));

function regionsIn(firmware: Uint8Array | undefined): Region[] {
  const header = firmware && readHeader(firmware, ASSUMED_PLATFORM.typeLlos);
  return header ? regionsOf(header) : [];
}

const spareOf = (regions: Region[], of: string, id: number): Region | undefined =>
  regions.find((region) => isSpare(region) && region.of === of && region.id === id);

/** The reference chip is read without running any code, so the header is all that the pieces need beside them. */
function pack({ input }: HookCall): Uint8Array {
  const { firmware, pieces }: Order = JSON.parse(new TextDecoder().decode(input));
  const regions = regionsIn(fromHex(firmware));
  return printed({
    segments: [
      { address: 0, data: firmware.slice(0, 2 * regions[0].address) },
      ...pieces.map(({ of, id, offset, data }) => ({ address: spareOf(regions, of, id)!.address + offset, data })),
    ],
  });
}

export function platformHooks(loader: Loader, { rules, tamper }: SimulatorOptions<TreShape>): Simulator["hooks"] {
  // Annex C repeats the format's rule.
  const loading: Pick<typeof rules, "waived"> = {
    waived: (id) => rules.waived(id) || (id === vff("6/zero-fill") && rules.waived(ofl("C/zero-fill"))),
  };
  return {
    pack,
    execute({ args }): Uint8Array {
      const id = parseUuid(args.firmware ?? "");
      return printed({
        ran: !!(tamper?.runs ? tamper.runs(loader.named(id), loader.chip.loader) : loader.startable(id)),
      });
    },
    memory({ args }): Uint8Array | false {
      const memory = loader.named(parseUuid(args.firmware ?? ""))?.memory;
      const region = spareOf(regionsIn(memory?.get(0)), args.of, Number(args.id));
      return !!region && printed({ data: hex(contentOf(region, memory!, loading)) });
    },
  };
}
