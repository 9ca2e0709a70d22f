import { concat } from "../../../../reference/common/bytes.ts";
import { encodeCbor, odd, Raw, readCbor, type Value, valueOf } from "../../../../reference/common/cbor/mod.ts";
import { COMMAND_NAMES, type CommandName } from "../../../../reference/mars-serialization/messages.ts";
import type { Id } from "../../../../reference/mars-serialization/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { HostShape } from "./shape.ts";

const { tamper } = faultMakers<HostShape>();

/** A fault's id, its rule, what the host does, and the command that it sends in place of which. */
const ROWS: [string, string, string, CommandName, (items: Value[]) => Value][] = [
  ["padded", "3/cbor", "pads a command", "RegRead", (items) => new Raw(concat(encodeCbor(items), [0]))],
  ["long-head", "3/deterministic", "writes an index in two bytes", "RegRead", ([code]) => [code, odd.longHead(0)]],
  ["bare-code", "3.1.1/array", "sends a code with no array", "SequenceHash", ([code]) => code],
  ["with-length", "3.1.1/count", "sends a buffer's length too", "SequenceUpdate", (items) => [...items, 15]],
  ["signed-index", "3.1.2/unsigned", "sends a negative index", "RegRead", ([code]) => [code, -1]],
  ["selection-bytes", "3.1.3/selection", "sends a selection as bytes", "Quote", (all) => all.with(1, Uint8Array.of(1))],
  ["text-context", "3.1.4/bytes", "sends a context as text", "Derive", (items) => items.with(2, "storage")],
  ["numeric-truth", "3.1.5/boolean", "sends 1 for true", "SignatureVerify", (items) => items.with(1, 1)],
  ["own-command", "3.2/command-code", "sends a command of its own", "RegRead", () => [13]],
  ["sha-1-digest", "A/parameter-size", "extends with 20 bytes", "PcrExtend", (all) => all.with(2, new Uint8Array(20))],
  ["tags-from-0", "A/parameter-range", "counts tags from 0", "CapabilityGet", ([code, tag]) => [code, Number(tag) - 1]],
];

export const faults: Fault<HostShape>[] = [
  ...ROWS.map(([id, rule, about, name, change]) =>
    tamper(id, `mars-serialization/${rule}` as Id, about, {
      outgoing: ({ bytes }) =>
        COMMAND_NAMES[bytes[1]] === name
          ? { bytes: encodeCbor(change(valueOf(readCbor(bytes).item!) as Value[])) }
          : undefined,
    })
  ),
  tamper("resends", "mars-serialization/3.3/one-at-a-time", "sends PcrExtend twice", {
    outgoing: (message) => COMMAND_NAMES[message.bytes[1]] === "PcrExtend" ? [message, message] : undefined,
  }),
  tamper("careless", "mars-serialization/3.3/heed-response", "reports success whatever happens", { careless: true }),
];
