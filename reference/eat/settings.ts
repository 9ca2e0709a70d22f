/** Users' JSON files: profiles, configurations and reference values. */
import { utf8 } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { decodeText } from "../common/input/text.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Schema } from "../common/schema/schema.ts";
import type { Explanation } from "../common/rules.ts";

/** Builds the schemas of such files. Their rules have no ids. */
export const settings: ReturnType<typeof schemas<string>> = schemas<string>();

/** Throws an `InputError` that names the first faults. */
export function readSettings<T>(schema: Schema<T>, file: Uint8Array | string, name: string): T {
  const text = decodeText(typeof file === "string" ? utf8(file) : file, { legacy: true });
  if (text === undefined) throw new InputError(`The ${name} cannot be used. It is not text.`);
  const faults: string[] = [];
  const broken = (_: string, condition: boolean, explanation?: Explanation): boolean => {
    const detail = condition && (typeof explanation === "function" ? explanation() : explanation);
    if (typeof detail === "object") faults.push(`At ${detail.path || `byte ${detail.offset}`}: ${detail.message}`);
    return condition;
  };
  const value = schema.rule("settings").decode(utf8(text), { broken, levelOf: () => "must" }, {
    format: "json",
  });
  if (value === undefined) throw new InputError(`The ${name} cannot be used. ${faults.slice(0, 3).join(" ")}`);
  return value;
}
