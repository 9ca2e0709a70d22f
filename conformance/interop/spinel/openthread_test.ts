/**
 * Runs spinel.ncp on OpenThread's simulation NCP and RCP, where ASSAY_OT_NCP and ASSAY_OT_RCP name those programs.
 * Their radio is UDP multicast, so each runs in a network namespace that has only a loopback interface.
 */
import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { assay, tempFolder } from "../../test_support.ts";

const PROGRAMS = [
  { name: "ot-ncp", variable: "ASSAY_OT_NCP", passes: 46 },
  { name: "ot-rcp", variable: "ASSAY_OT_RCP", passes: 30 },
];

for (const { name, variable, passes } of PROGRAMS) {
  const program = Deno.env.get(variable);
  Deno.test({ name: `spinel.ncp finds just the known faults of ${name} (${variable})`, ignore: !program }, async () => {
    // The program keeps its flash in the working folder.
    using folder = tempFolder();
    const target = `exec-pty:unshare -rn sh -c 'ip link set lo up && exec "$0" 1' '${resolve(program)}'`;
    const known = join(import.meta.dirname, `${name}.known.toml`);
    const args = ["run", "spinel.ncp", "--target", target, "--destructive", "--known", known, "--json"];
    const { code, stdout, stderr } = await assay(args, { cwd: folder.path });
    const { verdict, certifies, tests } = JSON.parse(stdout);
    const having = (wanted) => tests.filter((test) => test.verdict === wanted);
    assert.equal(code, 0, stderr + JSON.stringify(having("fail").map(({ id, message }) => [id, message])));
    assert.deepEqual([verdict, certifies, having("fail").length, having("inconclusive")], ["fail", false, 3, []]);
    assert.ok(having("pass").length >= passes, `${having("pass").length} passed`);
  });
}
