/** Which properties a kind of device has. */
import type { Property } from "./properties.ts";

/** Whether a radio co-processor has the property: it leaves out everything above the MAC. */
export function onRcp({ id, name }: Property): boolean {
  return id <= 8 || (id >= 32 && id <= 59 && name !== "MAC_SCAN_BEACON") ||
    /^(RCP|DEBUG)_|^STREAM_(RAW|DEBUG)$/.test(name);
}
