/** The files that a command's arguments name, in batches, without ever holding all of a huge folder's names. */
import { fileError, isFolder } from "../engine/files.ts";

/** A folder with more files is given in the order in which the system lists it. */
const SORTED_UP_TO = 10_000;

/** A folder gives its files in order of name, then those beneath it, without the hidden ones. */
export async function* walk(paths: readonly string[], size: number): AsyncGenerator<string[]> {
  let batch: string[] = [];
  for (const path of paths) {
    for await (const files of path === "-" || !isFolder(path) ? [[path]] : filesIn(path)) {
      for (const file of files) {
        if (batch.push(file) < size) continue;
        yield batch;
        batch = [];
      }
    }
  }
  if (batch.length > 0) yield batch;
}

async function* filesIn(folder: string): AsyncGenerator<string[]> {
  const prefix = `${folder.replace(/\/$/, "")}/`;
  const [files, folders]: string[][] = [[], []];
  let most = SORTED_UP_TO;
  try {
    for await (const { name, isDirectory } of Deno.readDir(folder)) {
      if (!name.startsWith(".")) (isDirectory ? folders : files).push(prefix + name);
      if (files.length <= most) continue;
      most = 0;
      yield files.splice(0);
    }
  } catch (error) {
    throw fileError(error, folder, "The folder");
  }
  yield files.sort();
  for (const path of folders.sort()) yield* filesIn(path);
}
