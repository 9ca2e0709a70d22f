import assert from "node:assert/strict";
import { EXAMPLE_PART, testPki, uuidOf } from "../../../reference/gp-ofl/pki.ts";
import { Ext } from "../../../reference/gp-ofl/extensions.ts";
import { serverCredentials } from "../../../reference/gp-ofl/credentials.ts";
import { DEFAULT_READINGS } from "../../../reference/gp-ofl/readings.ts";
import { workshop } from "../../../reference/gp-ofl/test_support.ts";
import { readMessage } from "../../../reference/tca-ids-ofl-agent/judge.ts";
import { imagesIn } from "../../../reference/tca-ids-ofl-agent/messages.ts";
import { DEFAULT_INT4_READINGS, request } from "../../../reference/tca-ids-ofl-agent/wire.ts";
import { open } from "../../../transports/open.ts";
import { serveSimulator } from "../../engine/serve_simulator.ts";
import { loadSuite } from "../../lookup.ts";
import { stepsIn } from "../../suites/tca-ids-ofl-agent/agent/driver.ts";
import { CODE } from "../../suites/tca-ids-ofl-agent/common/example.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { EmulatedAdapter } from "../i2c/adapter.ts";
import { polledDevice } from "../i2c/devices.ts";
import { runProgram, tryProgram } from "../peers.ts";

Deno.test("curl fetches an image over HTTP/2 on TLS 1.3, in both formats, and the chip loads it", async () => {
  using folder = tempFolder();
  const served = await serveSimulator(await loadSuite("ids.server"), { listen: "http://127.0.0.1:0" });
  const curl = [
    "curl",
    "--silent",
    "--noproxy",
    "*",
    "--http2",
    "--cacert",
    folder.file("ca.pem", served.device.settings.tlsIssuer),
  ];
  const url = served.device.links.tls.replace("tcp", "https");
  try {
    for (const format of ["der", "json"]) {
      const { loader: { registry }, loader } = workshop();
      registry.IDS_CREDENTIALS_PARAMETER.write(
        serverCredentials(testPki().server, [Ext.code.make(CODE, DEFAULT_READINGS)]),
      );
      const asked = {
        aVersionOFL: Uint8Array.of(2, 0),
        aTreCredentialsParameter: registry.TRSH_CREDENTIALS_PARAMETER.read(),
      };
      const { bytes, http } = request({ getImageRequest: asked }, format, uuidOf(EXAMPLE_PART), DEFAULT_INT4_READINGS);
      const headers = Object.entries(http.headers).flatMap((pair) => ["--header", pair.join(": ")]);
      const words = [
        ...curl,
        ...headers,
        "--data-binary",
        "@-",
        "--write-out",
        "%{stderr}%{http_version} %{http_code}",
        `${url}/${http.path}`,
      ];
      const { stdout, stderr } = await runProgram(words, { stdin: bytes });
      assert.equal(stderr, "2 200");
      assert.ok(stepsIn(imagesIn(readMessage(stdout))[0]).every((step) => loader.command(...step)));
      assert.equal(loader.chip.firmwares.length, 1);
    }
    const HANDSHAKE_FAILED = 35;
    assert.equal((await tryProgram([...curl, "--tls-max", "1.2", url])).code, HANDSHAKE_FAILED);
  } finally {
    await served.close();
  }
});

Deno.test("ofl.tre loads firmware over an emulated I2C bus", async () => {
  const served = await serveSimulator(await loadSuite("ofl.tre"), { listen: "udp://127.0.0.1:0", variant: "blank" });
  await using adapter = await EmulatedAdapter.start();
  const link = await open(served.uri);
  try {
    adapter.attach(0x41, polledDevice(link));
    const { code, stdout, stderr } = await assay([
      "run",
      "ofl.tre",
      "--target",
      adapter.uri(0x41),
      "--only",
      "ofl.tre/load/*",
      "--json",
    ], { env: adapter.env });
    assert.equal(code, 0, stderr + stdout);
    assert.equal(JSON.parse(stdout).tests.filter(({ verdict }) => verdict === "pass").length, 9);
  } finally {
    await link.close();
    await served.close();
  }
});
