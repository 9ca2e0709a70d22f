/**
 * Runs spinel.ncp on OpenThread's simulation NCP and RCP, where ASSAY_OT_NCP and ASSAY_OT_RCP name those programs.
 * Their radio is UDP multicast, so each runs in a network namespace that has only a loopback interface. A second NCP
 * leads a network there, for the tests that scan and sniff.
 */
import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { ASSAY, assay, CONFIG, tempFolder } from "../../test_support.ts";

const PROGRAMS = [
  { name: "ot-ncp", variable: "ASSAY_OT_NCP", passes: 58, needNeighbour: 3 },
  { name: "ot-rcp", variable: "ASSAY_OT_RCP", passes: 35, needNeighbour: 2 },
];

const BESIDE = join(import.meta.dirname, "beside_neighbour.ts");
const neighbour = Deno.env.get("ASSAY_OT_NCP");

for (const { name, variable, passes, needNeighbour } of PROGRAMS) {
  const program = Deno.env.get(variable);
  Deno.test({ name: `spinel.ncp finds just the known faults of ${name} (${variable})`, ignore: !program }, async () => {
    // The program keeps its flash in the working folder.
    using folder = tempFolder();
    const target = `exec-pty:'${resolve(program)}' 1`;
    const known = join(import.meta.dirname, `${name}.known.toml`);
    const run = ["run", "spinel.ncp", "--target", target, "--destructive", "--known", known, "--json"];
    const runner = neighbour ? [Deno.execPath(), "run", "-A", "--config", CONFIG, BESIDE, resolve(neighbour)] : ASSAY;
    const command = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...runner];
    const { code, stdout, stderr } = await assay(run, { command, cwd: folder.path });
    const { verdict, certifies, tests } = JSON.parse(stdout);
    const having = (wanted) => tests.filter((test) => test.verdict === wanted);
    assert.equal(code, 0, stderr + JSON.stringify(having("fail").map(({ id, message }) => [id, message])));
    assert.deepEqual([verdict, certifies, having("fail").length, having("inconclusive")], ["fail", false, 3, []]);
    assert.ok(having("pass").length >= passes + (neighbour ? needNeighbour : 0), `${having("pass").length} passed`);
  });
}
