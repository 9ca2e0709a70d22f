/** Wrong usage, or input that cannot be read or recognised. The message names the cause and the mend. */
export class InputError extends Error {
  override name = "InputError";
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
