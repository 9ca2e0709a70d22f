/** Controls, and the invisible characters that reorder or hide text. */
const UNSAFE = /[^\P{Cc}\n\t]|[\p{Cs}\u061c\u200b-\u200f\u2028-\u202e\u2060-\u2069\ufeff\ufffe\uffff]/gu;

/** Text from a device or a user, with every character that could act on a terminal or a viewer spelt out. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, "0")}` : `\\u${code.padStart(4, "0")}`;
  });
}

/** As `printable`, for where a line break could pass for a line of Assay's own. */
export function oneLine(text: string): string {
  return printable(text).replaceAll("\n", "\\n").replaceAll("\t", " ");
}

/** JSON leaves some of those characters as they are. */
export function safeJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_, item) => typeof item === "bigint" ? String(item) : item, indent)
    .replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
