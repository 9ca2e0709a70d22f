import { InputError, messageOf } from "../errors.ts";
import { decodeText } from "./text.ts";

/** A user's file that holds one JSON object. `what` begins the sentence of an error, as in "The session file". */
export function readJsonObject(file: Uint8Array, what: string): Record<string, unknown> {
  const text = decodeText(file);
  if (!text?.trim()) throw new InputError(`${what} is ${text === undefined ? "not text" : "empty"}.`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The parser's own message can quote the file, which may hold secrets.
    const place = /\((line \d+) (column \d+)\)$/.exec(messageOf(error));
    const where = place ? ` at ${place[1]}, ${place[2]}` : "";
    throw new InputError(`${what} is not JSON${where}; JSON has no comments, and no comma after a last member.`);
  }
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new InputError(`${what} needs one JSON object.`);
}
