import type { z } from "zod";
import { InputError } from "../../../../reference/common/errors.ts";

/** Reads the files of settings along with the profile, so that a wrong one is a usage error and starts no run. */
export function readable(
  readers: Record<string, (file: Uint8Array) => unknown>,
): (settings: Record<string, unknown>, context: z.RefinementCtx) => void {
  return (settings, context) => {
    for (const [name, read] of Object.entries(readers)) {
      try {
        if (settings[name] instanceof Uint8Array) read(settings[name]);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        context.addIssue({ code: "custom", path: [name], message: error.message.replace(/\.$/, "") });
      }
    }
  };
}
