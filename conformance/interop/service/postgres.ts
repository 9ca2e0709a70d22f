/** A PostgreSQL of this process's own: Debian's programs, a new cluster in a temporary folder, and loopback. */
import { join } from "node:path";
import type { Fresh } from "../../service/storage/storage_support.ts";
import { runProgram } from "../peers.ts";

const PROGRAMS = "/usr/lib/postgresql";

let cluster: Promise<{ bin: string; url: string }> | undefined;
let databases = 0;

async function startCluster(): Promise<{ bin: string; url: string }> {
  const bin = join(
    PROGRAMS,
    String(Math.max(...[...Deno.readDirSync(PROGRAMS)].map(({ name }) => Number(name)))),
    "bin",
  );
  const folder = Deno.makeTempDirSync({ prefix: "assay-postgres-" });
  // PostgreSQL refuses to run as root.
  const asOwner = Deno.uid() === 0 ? ["runuser", "-u", "postgres", "--"] : [];
  if (asOwner.length > 0) await runProgram(["chown", "postgres", folder]);
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = probe.addr;
  probe.close();
  const control = [...asOwner, join(bin, "pg_ctl"), "-D", folder, "--wait"];
  await runProgram([
    ...asOwner,
    join(bin, "initdb"),
    "-D",
    folder,
    "-U",
    "assay",
    "-A",
    "trust",
    "-E",
    "UTF8",
    "--no-sync",
  ], { cwd: folder });
  await runProgram([...control, "-l", join(folder, "log"), "-o", `-p ${port} -h 127.0.0.1 -k ${folder}`, "start"], {
    cwd: folder,
  });
  addEventListener("unload", () => {
    new Deno.Command(control[0], { args: [...control.slice(1), "-m", "immediate", "stop"], cwd: folder }).outputSync();
    Deno.removeSync(folder, { recursive: true });
  });
  return { bin, url: `postgres://assay@127.0.0.1:${port}` };
}

export const freshPostgres: Fresh = async () => {
  const { bin, url } = await (cluster ??= startCluster());
  const name = `test${++databases}`;
  await runProgram([join(bin, "createdb"), `--maintenance-db=${url}/postgres`, name]);
  return { data: "", database: `${url}/${name}`, [Symbol.asyncDispose]: () => Promise.resolve() };
};
