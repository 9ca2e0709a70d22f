/** Other people's tools read what Assay writes, and sign for it. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fromUtf8, hex, utf8 } from "../../../reference/common/bytes.ts";
import { envelop, readEnvelope, signedBytes, writeEnvelope } from "../../../reports/envelope.ts";
import { renderReport } from "../../../reports/mod.ts";
import { TEST_VERDICTS } from "../../../reports/model.ts";
import { HOSTILE_TEXT, sampleReport } from "../../../reports/test_support.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { python, runProgram, tryProgram } from "../peers.ts";

const hostile = envelop(sampleReport(TEST_VERDICTS, HOSTILE_TEXT));

function bench() {
  const folder = tempFolder();
  folder.file("report.json", writeEnvelope(hostile));
  const ok = async (args, env) => {
    const result = await assay(args.split(" ").map((word) => word.replaceAll("~", " ")), { cwd: folder.path, env });
    assert.equal(result.code, 0, result.stdout + result.stderr);
    return result.stdout;
  };
  return { ...folder, ok, sh: (command, env) => runProgram(["sh", "-ec", command], { cwd: folder.path, env }) };
}

for (const type of ["ed25519", "p256", "p384"]) {
  Deno.test(`openssl and securesystemslib verify a report signed with ${type}, and its schema holds`, async () => {
    using here = bench();
    await here.ok(`keygen --out lab --type ${type}`);
    await here.ok("run spinel.ncp --target sim: --key lab.pem --out .");
    const envelope = readEnvelope(Deno.readFileSync(here.file("report.json")));
    here.file("signed", signedBytes(envelope));
    here.file("signature", Uint8Array.fromBase64(envelope.signatures[0].sig));
    const digest = type === "ed25519" ? "" : `-digest sha${type.slice(1)}`;
    const check = `openssl pkeyutl -verify -pubin -inkey lab.pub.pem -rawin ${digest} -in signed -sigfile signature`;
    await here.sh(`${check}; echo >> signed; ! ${check}`);

    const interpreter = await python("securesystemslib[crypto]==1.3.1", "jsonschema==4.25.1");
    const files = [
      here.file("report.json"),
      here.file("lab.pub.pem"),
      join(import.meta.dirname, "../../../docs/report.schema.json"),
    ];
    const { text } = await runProgram([interpreter, join(import.meta.dirname, "check_dsse.py"), ...files]);
    assert.deepEqual(JSON.parse(text), { verdict: "pass", changedPayloadVerifies: false });
  });
}

Deno.test("an encrypted key with a chain from openssl signs, and its CA verifies", async () => {
  using here = bench();
  await here.sh(`
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-384 -nodes -keyout ca.key -out ca.pem -subj /CN=CA -days 2
    openssl genpkey -algorithm ed25519 -aes256 -pass pass:sésame -out lab.pem
    openssl req -new -key lab.pem -passin pass:sésame -subj /O=Lab | openssl x509 -req -CA ca.pem -CAkey ca.key -out lab.crt`);
  const wrong = await assay(["report", "sign", "report.json", "--key", "lab.pem"], {
    cwd: here.path,
    env: { ASSAY_KEY_PASSPHRASE: "x" },
  });
  assert.deepEqual([wrong.code, /passphrase/.test(wrong.stderr)], [2, true]);
  await here.ok("report sign report.json --key lab.pem --cert lab.crt", { ASSAY_KEY_PASSPHRASE: "sésame" });
  assert.match(await here.ok("report verify report.json --key ca.pem"), /Good signature by O=Lab/);
});

Deno.test("a key in SoftHSM signs through an outside command, and a reviewer adds a second signature", async () => {
  using here = bench();
  const env = { SOFTHSM2_CONF: here.file("softhsm.conf", `directories.tokendir = ${here.path}\n`) };
  const tool = "pkcs11-tool --module /usr/lib/softhsm/libsofthsm2.so --pin 1234 --id 01";
  await here.sh(
    `
    softhsm2-util --init-token --free --label lab --pin 1234 --so-pin 5678
    ${tool} --keypairgen --key-type EC:prime256v1
    ${tool} --read-object --type pubkey --output-file hsm.pub.der`,
    env,
  );
  const command = `openssl dgst -sha256 -binary | ${tool} --sign --mechanism ECDSA`;
  await here.ok(`report sign report.json --key hsm.pub.der --sign-command ${command.replaceAll(" ", "~")}`, env);
  await here.ok("keygen --out reviewer");
  await here.ok("report sign report.json --key reviewer.pem");
  const shown = await here.ok("report verify report.json --key hsm.pub.der --key reviewer.pub.pem");
  assert.equal(shown.match(/Good signature/g).length, 2);
});

Deno.test("tshark reads the capture, and dissects its TCP, UDP and HTTP", async () => {
  using folder = tempFolder();
  const fields = async (report, ...names) => {
    const file = folder.file("run.pcapng", await renderReport(envelop(report), "pcapng"));
    const flags = ["-o", "ip.check_checksum:TRUE", "-T", "fields", ...names.flatMap((name) => ["-e", name])];
    assert.equal(
      (await runProgram(["tshark", "-r", file, ...flags, "-Y", "_ws.expert.severity >= warning && ip"])).text,
      "",
    );
    return (await runProgram(["tshark", "-r", file, ...flags])).text.split("\n").map((line) => line.trim()).filter(
      Boolean,
    );
  };
  const sent = ["HELLO", HOSTILE_TEXT].map((text) => hex(utf8(text)));
  for (
    const [target, field] of [["tcp://h:7100", "tcp.payload"], ["udp://h:7100", "udp.payload"], [
      "serial:/dev/ttyS0",
      "data.data",
    ]]
  ) {
    assert.deepEqual(await fields(sampleReport(["fail"], HOSTILE_TEXT, { target }), field), sent, target);
  }
  const overHttp = sampleReport(["pass"]);
  const [request, response] = overHttp.runs[0].tests[0].transcript;
  [request.http, response.http] = [{ method: "POST", path: "/msg/60" }, {
    status: 500,
    headers: { "message-type": "255" },
  }];
  assert.deepEqual(await fields(overHttp, "http.request.method", "http.response.code"), ["POST", "500"]);
});

Deno.test("poppler and Python's XML reader find a device's text in the PDF and JUnit as text", async () => {
  using folder = tempFolder();
  const { text, stderr } = await tryProgram([
    "pdftotext",
    "-raw",
    folder.file("r.pdf", await renderReport(hostile, "pdf")),
    "-",
  ]);
  assert.deepEqual([stderr, text.replace(/\s/g, "").includes('=cmd()|"<script>'), text.includes("[U+8BBE]")], [
    "",
    true,
    true,
  ]);
  const script = "import sys, xml.etree.ElementTree as E; print(E.parse(sys.stdin).find('.//failure').get('message'))";
  const { stdout } = await runProgram(["python3", "-c", script], { stdin: await renderReport(hostile, "junit") });
  assert.ok(fromUtf8(stdout).startsWith('=cmd()|"<script>alert(1)</script>'));
});
