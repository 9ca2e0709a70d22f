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

function resembles({ bytes, transcript }: Artefact): number {
  if (!transcript) {
    const text = new TextDecoder().decode(bytes.subarray(0, 8192));
    return /^\s*\{/.test(text) && text.includes('"registers"') && text.includes('"profile"') ? 3 : 0;
  }
  const responses = transcript.filter(({ dir }) => dir === "from-device").slice(0, 16).map((entry) => entry.bytes);
  // A DPE's session message is also [0, bytes], but those bytes hold an array.
  const isResponse = (reply: Uint8Array): boolean =>
    reply[0] === 0x81 ? reply.length === 2 && reply[1] <= 8 : reply[0] === 0x82 && reply[1] === 0;
  const first = transcript.find(({ dir }) => dir === "to-device")?.bytes;
  const isSession = first?.[0] === 0x82 && first[1] === 0 && first[2] >> 5 === 2;
  return responses.length > 0 && responses.every(isResponse) && !isSession ? 3 : 0;
}
