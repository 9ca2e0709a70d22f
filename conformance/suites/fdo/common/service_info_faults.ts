/** ServiceInfo and encryption as either side of TO2 can get them wrong. */
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import type { ServiceInfo } from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { sends } from "./faults.ts";
import type { FdoFault } from "./shape.ts";
import { inBody, type Spoil, withIv } from "./tampering.ts";

export const pair = (key: string, value: Parameters<typeof encodeCbor>[0]): ServiceInfo[number] => ({
  key,
  value: encodeCbor(value),
});

/** Changes the pairs of every message of one side. */
export function inPairs(
  id: FdoId,
  type: 68 | 69,
  about: string,
  change: (info: ServiceInfo, run: Run) => ServiceInfo | null,
): Spoil {
  return inBody(id, type, about, (body, { run }) => ({ ...body, info: change(body.info!, run) }));
}

export const SERVICE_INFO_FORM: FdoId[] = ["fdo/3.8/array", "fdo/3.8/key", "fdo/3.8/value"];

/** `counterVariant` is the simulator that uses CTR mode. */
export function tunnelFaults(type: 68 | 69, counterVariant?: string): FdoFault[] {
  const adding = (id: FdoId, about: string, extra: ServiceInfo[number]): FdoFault =>
    sends(inPairs(id, type, about, (info) => info.length > 0 ? [...info, extra] : info));
  return [
    sends(inPairs("fdo/3.8/array", type, "with null for no pairs", (info) => info.length > 0 ? info : null)),
    adding("fdo/3.8/key", "with a key that names no module", pair("active", true)),
    adding("fdo/3.8/value", "with a value that is not CBOR", { key: "devmod:note", value: Uint8Array.of(0x7f) }),
    sends(withIv("fdo/4.4/fresh-iv", type, "and all the rest with an IV of zeros", (length) => new Uint8Array(length))),
    sends(
      withIv(
        "fdo/4.4/ctr-iv",
        type,
        "and all the rest with a random counter",
        (length, random) => random.bytes(length),
      ),
      { variant: counterVariant },
    ),
  ];
}
