import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { stringify } from "smol-toml";
import { assay, startAssay, tempFolder } from "../../test_support.ts";
import { python, runProgram } from "../peers.ts";

const interpreter = await python("pyspinel==1.0.3", "pyserial==3.5");
const cli = join(dirname(interpreter), "spinel-cli.py");

Deno.test("pyspinel forms a network with the reference NCP, over a pseudo-terminal", async () => {
  using home = tempFolder();
  await using ncp = await startAssay(["simulate", "spinel.ncp", "--listen", "pty:", "--edition", "openthread-4.3"]);
  const terminal = /^serial:([^?]+)/.exec(ncp.uri)[1];
  const dialogue = [
    ["version", /Assay simulator\/1\.0/],
    ["channel 20"],
    ["channel", /^20$/m],
    ["panid 0x1311"],
    ["panid", /^(0x)?1311$/m],
    ["networkname lantern"],
    ["networkname", /^lantern$/m],
    ["extaddr 7e7d1113f8000001"],
    ["extaddr", /^7e7d1113f8000001$/m],
    ["ipaddr add 2001:db8::7"],
    ["ipaddr", /^2001:db8::7$/m],
    ["ifconfig up"],
    ["thread start"],
    ["state leader"],
    ["state", /^leader$/m],
  ];
  const stdin = dialogue.map(([line]) => `${line}\n`).join("");
  const { text } = await runProgram([interpreter, cli, "-u", terminal], { stdin, env: { HOME: home.path } });
  for (const [, answer] of dialogue.filter(([, answer]) => answer)) assert.match(text, answer);
  assert.doesNotMatch(text, /Error|Traceback/);
});

Deno.test("spinel.host finds just the known faults of pyspinel", async () => {
  using folder = tempFolder();
  const commands = folder.file("commands", "version\nchannel 20\npanid 0x1311\nnetworkname lantern\nextaddr\n");
  const run =
    `HOME=. '${interpreter}' '${cli}' -u "$(echo "$ASSAY_URI" | sed 's/^serial://; s/?.*//')" < '${commands}'`;
  const profile = folder.file("host.toml", stringify({ version: 1, listen: "pty:", hooks: { run } }));
  const known = join(import.meta.dirname, "pyspinel.known.toml");
  const { code, stdout, stderr } = await assay(["run", "spinel.host", "--device", profile, "--known", known, "--json"]);
  const { tests } = JSON.parse(stdout);
  const having = (verdict) => tests.filter((test) => test.verdict === verdict).map(({ id }) => id.slice(12));
  assert.equal(
    code,
    0,
    stderr,
  );
  assert.deepEqual(having("inconclusive"), []);
  // It waits out its time limit after an error status, and leaves 11 and 13 unescaped.
  assert.deepEqual(having("warn"), ["replies/error-status", "hdlc/framing"]);
  assert.deepEqual(having("skipped"), ["uart/flow-control"]);
  assert.deepEqual([having("pass").length, having("not-applicable").length], [9, 15]);
});
