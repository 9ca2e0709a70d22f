/** Whole onboardings between go-fdo and the reference endpoints, in both directions. */
import assert from "node:assert/strict";
import { systemClock } from "../../../reference/common/clock.ts";
import { testKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { testHierarchy } from "../../../reference/common/x509/mod.ts";
import { fdoApp } from "../../../reference/fdo/http_app.ts";
import { KEY_KINDS } from "../../../reference/fdo/keys.ts";
import * as fdo from "../../../reference/fdo/mod.ts";
import { open } from "../../../transports/open.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { runProgram } from "../peers.ts";
import { goFdo, startGoServers } from "./go_fdo.ts";

Deno.test("go-fdo's device onboards through the reference servers with every key exchange, and again after resale", async () => {
  const random = seededRandom("go-fdo");
  const environment = { clock: systemClock, random, rules: new Rules(fdo.requirements) };
  const http = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => app.fetch(request));
  const uri = `http://127.0.0.1:${http.addr.port}`;
  let held;
  const owner = new fdo.Owner(environment, {
    serviceInfo: () => [["counter:active", true], ["counter:add", 1]],
    onOnboarded: (_, replacement) => held = replacement,
  });
  const manufacturer = new fdo.Manufacturer(environment, {
    deviceCa: testHierarchy({ random }).intermediate,
    rendezvousInfo: fdo.rendezvousInfo(fdo.directiveFor(uri)),
    keyFor: (form) => testKey(Object.values(KEY_KINDS).findLast(({ type }) => type === form.type).key, random),
    onVoucher: (voucher, maker) => held = { voucher, owner: maker },
  });
  const app = fdoApp(new fdo.FdoServer(environment, [manufacturer, new fdo.Rendezvous(environment), owner]));
  using folder = tempFolder();
  await using _ = http;

  for (const KEX of ["ECDH256", "ECDH384", "DHKEXid14", "DHKEXid15", "ASYMKEX2048", "ASYMKEX3072"]) {
    const device = async (ASSAY_ACTION, CIPHER = "") =>
      runProgram([await goFdo(), "device", folder.file("credential")], {
        env: { ASSAY_ACTION, ASSAY_URI: uri, KEX, CIPHER },
      });
    await device("initialise");
    for (const cipher of ["A128GCM", "A256GCM"]) {
      const sold = owner.load(fdo.extendVoucher(held.voucher, held.owner, held.owner.publicKey), [held.owner.key]);
      assert.ok(
        await fdo.announce(environment, sold, { addresses: [fdo.addressOf(uri)], waitSeconds: 60 }, { connect: open }),
      );
      await device("onboard", cipher);
      assert.notDeepEqual(held.voucher.header.value.guid, sold.voucher.header.value.guid, `${KEX} ${cipher}`);
    }
  }
  assert.deepEqual(environment.rules.findings.filter(({ level }) => level === "must"), []);
});

Deno.test("the reference device onboards through go-fdo's servers", async () => {
  await using go = await startGoServers();
  using folder = tempFolder();
  for (const cipher of ["A128GCM", "A192GCM", "A256GCM"]) {
    const credential = ["--credential", folder.file(cipher)];
    const initialised = await assay(["fdo", "initialise", go.uri, ...credential]);
    assert.equal(initialised.code, 0, initialised.stderr);
    const onboarded = await assay(["fdo", "onboard", ...credential, "--cipher", cipher]);
    assert.equal(onboarded.code, 0, onboarded.stderr);
    const [guid] = /\w{32}/.exec(onboarded.stdout);
    const voucher = await (await fetch(`${go.hook("voucher")}?guid=${guid}`)).bytes();
    assert.equal(fdo.voucherVerifier.verify({ bytes: voucher }, {}).verdict, "pass");
  }
});
