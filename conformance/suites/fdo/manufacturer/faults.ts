import { utf8 } from "../../../../reference/common/bytes.ts";
import { HeaderFields } from "../../../../reference/fdo/voucher.ts";
import { failsWhen, sends, tamper, waive } from "../common/faults.ts";
import { serverFaults } from "../common/server_faults.ts";
import type { FdoFault } from "../common/shape.ts";
import { inBody, inEnvelope } from "../common/tampering.ts";
import { type Factory, TYPES } from "./shape.ts";

const withHeader = (id: Factory["id"], about: string, changes: object): FdoFault =>
  sends(inBody(id, 11, about, ({ header }) => ({ header: HeaderFields.prepare({ ...header.value, ...changes }) })));

export const faults: FdoFault[] = [
  ...serverFaults(TYPES),
  waive("fdo/3.3.2/length"),
  sends(
    inEnvelope("fdo/5.2/initialises", 13, "as an empty response", () => ({ type: undefined, body: new Uint8Array(0) })),
  ),
  withHeader("fdo/3.4.2/version", "with version 100", { version: 100 }),
  withHeader("fdo/3.3.8/guid", "with a GUID of 8 bytes", { guid: new Uint8Array(8) }),
  withHeader("fdo/5.2.2/random-guid", "with a serial number for a GUID", { guid: utf8("SN-0000000000001") }),
  sends(inBody("fdo/3.3.4/public-key", 11, "whose P-256 key claims to be P-384", ({ header }) => {
    const { manufacturerKey: key } = header.value;
    return {
      header: HeaderFields.prepare({ ...header.value, manufacturerKey: { ...key, bytes: key.bytes.with(1, 11) } }),
    };
  })),
  failsWhen(
    "fdo/5.2.1/any-info",
    11,
    "there is no certification request",
    (run) => run.seen[10]!.info.type !== "array",
  ),
  tamper("loses-hmac", "fdo/5.2.3/voucher", "stores the voucher with an empty HMAC", { habit: "loses-hmac" }),
];
