/** What the two suites share. */
import { cborFramer } from "../../../reference/common/cbor/mod.ts";
import { PROFILE_NAMES } from "../../../reference/mars-serialization/profiles.ts";
import { requirements } from "../../../reference/mars-serialization/requirements.ts";
import type { Framer } from "../../../transports/framed.ts";

export const framer: Framer = cborFramer({ bytes: 65536 });

export const common = {
  link: "datagram",
  catalogue: requirements,
  editions: ["1.0"],
  variants: PROFILE_NAMES.map((name) => ({ name })),
  traffic: { kind: "mars", framer: (): Framer => framer },
} as const;
