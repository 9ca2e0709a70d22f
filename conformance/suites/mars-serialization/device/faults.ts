import { concat, flip, hex } from "../../../../reference/common/bytes.ts";
import { encodeCbor, odd, Raw, readCbor, type Value, valueOf } from "../../../../reference/common/cbor/mod.ts";
import { command, COMMAND_NAMES, type CommandName, RC } from "../../../../reference/mars-serialization/messages.ts";
import type { Id } from "../../../../reference/mars-serialization/requirements.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { DeviceShape, Tamper } from "./shape.ts";

const { waive, tamper } = faultMakers<DeviceShape>();

const decode = (bytes: Uint8Array): Value => valueOf(readCbor(bytes).item ?? readCbor(encodeCbor(null)).item!);
const NONE = new Uint8Array(0);

type Change = (items: Value[], run: (command: Value) => Value[]) => Value;

/** Answers arrays with that command code, or with any, in place of the device. */
function instead(name: CommandName | undefined, change: Change): Tamper {
  return (bytes, execute) => {
    const items = decode(bytes);
    if (!Array.isArray(items) || (name && COMMAND_NAMES[items[0]] !== name)) return execute(bytes);
    return encodeCbor(change(items, (value) => decode(execute(encodeCbor(value))) as Value[]));
  };
}

function reads(name: CommandName | undefined, change: (items: Value[]) => Value): Tamper {
  return instead(name, (items, run) => run(change(items)));
}

function writes(name: CommandName | undefined, change: (response: Value[]) => Value): Tamper {
  return instead(name, (items, run) => change(run(items)));
}

function output(name: CommandName, change: (output: Uint8Array) => Value): Tamper {
  return writes(name, (response) => response.length > 1 ? [0, change(response[1] as Uint8Array)] : response);
}

function recodes(from: number, to: number): Tamper {
  return writes(undefined, (response) => response[0] === from ? [to] : response);
}

const cut = (bits: number, at: number) => (items: Value[]): Value =>
  typeof items[at] === "number" ? items.with(at, items[at] % 2 ** bits) : items;

/** Rows of a fault's id, the rule that it breaks, what the device does, and how. */
function table(spec: string, rows: [string, string, string, Tamper][]): Fault<DeviceShape>[] {
  return rows.map(([id, rule, about, change]) => tamper(id, `${spec}/${rule}` as Id, about, change));
}

/** What the recordings of TCG's emulator show. */
const emulator = [
  ...table("mars-serialization", [
    ["code-16-bits", "3.2/check-code", "cuts a command code to 16 bits", reads(undefined, cut(16, 0))],
    ["index-16-bits", "3.2/check-range", "cuts an index to 16 bits", reads("RegRead", cut(16, 1))],
    ["selection-32-bits", "3.2/check-range", "cuts a selection to 32 bits", reads("Derive", cut(32, 1))],
    ["io-for-length", "3.2/check-length", "answers a wrong length with rc_io", recodes(RC.value, RC.io)],
    [
      "io-for-long-context",
      "3.2/check-length",
      "answers a context of more than 32 bytes with rc_io",
      instead("Derive", (items, run) => (items[2] as Uint8Array)?.length > 32 ? [RC.io] : run(items)),
    ],
    ["runs-map", "3.2/check-array", "runs a map as a command", (bytes, execute) => {
      const value = decode(bytes);
      return execute(value instanceof Map ? encodeCbor([...value].flat()) : bytes);
    }],
  ]),
  waive("mars-serialization/3/refuse-loose"),
  waive("mars-library/Sequence/open"),
  waive("mars-library/Sequence/interrupted"),
];

const formats = table("mars-serialization", [
  ["padded", "3/cbor", "pads a response", writes("SelfTest", (all) => new Raw(concat(encodeCbor(all), [0])))],
  ["long-head", "3/deterministic", "writes a code in two bytes", writes("SelfTest", ([rc]) => [odd.longHead(rc)])],
  ["bare-code", "3.1.1/array", "sends a code with no array", writes("SelfTest", ([code]) => code)],
  ["error-with-output", "3.1.1/count", "adds an output to errors", writes(undefined, (r) => r[0] ? [r[0], 0] : r)],
  [
    "negative-capability",
    "3.1.2/unsigned",
    "gives the digest length as a negative number after a self-test",
    ((): Tamper => {
      let tested = false;
      return instead(undefined, (items, run) => {
        const negate = tested && items[0] === 1 && items[1] === 3;
        tested = items[0] === 0;
        return negate ? [0, -32] : run(items);
      });
    })(),
  ],
  ["hex-register", "3.1.4/bytes", "sends a register as hex text", output("RegRead", hex)],
  ["numeric-result", "3.1.5/boolean", "verifies with 0 or 1", output("SignatureVerify", Number)],
  ["old-codes", "3.3/response-code", "numbers rc_value as an old header numbers rc_buffer", recodes(RC.value, 3)],
  ["no-full-test", "3.3/answer", "refuses a full self-test", instead("SelfTest", ([, full]) => [full ? RC.value : 0])],
  [
    "no-last-tag",
    "A/capabilities",
    "refuses the tag 11",
    instead("CapabilityGet", (items, run) => items[1] === 11 ? [RC.value] : run(items)),
  ],
  ["any-tag", "A/unknown-tag", "gives 0 for an unknown tag", writes("CapabilityGet", (r) => r[0] ? [0, 0] : r)],
  ["short-key", "A/output-size", "gives half a key", output("Derive", (key) => key.subarray(key.length / 2))],
  ["ignores-excess", "3.2/check-count", "ignores extra items", reads("SelfTest", (items) => items.slice(0, 2))],
  [
    "sign-ignores-excess",
    "3.2/check-count",
    "ignores extra items of Sign",
    reads("Sign", (items) => items.slice(0, 3)),
  ],
  [
    "truthy-restriction",
    "3.2/check-type",
    "takes a number for restricted",
    reads("SignatureVerify", (all) => all[1] === 1 ? all.with(1, true) : all),
  ],
  ["extends-16-bits", "3.2/check-range", "cuts PcrExtend's index to 16 bits", reads("PcrExtend", cut(16, 1))],
  ["failure-for-length", "3.2/check-length", "answers a wrong length with rc_failure", recodes(RC.value, RC.failure)],
  ["command-for-length", "3.2/check-length", "answers a wrong length with rc_command", recodes(RC.value, RC.command)],
  [
    "verify-disowned",
    "3.2/check-length",
    "answers a wrong length in SignatureVerify with rc_command",
    writes("SignatureVerify", (r) => r[0] === RC.value ? [RC.command] : r),
  ],
  [
    "verify-any-digest",
    "3.2/check-length",
    "pads or cuts the digest of SignatureVerify",
    reads(
      "SignatureVerify",
      (all) => all[3] instanceof Uint8Array && all[3].length === 33 ? all.with(3, all[3].subarray(0, 32)) : all,
    ),
  ],
  ["truthy", "3.2/check-type", "takes a number for a truth value", reads("SelfTest", ([code, full]) => [code, !!full])],
  ["value-for-register", "3.2/register-code", "answers a wrong register with rc_value", recodes(RC.reg, RC.value)],
  ["io-for-unknown", "3.2/check-order", "answers an unknown command with rc_io", recodes(RC.command, RC.io)],
  [
    "acts-while-parsing",
    "3.2/no-effect",
    "extends a PCR before it has counted the parameters",
    instead("PcrExtend", (items, run) => items.length > 3 ? run(items.slice(0, 3)) && [RC.io] : run(items)),
  ],
]);

const behaviour = table("mars-library", [
  [
    "drops-a-byte",
    "Sequence/digest",
    "loses the first byte of each update",
    reads("SequenceUpdate", ([code, input]) => [code, (input as Uint8Array).subarray(1)]),
  ],
  ["always-pcr-0", "PcrExtend/chain", "extends PCR 0 whatever the index", reads("PcrExtend", (all) => all.with(1, 0))],
  ["ignores-selection", "Derive/inputs", "derives from no register", reads("Derive", (items) => items.with(1, 0))],
  [
    "empty-is-nil",
    "DpDerive/changes-keys",
    "takes an empty context for nil",
    reads("DpDerive", (items) => (items[2] as Uint8Array)?.length === 0 ? items.with(2, null) : items),
  ],
  ["nil-is-empty", "DpDerive/nil-resets", "derives from nil", reads("DpDerive", (all) => all.with(2, all[2] ?? NONE))],
  [
    "parent-of-nothing",
    "DpDerive/changes-keys",
    "derives a parent from no register",
    reads("DpDerive", (all) => all.with(1, 0)),
  ],
  [
    "registers-reversed",
    "Quote/snapshot",
    "quotes its 4 registers from the last to the first",
    reads(
      undefined,
      (all) =>
        ["PcrExtend", "RegRead"].includes(COMMAND_NAMES[all[0] as number]) ? all.with(1, 3 - Number(all[1])) : all,
    ),
  ],
  [
    "one-restricted-key",
    "Sign/restricted",
    "has one restricted key for every context",
    reads(undefined, (all) => {
      const name = COMMAND_NAMES[all[0] as number];
      return name === "Quote" ? all.with(3, NONE) : name === "SignatureVerify" && all[1] ? all.with(2, NONE) : all;
    }),
  ],
  ["other-kdf", "Keys/derivation", "derives keys in its own way", output("Derive", (key) => flip(key))],
  ["quotes-nothing", "Quote/snapshot", "leaves the registers out of a quote", reads("Quote", (all) => all.with(1, 0))],
  [
    "context-unchecked",
    "SignatureVerify/result",
    "verifies under the context that it last signed with",
    ((): Tamper => {
      let context: Value = NONE;
      return reads(undefined, (items) => {
        if (items[0] === command("Sign")[0]) context = items[1];
        return items[0] === command("SignatureVerify")[0] ? items.with(2, context) : items;
      });
    })(),
  ],
]);

export const faults: Fault<DeviceShape>[] = [
  ...emulator,
  ...formats,
  ...behaviour,
  waive("mars-library/Sign/restricted"),
  waive("mars-library/SelfTest/failure-mode"),
  waive("mars-library/PcrExtend/sensor", { variant: "ed25519" }),
  tamper(
    "one-public-key",
    "mars-library/PublicRead/key",
    "gives the restricted key for the unrestricted one",
    reads("PublicRead", (items) => items.with(1, true)),
    { variant: "ed25519" },
  ),
];
