/** Reading and writing users' files, with errors that name the cause. */
import defer * as paths from "node:path";
import { concatAll } from "../../reference/common/bytes.ts";
import { InputError, messageOf } from "../../reference/common/errors.ts";

/** The most that is read of one file into memory. */
const MAX_FILE_BYTES: number = 64 * 1024 * 1024;

/** `what` begins the sentence, as in "The key file". */
export function fileError(error: unknown, path: string, what: string): InputError {
  if (error instanceof InputError) return error;
  const why = error instanceof Deno.errors.NotFound
    ? "does not exist; check the path"
    : error instanceof Deno.errors.PermissionDenied
    ? "is closed to this user; check its permissions"
    : error instanceof Deno.errors.IsADirectory
    ? "is a folder; name a file"
    : `cannot be used: ${messageOf(error).replace(/ \(os error.*/s, "")}`;
  return new InputError(`${what} ${path} ${why}.`);
}

/** `-` is standard input. The size is not asked for, because pipes and files under /sys have none. */
export function readFile(path: string, what: string = "The file", limit: number = MAX_FILE_BYTES): Uint8Array {
  try {
    using file = path === "-" ? undefined : Deno.openSync(path);
    const chunks: Uint8Array[] = [];
    let size = 0;
    while (true) {
      const chunk = new Uint8Array(Math.min(Math.max(8192, size), 1 << 22));
      const count = (file ?? Deno.stdin).readSync(chunk);
      if (count === null) return concatAll(chunks);
      if ((size += count) > limit) throw new InputError(`${what} ${path} is over the limit of ${limit} bytes.`);
      chunks.push(count < chunk.length / 2 ? chunk.slice(0, count) : chunk.subarray(0, count));
    }
  } catch (error) {
    throw fileError(error, path, what);
  }
}

/** Makes the folders on the way. A reader finds the old content or the new, and never a part. */
export function writeFile(path: string, content: Uint8Array | string, mode?: number): void {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  try {
    Deno.mkdirSync(paths.dirname(path), { recursive: true });
    if (isSpecial(path)) return Deno.writeFileSync(path, bytes);
    const partial = `${path}.${Deno.pid}.partial`;
    Deno.writeFileSync(partial, bytes, { mode });
    Deno.renameSync(partial, path);
  } catch (error) {
    throw fileError(error, path, "The output");
  }
}

/** A link, a pipe or a device must be written through, not replaced. */
function isSpecial(path: string): boolean {
  try {
    return !Deno.lstatSync(path).isFile;
  } catch {
    return false;
  }
}

export function isFolder(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    return false;
  }
}

/** Puts the file's name before an error about its content. */
export function naming<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError && !error.message.includes(path)
      ? new InputError(`${path}: ${error.message}`)
      : error;
  }
}
