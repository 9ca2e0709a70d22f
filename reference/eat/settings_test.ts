import { deepEqual, throws } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readSettings, settings as s } from "./settings.ts";

const read = (file) => readSettings(s.list(s.text()), file, "list");

Deno.test("a file of settings is read in each encoding that an editor or a shell writes", () => {
  const [plain, marked] = ['["café"]', '\ufeff["café"]'];
  const wide = [plain, marked].map((text) => Buffer.from(text, "utf16le"));
  const files = [marked, Buffer.from(marked), Buffer.from(plain, "latin1"), ...wide, Buffer.from(wide[1]).swap16()];
  for (const file of files) deepEqual(read(file), ["café"]);
  throws(() => read(Uint8Array.of(0xa1, 1, 2)), /The list cannot be used. It is not text./);
});
