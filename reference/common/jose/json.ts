import { unlessRefused } from "../crypto/cipher.ts";
import type { Json } from "../verifier.ts";

export type JsonObject = { [name: string]: Json | undefined };

/** Undefined unless the text is a JSON object. */
export function parseObject(text: string): JsonObject | undefined {
  return text.trimStart().startsWith("{") ? unlessRefused(() => JSON.parse(text)) : undefined;
}

/** The first name that stands twice in one object of well-formed JSON, which `JSON.parse` would hide. */
export function repeatedName(text: string): string | undefined {
  const open: Set<string>[] = [];
  for (const [token, string, colon] of text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (colon) {
      const name: string = JSON.parse(string);
      if (open.at(-1)!.has(name)) return name;
      open.at(-1)!.add(name);
    }
  }
  return undefined;
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
