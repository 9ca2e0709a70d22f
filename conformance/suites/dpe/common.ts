/** What the two suites share. */
import { framer } from "../../../reference/dpe/client.ts";
import { EDITION_NAMES } from "../../../reference/dpe/editions.ts";
import { requirements } from "../../../reference/dpe/requirements.ts";
import type { Framer } from "../../../transports/framed.ts";

/** The handle of a simulated TF-M's first context. */
export const ROOT_HANDLE = "00000001";

export const common = {
  link: "stream",
  transports: ["tcp", "serial", "udp", "exec"],
  catalogue: requirements,
  editions: EDITION_NAMES,
  variants: [
    ...["sample", "plain", "minimal"].map((name) => ({ name, editions: ["r0.6"] })),
    ...["open-dice", "tf-m"].map((name) => ({ name, editions: [name] })),
  ],
  traffic: { kind: "dpe", framer: (): Framer => framer },
  evidence: {
    kind: "single layers",
    text: "No public DPE speaks r0.6, and none of a later edition has been run. Noise, HPKE, the Open Profile's " +
      "derivation and the certificates are held to outside vectors and libraries.",
  },
} as const;
