import { opening } from "../../../reference/common/input/text.ts";
import type { Artefact } from "../../../reference/common/verifier.ts";
import type { Manifest } from "../../engine/manifest.ts";

export const manifest: Manifest = {
  name: "mars-serialization",
  title: "TCG MARS Serialization Interface",
  page: "mars.md",
  async catalogues() {
    const all = await import("../../../reference/mars-serialization/requirements.ts");
    return [all.serializationRequirements, all.libraryRequirements];
  },
  suites: {
    "mars.device": () => import("./device/suite.ts"),
    "mars.host": () => import("./host/suite.ts"),
  },
  kinds: {
    mars: {
      stream: true,
      about: "a transcript of MARS commands, one message, or a quote",
      resembles,
      verifier: async () => (await import("../../../reference/mars-serialization/verify.ts")).marsVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        "primary-seed": { about: "the device's primary seed, to recompute its keys and signatures", takes: "file" },
        "mars-profile": { about: "sha2, sha3, aes or ed25519, where no CapabilityGet shows it", takes: "text" },
        "nonce": { about: "the challenge that was sent, in hex", takes: "text" },
      },
    },
  },
};

const UINT = "(?:0.|1[0-7]|18..|19.{4}|1a.{8}|1b.{16})";
/** SHA-1's length too, which a host may send in error. */
const DIGEST = "(?:50.{32}|54.{40}|5820.{64}|5830.{96}|5840.{128})";
const BYTES = "(?:4.|5[0-9])";
const QUERY = "(?:8200f[45]|82010[1-9ab]|8102|8206[01].)";
/**
 * A command with byte strings in the places that MARS has them, even where its count or a head is wrong; a success
 * with a digest, key or signature; or a short command with a response after it. Any other message, such as [6, 0],
 * could be anyone's CBOR.
 */
const BARE = new RegExp(
  `^(?:(?:8[2-6]|9f)(?:18)?(?:05${UINT}${DIGEST}|0a${UINT}${DIGEST}|0cf[45]${BYTES}|0b${BYTES}(?:..)*${DIGEST}(?:$|ff$|8[12]0))|` +
    `(?:83|9f)(?:18)?(?:0[578]${UINT}${BYTES}|09f[45]${BYTES})|840a${UINT}${BYTES}|8308${UINT}f6$|` +
    `(?:82|9f)(?:18)?00${DIGEST}(?:ff)?$|${QUERY}(?:810[0-8]|8200))`,
);

function resembles({ bytes, transcript }: Artefact): number {
  if (!transcript) {
    if ((bytes[0] >> 4 === 8 || bytes[0] === 0x9f) && BARE.test(bytes.subarray(0, 4096).toHex())) return 2;
    const text = opening(bytes, 8192);
    return /^\s*\{/.test(text) && text.includes('"registers"') && text.includes('"profile"') ? 3 : 0;
  }
  if (transcript[0]?.http) return 0;
  const responses = transcript.filter(({ dir }) => dir === "from-device").slice(0, 16).map((entry) => entry.bytes);
  // A DPE's session message is also [0, bytes], but those bytes hold an array.
  const isResponse = (reply: Uint8Array): boolean =>
    reply[0] === 0x81 ? reply.length === 2 && reply[1] <= 8 : reply[0] === 0x82 && reply[1] === 0;
  const first = transcript.find(({ dir }) => dir === "to-device")?.bytes;
  const isSession = first?.[0] === 0x82 && first[1] === 0 && first[2] >> 5 === 2;
  return responses.length > 0 && responses.every(isResponse) && !isSession ? 3 : 0;
}
