/** What the six suites of the family have in common. */
import { z } from "zod";
import { type Key, parseKeys } from "../../../reference/common/crypto/mod.ts";
import { fileSetting } from "../../engine/mod.ts";

export const pkiSecret = z.string().default("").meta({
  description: "The secret that was given to `assay tee-roots`. With none, anyone can derive the test keys.",
  secret: true,
});

export const overHttp = { link: "http", transports: ["http", "https"], timeout: 5000 } as const;

export const RUN_HOOK =
  "Makes the device's broker open one session with the TAM at $ASSAY_URI, and ends when that does.";

export function keysIn(file: Uint8Array | undefined): Key[] | undefined {
  return file && parseKeys(file);
}

export function keySetting(description: string): ReturnType<typeof fileSetting> {
  return fileSetting(description).refine((file) => {
    try {
      return !file || parseKeys(file).length > 0;
    } catch {
      return false;
    }
  }, "expected public keys or certificates").meta({ description, file: true });
}
