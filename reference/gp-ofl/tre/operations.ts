/** 8.6 and 9.5: carrying an image's operations out. */
import { equal } from "../../common/bytes.ts";
import { type Imd, Mask, Op } from "../descriptors.ts";
import type { Admitted } from "./admission.ts";
import { type Grant, permitted } from "./rights.ts";
import { type Chip, type Firmware, MAX_FIRMWARES, refuse } from "./state.ts";

/** An image that has been accepted, and waits for its segments. Nothing has changed yet. */
export interface Plan extends Admitted {
  operations: number;
  grant: Grant;
  firmware?: Firmware;
  staged: Map<number, Uint8Array>;
}

const ON_FIRMWARE = Op.erase | Op.delete | Op.disable | Op.enable | Op.updatePolicy;

export function plan(chip: Chip, admitted: Admitted, grant: Grant): Plan {
  const { imd, member } = admitted;
  const same = (name: "UUID_P" | "UUID_I"): Firmware | undefined =>
    chip.firmwares.find((one) => equal(one[name], imd[name]));
  const fresh = imd.NUM_SEG > 0 && chip.waived("8.1.2/one-session");
  const firmware = member ?? (fresh ? undefined : same("UUID_P")) ??
    (chip.waived("8.6/private-identifier") ? same("UUID_I") : undefined);
  const operations = permitted(chip, imd.OP_IMA & 0xffff, grant, firmware);
  const loads = (operations & Op.load) !== 0;
  if (member && chip.waived("9.2.3/update") && !equal(member.UUID_P, imd.UUID_P)) refuse();
  if (imd.NUM_SEG > 0 && (!loads || (!firmware && chip.firmwares.length >= MAX_FIRMWARES))) refuse();
  if (imd.NUM_SEG > 0 && !member && (same("UUID_I") ?? firmware) !== firmware) refuse();
  chip.refuseIf("8.6/private-identifier", !firmware && imd.NUM_SEG === 0 && (operations & ON_FIRMWARE) !== 0);
  if (firmware && loads) chip.refuseIf("5.3.4/version-check", firmware.version !== imd.VER_CURR);
  if (operations & Op.delete) chip.refuseIf("8.1.5/disabled", !!firmware?.enabled);
  return { ...admitted, operations, grant, firmware, staged: new Map() };
}

/** In the order of Table 9-1. */
export function carryOut(chip: Chip, planned: Plan): void {
  const { operations, grant } = planned;
  const asks = (operation: number): boolean => (operations & operation) !== 0;
  if (asks(Op.terminate)) return void (chip.loader = "TERMINATED");
  const firmware = planned.firmware ?? (planned.imd.NUM_SEG > 0 ? create(chip, planned.imd) : undefined);
  if (firmware && asks(Op.updatePolicy)) firmware.rights &= operations | ~Mask.policy;
  if (asks(Op.transferRights) && !chip.waived("8.4.1/transfer")) {
    chip.authority = grant.owner ?? chip.authority;
    if (!chip.waived("9.4/reset")) { for (const each of chip.firmwares) each.rights = Mask.authority; }
  }
  if (asks(Op.unlock) && !chip.waived("8.4.1/unlock")) chip.authority = "UNLOCKED";
  if (asks(Op.disableLoader) && !chip.waived("8.4.2/switch")) chip.loader = "DISABLED";
  if (asks(Op.enableLoader)) chip.loader = "ENABLED";
  if (!firmware) return;
  if (asks(Op.delete) || (asks(Op.erase) && chip.waived("8.6/erase"))) {
    chip.firmwares = chip.firmwares.filter((other) => other !== firmware);
  }
  if (asks(Op.erase)) firmware.memory.clear();
  if (asks(Op.load)) store(chip, firmware, planned);
  if (asks(Op.disable) && !chip.waived("8.1.7/disable")) firmware.enabled = false;
  if (asks(Op.enable) && !chip.waived(planned.firmware ? "8.1.6/enable" : "9.5/priority")) firmware.enabled = true;
}

export function create(chip: Chip, imd: Imd): Firmware {
  const counter = Number(chip.waived("8.5/counter"));
  const firmware = {
    ...imd,
    version: imd.VER_NEXT,
    enabled: false,
    rights: Mask.authority,
    counter,
    memory: new Map(),
  };
  if (!chip.waived("5.3.4/load")) chip.firmwares.push(firmware);
  return firmware;
}

function store(chip: Chip, firmware: Firmware, { imd, member, staged }: Plan): void {
  for (const [address, data] of staged) firmware.memory.set(address, data);
  if (!chip.waived("5.3.4/version-next")) firmware.version = imd.VER_NEXT;
  const { UUID_I, UUID_F, UUID_G, SHS_G, ID_AUTH_G } = imd;
  Object.assign(firmware, { UUID_F, UUID_G, SHS_G, ID_AUTH_G }, !member && { UUID_I });
  if (chip.waived("9.2.2/stored")) firmware.UUID_G = new Uint8Array(16);
}
