import type { ZodType } from "zod";
import type { HookArguments } from "./hooks.ts";
import type { Session } from "./suite.ts";

function jsonOf(output: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(output));
  } catch {
    return undefined;
  }
}

/** Runs a hook that prints JSON. Output of another form says nothing about the device, so the test is inconclusive. */
export async function hookReport<T>(
  { hook, inconclusive }: Pick<Session, "hook" | "inconclusive">,
  name: string,
  form: ZodType<T>,
  args?: HookArguments,
  input?: Uint8Array,
): Promise<T> {
  const { data, error } = form.safeParse(jsonOf(await hook(name, args, input)));
  if (!error) return data;
  const [{ path, message }] = error.issues;
  return inconclusive(`The hook "${name}" must print a JSON object. At ${path.join(".") || "the top"}: ${message}.`);
}
