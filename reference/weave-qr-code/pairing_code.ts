/** The check character of a pairing code: Verhoeff's scheme over the dihedral group of order 32. */
import { InputError } from "../common/errors.ts";

const ALPHABET = "0123456789ABCDEFGHJKLMNPRSTUVWXY";
// deno-fmt-ignore
const PERMUTATION = [
  7, 2, 1, 30, 16, 20, 27, 11, 31, 6, 8, 13, 29, 5, 10, 21, 22, 3, 24, 0, 23, 25, 12, 9, 28, 14, 4, 15, 17, 18, 19, 26,
];
/** What a commissioner makes of the letters that look like digits. */
const LOOKALIKES: Readonly<Record<string, string>> = { I: "1", O: "0", Q: "0", Z: "2" };

/** Whether the code has 6 to 16 characters of the alphabet, and a right check character at its end. */
export function isPairingCode(code: string): boolean {
  if (code.length < 6 || code.length > 16) return false;
  const values = [...code].map((character) => ALPHABET.indexOf(LOOKALIKES[character] ?? character));
  if (values.includes(-1)) return false;
  return values.reverse().reduce((check, value, position) => {
    for (let i = 0; i < position; i++) value = PERMUTATION[value];
    return (check < 16 ? check + value : check - value) & 15 | (check ^ value) & 16;
  }, 0) === 0;
}

/** Completes 5 to 15 characters to a pairing code. */
export function withCheckCharacter(start: string): string {
  const code = [...ALPHABET].map((check) => start + check).find(isPairingCode);
  if (!code) throw new InputError(`A pairing code begins with 5 to 15 of the characters ${ALPHABET}.`);
  return code;
}
