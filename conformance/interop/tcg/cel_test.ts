/** Event logs against a software TPM driven by tpm2-tools, and against go-eventlog. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { celVerifier, readLog, writeLog } from "../../../reference/cel/mod.ts";
import { imaData, nativeFirmwareLog, nativeImaRecord } from "../../../reference/cel/test_support.ts";
import { concatAll, flip, fromHex, hex, utf8 } from "../../../reference/common/bytes.ts";
import { hash } from "../../../reference/common/crypto/mod.ts";
import { Vectors } from "../../../reference/common/test_support.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { goProgram, runProgram, tryProgram } from "../peers.ts";

const EVENTS = [[0, 8, "1.0"], [4, 13, "loader"], [4, 13, "kernel"], [0, 4, "\0\0\0\0"]];
const firmwareLog = (events) => nativeFirmwareLog(events.map(([pcr, type, text]) => [pcr, type, utf8(text)]));
const imaLog = (count) => concatAll(Array.from({ length: count }, (_, number) => nativeImaRecord(number)));

/** A TPM of its own, on a Unix socket in the folder. */
async function softwareTpm(folder) {
  const socket = join(folder, "tpm");
  const args = ["socket", "--tpm2", "--tpmstate", `dir=${folder}`, "--flags", "not-need-init,startup-clear"];
  args.push("--server", `type=unixio,path=${socket}`, "--ctrl", `type=unixio,path=${socket}.ctrl`);
  const child = new Deno.Command("swtpm", { args, stdout: "null", stderr: "null" }).spawn();
  const options = { cwd: folder, env: { TPM2TOOLS_TCTI: `swtpm:path=${socket}` } };
  for (let tries = 0; tries < 50 && (await tryProgram(["tpm2_getrandom", "1"], options)).code !== 0; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  return {
    async run(line) {
      const { text } = await runProgram(`tpm2_${line}`.split(" "), options);
      // With no resource manager, loaded objects stay until they are flushed.
      await runProgram(["tpm2_flushcontext", "-t"], options);
      return text;
    },
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.status;
    },
  };
}

for (const [algorithm, scheme] of [["ecc", "ecdsa"], ["rsa", "rsassa"], ["rsa", "rsapss"]]) {
  Deno.test(`a log that swtpm has extended and quoted with ${scheme} verifies, until an event is changed`, async () => {
    using folder = tempFolder();
    await using tpm = await softwareTpm(folder.path);
    for (const [pcr, , text] of EVENTS) await tpm.run(`pcrextend ${pcr}:sha256=${hex(hash("sha256", utf8(text)))}`);
    for (const data of [0, 1, 2].map(imaData)) {
      await tpm.run(`pcrextend 10:sha1=${hex(hash("sha1", data))},sha256=${hex(hash("sha256", data))}`);
    }
    await tpm.run(`createek -c ek.ctx -G ${algorithm}`);
    await tpm.run(`createak -C ek.ctx -c ak.ctx -G ${algorithm} -g sha256 -s ${scheme} -u ak.pem -f pem`);
    const quoted = "-l sha256:0,4,10,17+sha1:10 -q abcdef -m quote.bin -s signature.bin";
    await tpm.run(`quote -c ak.ctx ${quoted} -g sha256 --scheme ${scheme}`);
    folder.file("pcrs.txt", await tpm.run("pcrread sha256:0,4,10+sha1:10"));

    async function verify(events, imaRecords, format, ...more) {
      folder.file("log", writeLog([...readLog(firmwareLog(events)), ...readLog(imaLog(imaRecords))], format));
      const quote = ["--quote", "quote.bin", "--quote-signature", "signature.bin", "--key", "ak.pem"];
      return await assay(["verify", "log", ...quote, ...more], { cwd: folder.path });
    }
    for (const format of ["tlv", "cbor", "json"]) {
      const { code, stdout, stderr } = await verify(EVENTS, 3, format, "--nonce", "abcdef");
      assert.equal(code, 0, stdout + stderr);
      assert.match(stdout, /signature: good[^]*freshness: fresh[^]*replay: matches/);
    }
    const changed = EVENTS.with(2, [4, 13, "rootkit"]);
    assert.equal((await verify(changed, 3, "tlv")).code, 1);
    const named = await verify(changed, 3, "tlv", "--pcrs", "pcrs.txt");
    assert.deepEqual([named.code, named.stdout.match(/\w+ PCR \d+(?= replays)/g)], [1, ["sha256 PCR 4"]]);
    assert.equal((await verify(EVENTS, 2, "tlv")).code, 1);
    const ahead = await verify(EVENTS, 5, "tlv");
    assert.deepEqual([ahead.code, /last 2 measured records/.test(ahead.stdout)], [0, true]);
  });
}

const peer = () => goProgram(join(import.meta.dirname, "go_peer"));

/** go-eventlog has to accept Assay's values, and to refuse them once one is changed. */
async function agrees(mode, path, log, bank) {
  const values = Object.entries(celVerifier.verify({ bytes: log }, {}).decoded.pcrs[bank]);
  const replay = async (pairs) =>
    await tryProgram([await peer(), mode, path, bank, ...pairs.map((pair) => pair.join("="))]);
  const { code, stderr } = await replay(values);
  assert.equal(code, 0, `${path}: ${stderr}`);
  assert.equal((await replay(values.with(0, [values[0][0], hex(flip(fromHex(values[0][1])))]))).code, 1, path);
}

Deno.test("go-eventlog replays Assay's CEL-TLV and a native log to Assay's values", async () => {
  using folder = tempFolder();
  await agrees("cel", folder.file("ima.tlv", writeLog(readLog(imaLog(50)), "google-tlv")), imaLog(50), "sha1");
  const native = firmwareLog([[0, 3, "StartupLocality\0\x03"], ...EVENTS]);
  await agrees("native", folder.file("firmware.bin", native), native, "sha256");
});

Deno.test("Assay replays go-eventlog's CEL-TLV to go-eventlog's values", async () => {
  using folder = tempFolder();
  const log = join(folder.path, "log.tlv");
  const pcrs = folder.file("pcrs.txt", (await runProgram([await peer(), "write", log])).text);
  const { code, stdout } = await assay(["verify", log, "--pcrs", pcrs, "--edition", "google"]);
  assert.deepEqual([code, /replay: matches[^]*6 records match/.test(stdout)], [0, true], stdout);
  const strict = await assay(["verify", log]);
  assert.deepEqual([strict.code, /dialect: google/.test(strict.stdout)], [1, true]);
});

const vectors = new Vectors("tcg");

vectors.test("go-eventlog and Assay agree on real firmware logs", async () => {
  const names = ["rhel8-uefi", "ubuntu-1804-amd-sev", "glinux-alex", "arch-linux-workstation", "debian-10", "dell"];
  for (const file of names.map((name) => `cel/native/${name}.bin`)) {
    await agrees("native", vectors.path(file), vectors.bytes(file), "sha1");
  }
});
