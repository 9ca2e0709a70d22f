import type { Fault } from "../../../engine/mod.ts";
import { faults as boot } from "./boot_faults.ts";
import { faults as command } from "./command_faults.ts";
import { faults as legacy } from "./legacy_faults.ts";
import { faults as measurement } from "./measurement_faults.ts";
import { faults as packet } from "./packet_faults.ts";
import { faults as session } from "./session_faults.ts";
import { faults as update } from "./update_faults.ts";
import type { RotShape } from "./shape.ts";

export const faults: Fault<RotShape>[] = [packet, command, session, measurement, update, boot, legacy].flat();
