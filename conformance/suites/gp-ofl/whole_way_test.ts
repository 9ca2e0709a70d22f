import assert from "node:assert/strict";
import { concat, flip, hex } from "../../../reference/common/bytes.ts";
import { combine } from "../../../reference/common/catalogue.ts";
import { systemClock } from "../../../reference/common/clock.ts";
import { systemRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import * as ofl from "../../../reference/gp-ofl/mod.ts";
import { formatUuid } from "../../../reference/common/uuid.ts";
import { NAMES, workshop } from "../../../reference/gp-ofl/test_support.ts";
import { parseTransportKey } from "../../../reference/gp-ofl/verify_image.ts";
import { exampleFirmware } from "../../../reference/gp-vpp-firmware-format/example.ts";
import { buildFirmware } from "../../../reference/gp-vpp-firmware-format/mod.ts";
import * as vnp from "../../../reference/gp-vpp-network-protocol/mod.ts";
import * as delivery from "../../../reference/tca-ids-ofl-agent/mod.ts";
import { tlsIdentity } from "../../../reference/tca-ids-ofl-agent/pki.ts";
import { listen, open } from "../../../transports/open.ts";
import { assay, tempFolder } from "../../test_support.ts";

const ignore = !["linux", "darwin"].includes(Deno.build.os);

Deno.test(
  "a firmware goes from a file to a chip's registry, and one changed bit leaves nothing",
  { ignore },
  async () => {
    using folder = tempFolder();
    const firmware = buildFirmware(exampleFirmware(), systemRandom.bytes(20_000));
    const [file, key] = [folder.file("firmware.ofl"), folder.file("transport.key")];
    const made = await assay([
      "image",
      folder.file("firmware.bin", firmware),
      "--out",
      file,
      "--transport-key",
      key,
      "--maker",
      "urn:example.com:maker",
    ]);
    assert.equal(made.code, 0, made.stderr);
    assert.equal((await assay(["verify", file, "--transport-key", key])).code, 0);
    const image = ofl.readImage(Deno.readFileSync(file), parseTransportKey(Deno.readFileSync(key)));
    const spoilt = structuredClone(image);
    spoilt.segments[3].data = flip(spoilt.segments[3].data, 1000);

    const [pki, tls] = [ofl.testPki("brainpoolP256r1"), tlsIdentity(["127.0.0.1"], systemRandom)];
    const env = {
      clock: systemClock,
      random: systemRandom,
      rules: new Rules(combine(ofl.requirements, vnp.requirements, delivery.requirements)),
    };
    const config = ofl.testChip(pki);
    const tre = new ofl.Tre(config, env.rules, systemRandom);
    const server = new delivery.DeliveryServer({
      keys: pki.server,
      issuers: [pki.issuer.certificate],
      partNumbers: [config.partNumber],
    }, env);
    const codes = [spoilt, image].map((
      image,
      index,
    ) => (server.offer(new Uint8Array(16).fill(index), { image }), new Uint8Array(16).fill(index)));

    const [terminal, port] = [await listen("pty:"), await listen("tcp://127.0.0.1:0")];
    const serving = [
      terminal.accept().then((link) => tre.serve(link)),
      port.accept().then((link) => delivery.serveHttps(link, tls, (request) => server.handle(request))),
    ];
    const https = await delivery.connectHttps(await open(port.uri), new URL(port.uri.replace("tcp", "https")), {
      ca: tls.ca,
    });
    const serial = await open(terminal.uri);
    try {
      assert.deepEqual([https.socket.getProtocol(), https.socket.alpnProtocol], ["TLSv1.3", "h2"]);
      const agent = await delivery.Agent.connect(https, serial, env);

      assert.equal(await agent.unicast(codes[0]), false);
      assert.deepEqual([await agent.read("UUID_FIRMWARE_LIST"), tre.loader.chip.firmwares], [new Uint8Array(0), []]);

      assert.equal(await agent.unicast(codes[1]), true);
      assert.deepEqual(await agent.read("UUID_FIRMWARE_LIST"), exampleFirmware().firmware.m_xFirmwareID);
      const token = /operation token (\w+)/.exec(made.stdout)[1];
      assert.equal(hex(await agent.read("OPERATION_TOKEN")), token);
      assert.deepEqual(concat(...tre.loader.chip.firmwares[0].memory.values()), firmware);
      const notified = server.notifications.map((
        { notifyLoadStatus },
      ) => [notifyLoadStatus.aStatus, notifyLoadStatus.aAtkOFLDoOperate?.toHex()]);
      assert.deepEqual(notified, [[1, undefined], [0, token]]);
    } finally {
      for (const each of [https, serial, terminal, port]) await each.close();
      await Promise.all(serving);
    }
  },
);

Deno.test("the image command names what is wrong with its input", async () => {
  using folder = tempFolder();
  const words = [
    "image",
    folder.file("plain.bin", "no header"),
    "--out",
    folder.file("out"),
    "--transport-key",
    folder.file("key"),
    "--maker",
    "urn:a:b",
  ];
  for (const [more, message] of [[[], /give --raw/], [["--raw"], /Give --id a URN/]]) {
    const { code, stderr } = await assay([...words, ...more]);
    assert.deepEqual([code, message.test(stderr)], [2, true], stderr);
  }
});

Deno.test("a run changes nothing on a chip that holds the user's firmware, until that is called expendable", async () => {
  const rules = new Rules(combine(ofl.requirements, vnp.requirements));
  const [tre, shop] = [new ofl.Tre(ofl.testChip(ofl.testPki()), rules, systemRandom), workshop()];
  assert.ok(shop.load(shop.bind(ofl.makeImage(systemRandom.bytes(64), NAMES, systemRandom))));
  const { chip } = tre.loader;
  chip.firmwares = shop.loader.chip.firmwares;
  const before = structuredClone(chip.firmwares);
  const port = await listen("tcp://127.0.0.1:0");
  const serving = (async () => {
    while (true) await tre.serve(await port.accept());
  })().catch(() => {});
  try {
    const words = ["run", "ofl.tre", "--target", port.uri, "--only", "ofl.tre/load/first"];
    const refused = await assay(words);
    assert.equal(refused.code, 3);
    assert.match(refused.stdout + refused.stderr, new RegExp(formatUuid(NAMES.UUID_I)));
    assert.deepEqual([chip.firmwares, chip.sessions], [before, []]);
    assert.equal((await assay([...words, "--set", `expendable=${formatUuid(NAMES.UUID_I)}`])).code, 0);
    assert.deepEqual(chip.firmwares, before);
  } finally {
    await port.close();
    await serving;
  }
});
