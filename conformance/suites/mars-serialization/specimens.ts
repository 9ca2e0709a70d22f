import { fromHex, hex, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCommand, Mars, PROFILES } from "../../../reference/mars-serialization/mod.ts";
import type { Id } from "../../../reference/mars-serialization/requirements.ts";
import type { Made, Specimen } from "../../engine/mod.ts";

const SEED = new Uint8Array(32).fill(7);
const ZEROS = "00".repeat(32);
const DIGEST = `5820${ZEROS}`;

/** Commands and responses in turn. */
function recording(name: string, breaks: Id | undefined, ...messages: string[]): Specimen {
  const transcript = messages.map((text, index) => ({
    dir: index % 2 ? "from-device" as const : "to-device" as const,
    bytes: fromHex(text),
  }));
  return { name, breaks, make: () => ({ transcript, options: { extra: { marsProfile: "sha2", primarySeed: SEED } } }) };
}

function message(name: string, breaks: Id | undefined, text: string): Specimen {
  return { name, breaks, make: () => fromHex(text) };
}

function quote(register: string): Made {
  const response = new Mars({ profile: PROFILES.sha2, seed: SEED })
    .execute(encodeCommand("Quote", 2, fromHex(ZEROS), utf8("A")));
  const file = { profile: "sha2", registers: { 1: register }, nonce: ZEROS, context: "41" };
  const bytes = utf8(JSON.stringify({ ...file, signature: hex(response.subarray(4)) }));
  return { bytes, options: { extra: { primarySeed: SEED, nonce: ZEROS } } };
}

export const specimens: Specimen[] = [
  recording("conversation", undefined, "820103", "82001820", "820600", `8200${DIGEST}`, "820604", "8107"),
  message("command", undefined, "820600"),
  message("response", undefined, `8200${DIGEST}`),
  { name: "quote", make: () => quote(ZEROS) },
  { name: "quote-of-other-value", breaks: "mars-library/Quote/snapshot", make: () => quote("11".repeat(32)) },
  message("cut-off", "mars-serialization/3/cbor", "8206"),
  message("long-head", "mars-serialization/3/deterministic", "82061800"),
  message("map", "mars-serialization/3.1.1/array", "a10600"),
  message("extra-parameter", "mars-serialization/3.1.1/count", "83060000"),
  message("negative-index", "mars-serialization/3.1.2/unsigned", "820620"),
  message("wide-selection", "mars-serialization/3.1.3/selection", "83071b000000010000000040"),
  message("text-context", "mars-serialization/3.1.4/bytes", "83070160"),
  message("number-for-truth", "mars-serialization/3.1.5/boolean", "83090140"),
  message("command-13", "mars-serialization/3.2/command-code", "810d"),
  message("tag-12", "mars-serialization/A/parameter-range", "82010c"),
  {
    name: "text-from-device",
    breaks: "mars-serialization/3.1.4/bytes",
    make: () => ({ bytes: fromHex("820060"), options: { side: "device" } }),
  },
  {
    name: "code-alone-from-host",
    breaks: "mars-serialization/3.1.1/count",
    make: () => ({ bytes: fromHex("8105"), options: { side: "host" } }),
  },
  recording("failure-mode", undefined, "8200f5", "8102", "8305004100", "8102", "8200f5", "8100"),
  recording("failure-for-length", "mars-serialization/3.2/check-length", "8305004100", "8102", "8200f5", "8100"),
  recording("undefined-code", "mars-serialization/3.3/response-code", "8200f5", "8103"),
  recording("short-register", "mars-serialization/A/output-size", "820600", "82004100"),
  recording("absent-register-read", "mars-serialization/3.2/check-range", "820604", `8200${DIGEST}`),
  recording("present-register-refused", "mars-serialization/3.3/answer", "820603", "8107"),
  recording("capability-fails", "mars-serialization/A/capabilities", "820101", "8102"),
  recording("wrong-digest", "mars-library/Sequence/digest", "8102", "8100", "8104", `8200${DIGEST}`),
  recording("foreign-key", "mars-library/Keys/derivation", "83070040", `8200${DIGEST}`),
];
