import assert from "node:assert/strict";
import { assay, startAssay, tempFolder } from "../test_support.ts";

async function refused(cwd, line, message) {
  const { code, stderr } = await assay(line.split(" "), { cwd });
  assert.equal(code, 2, `${line}: ${stderr}`);
  assert.match(stderr, message);
}

Deno.test("a miswritten target, or a file in the wrong place, is wrong usage and names the mend", async () => {
  using folder = tempFolder();
  folder.file("board.toml", 'target = "sim:"\n');
  await Promise.all([
    refused(folder.path, "run spinel.ncp --target serial:absent?baudrate=9600", /no parameter "baudrate"/),
    refused(folder.path, "doctor --target tcp://127.0.0.1", /tcp:\/\/HOST:PORT/),
    refused(folder.path, "run board.toml", /--device board\.toml/),
    refused(folder.path, "run --device board.toml", /board\.toml has no key "suite"/),
  ]);
});

Deno.test("no output replaces a report, a key, a firmware, a transcript, a profile or the database", async () => {
  using folder = tempFolder();
  const cwd = folder.path;
  await Promise.all(
    ["run spinel.ncp --target sim: --only packing --out .", "keygen --out lab"]
      .map((line) => assay(line.split(" "), { cwd })),
  );
  folder.file("firmware.bin", "firmware");
  folder.file("board.toml", 'target = "sim:"\n');
  folder.file("assay.sqlite", "");
  const image = "image firmware.bin --raw --maker urn:a:m --id urn:a:i --family urn:a:f --transport-key transport.key";
  const proxy = "proxy spinel.ncp --listen tcp://127.0.0.1:0 --target tcp://127.0.0.1:0";
  const contents = () => [...Deno.readDirSync(cwd)].map(({ name }) => [name, Deno.readFileSync(folder.file(name))]);
  const before = contents();
  await Promise.all([
    refused(cwd, "report render . --format html --out report.json", /would replace the report itself/),
    refused(cwd, "report sign report.json --key lab.pem --out ./lab.pem", /would replace the key/),
    refused(cwd, `${image} --out firmware.bin`, /would replace the firmware/),
    refused(cwd, `${image} --out transport.key`, /would replace the transport key/),
    refused(cwd, `${proxy} --pcapng transcript.jsonl`, /would replace the transcript/),
    refused(cwd, "admin backup assay.sqlite --data .", /would replace the database/),
    refused(cwd, "simulate spinel.ncp --listen tcp://127.0.0.1:0 --write-device board.toml", /no simulator's profile/),
    refused(cwd, "verify report.json", /assay report verify/),
  ]);
  assert.deepEqual(contents(), before);
});

Deno.test("a simulator replaces an earlier simulator's profile", async () => {
  using folder = tempFolder();
  const profile = folder.file("device.toml");
  for (let turn = 0; turn < 2; turn++) {
    await using device = await startAssay([
      "simulate",
      "spinel.ncp",
      "--listen",
      "tcp://127.0.0.1:0",
      "--write-device",
      profile,
    ]);
    assert.ok(Deno.readTextFileSync(profile).includes(device.uri));
  }
});
