/** Section 3 and Appendix A: the form of responses, and the checks before a command runs. */
import { concat, utf8 } from "../../../../reference/common/bytes.ts";
import { encodeCbor, odd, Raw, type Value } from "../../../../reference/common/cbor/mod.ts";
import {
  command,
  COMMAND_NAMES,
  type CommandName,
  COMMANDS,
  RC,
} from "../../../../reference/mars-serialization/messages.ts";
import type { Capabilities } from "../../../../reference/mars-serialization/profiles.ts";
import { test } from "./shape.ts";

const NONE = new Uint8Array(0);
const CONTEXT = utf8("one");

/** Commands that change nothing lasting, should a device run a wrong one. */
const HARMLESS = COMMAND_NAMES.filter((name) => name !== "PcrExtend" && name !== "DpDerive");

function validParameters(name: CommandName, { digest, signature }: Capabilities): Value[] {
  const byType: Record<string, Value> = {
    bool: true,
    tag: 1,
    index: 0,
    selection: 1,
    digest: new Uint8Array(digest),
    nonce: new Uint8Array(digest),
    signature: new Uint8Array(signature),
  };
  return Object.values(COMMANDS[name].takes).map((type) => byType[type] ?? CONTEXT);
}

/** With one parameter too many, and one too few. */
function miscounted(name: CommandName, facts: Capabilities): Value[] {
  const valid = validParameters(name, facts);
  return [[...valid, 0], ...valid.length > 0 ? [valid.slice(0, -1)] : []].map((given) => command(name, ...given));
}

/** With each parameter in turn as a like value of another type: text for bytes, 1 for true, a truth for a number. */
function mistyped(name: CommandName, facts: Capabilities): Value[] {
  const valid = validParameters(name, facts);
  const like = (value: Value): Value =>
    value instanceof Uint8Array ? "x".repeat(value.length) : value === true ? 1 : !!value;
  return valid.map((value, at) => command(name, ...valid.with(at, like(value))));
}

export const tests = [
  test("responses/form", "answers in deterministic arrays of the right items", {
    covers: [
      "mars-serialization/3/cbor",
      "mars-serialization/3/deterministic",
      "mars-serialization/3.1.1/array",
      "mars-serialization/3.1.1/count",
      "mars-serialization/3.1.2/unsigned",
      "mars-serialization/3.3/answer",
      "mars-serialization/3.3/response-code",
    ],
    async run({ mars }) {
      for (const full of [false, true]) await mars.call("SelfTest", full);
      await mars.call("CapabilityGet", 3);
      await mars.sendWrong(command("CapabilityGet", 0));
    },
  }),
  test("responses/outputs", "gives outputs of the types and lengths that it announces", {
    covers: ["mars-serialization/3.1.4/bytes", "mars-serialization/3.1.5/boolean", "mars-serialization/A/output-size"],
    async run({ mars, facts }) {
      await mars.call("RegRead", 0);
      // Any of these may be missing, and the others are still judged.
      await mars.send(command("Derive", 1, NONE));
      await mars.send(command("Quote", 1, mars.digest(), NONE));
      await mars.send(command("Sign", NONE, mars.digest()));
      await mars.send(command("PublicRead", true, NONE));
      await mars.send(command("SignatureVerify", true, NONE, mars.digest(), new Uint8Array(facts.signature)));
    },
  }),
  test("capabilities/tags", "answers the tags 1 to 11, and no others", {
    covers: ["mars-serialization/A/capabilities", "mars-serialization/A/unknown-tag"],
    async run({ mars }) {
      for (let tag = 0; tag <= 12; tag++) await mars.send(command("CapabilityGet", tag));
      // A success shows that no refusal came from failure mode.
      await mars.send(command("SelfTest", false));
    },
  }),
  test("checks/array", "refuses a command that is not an array", {
    covers: ["mars-serialization/3.2/check-array"],
    async run({ mars }) {
      await mars.sendWrong(new Map([[1, 3]]), new Map([[6, 0]]), 1, encodeCbor(command("CapabilityGet", 3)));
      await mars.call("CapabilityGet", 3);
    },
  }),
  test("checks/code", "refuses an unknown command, before it looks at the parameters", {
    covers: ["mars-serialization/3.2/check-code", "mars-serialization/3.2/check-order"],
    async run({ mars }) {
      // A device that cuts the code to 8, 16 or 32 bits takes the last three for SelfTest.
      await mars.sendWrong([13], [255, "no", "such"], [256, true], [2 ** 16, true], [2 ** 32, true]);
      await mars.call("SelfTest", true);
    },
  }),
  test("checks/count", "refuses too many or too few parameters", {
    covers: ["mars-serialization/3.2/check-count"],
    async run({ mars, facts }) {
      await mars.sendWrong(...HARMLESS.flatMap((name) => miscounted(name, facts)));
      await mars.call("SelfTest", true);
    },
  }),
  test("checks/type", "refuses a parameter of the wrong type", {
    covers: ["mars-serialization/3.2/check-type"],
    async run({ mars, facts }) {
      await mars.sendWrong(...HARMLESS.flatMap((name) => mistyped(name, facts)));
      await mars.sendWrong([], [true], command("CapabilityGet", -2), command("RegRead", -1));
      await mars.sendWrong(command("Derive", 1, null), command("Derive", NONE, NONE));
      await mars.call("SelfTest", false);
    },
  }),
  test("checks/length", "answers a wrong length with rc_value", {
    covers: ["mars-serialization/3.2/check-length"],
    async run({ mars, facts }) {
      for (const off of [-1, 1]) {
        const [digest, signature] = [facts.digest, facts.signature].map((size) => new Uint8Array(Math.abs(size + off)));
        await mars.sendWrong(
          command("PcrExtend", 0, digest),
          command("Sign", CONTEXT, digest),
          command("SignatureVerify", false, CONTEXT, mars.digest(), signature),
          command("SignatureVerify", false, CONTEXT, digest, new Uint8Array(facts.signature)),
        );
      }
      // How long a context may be is the device's choice; the code for too long a one is not.
      for (const length of [33, 65]) await mars.send(command("Derive", 0, new Uint8Array(length)));
      // A success takes away the excuse that the device lacks the command.
      await mars.send(command("SignatureVerify", ...validParameters("SignatureVerify", facts)));
      await mars.call("Sign", CONTEXT, mars.digest());
    },
  }),
  test("checks/registers", "refuses registers that it does not have, however wide the number", {
    covers: ["mars-serialization/3.2/check-range", "mars-serialization/3.2/register-code"],
    async run({ mars, facts }) {
      const count = facts.pcrs + facts.tsrs;
      await mars.call("RegRead", count - 1);
      await mars.sendWrong(...[count, 2 ** 8, 2 ** 16, 2 ** 32].map((index) => command("RegRead", index)));
      await mars.sendWrong(command("PcrExtend", count, mars.digest()));
      for (const selection of [2 ** count, 2 ** 32 + 1]) {
        await mars.sendWrong(command("Derive", selection, NONE), command("Quote", selection, mars.digest(), NONE));
      }
      // A success shows that no refusal came from failure mode.
      await mars.call("RegRead", 0);
    },
  }),
  // A device that runs one of these is changed until reset.
  test("checks/state-changing", "makes every check of PcrExtend and DpDerive too", {
    covers: [
      "mars-serialization/3.2/check-count",
      "mars-serialization/3.2/check-type",
      "mars-serialization/3.2/check-length",
      "mars-serialization/3.2/check-range",
    ],
    destructive: true,
    async run({ mars, facts }) {
      for (const name of ["PcrExtend", "DpDerive"] as const) {
        await mars.sendWrong(...miscounted(name, facts), ...mistyped(name, facts));
      }
      await mars.sendWrong(command("PcrExtend", 0, mars.digest().subarray(1)));
      for (const index of [2 ** 8, 2 ** 16, 2 ** 32]) await mars.sendWrong(command("PcrExtend", index, mars.digest()));
      for (const selection of [2 ** (facts.pcrs + facts.tsrs), 2 ** 32 + 1]) {
        await mars.sendWrong(command("DpDerive", selection, CONTEXT));
      }
      await mars.send(command("DpDerive", 0, null));
      await mars.call("PcrExtend", 0, mars.digest());
    },
  }),

  test("checks/loose-encoding", "refuses a command that is not deterministic CBOR", {
    covers: ["mars-serialization/3/refuse-loose"],
    async run({ mars, wire }) {
      const valid = command("CapabilityGet", 3);
      await mars.sendWrong(command("CapabilityGet", odd.longHead(3)), odd.indefinite(valid));
      // On a stream the stray byte would be a command of its own.
      if (wire.kind === "datagram") await mars.sendWrong(new Raw(concat(encodeCbor(valid), [0])));
      await mars.call("CapabilityGet", 3);
    },
  }),
  test("checks/no-effect", "changes nothing for a command that it refuses", {
    covers: ["mars-serialization/3.2/no-effect"],
    async run({ mars, expect }) {
      const state = async (): Promise<unknown> => [
        await mars.bytes("RegRead", 0),
        (await mars.send(command("Derive", 0, NONE))).output,
      ];
      const before = await state();
      const responses = [
        await mars.send(command("PcrExtend", 0, mars.digest(), 0)),
        await mars.send(command("DpDerive", 0, NONE, 0)),
      ];
      const same = expect("mars-serialization/3.2/no-effect", await state(), "PCR 0 and a key", () => "(not shown)");
      if (responses.every(({ code }) => code !== RC.success)) same.toBe(before);
    },
  }),
];
