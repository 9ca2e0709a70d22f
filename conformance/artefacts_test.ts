import assert from "node:assert/strict";
import { concat, utf8 } from "../reference/common/bytes.ts";
import { seededRandom } from "../reference/common/random.ts";
import { makeToken, sampleDevice } from "../reference/psa-token/attester.ts";
import { MAX_STREAM_BYTES, recognise } from "./artefacts.ts";
import { makeSpecimen } from "./engine/specimens.ts";
import { kindNamed } from "./lookup.ts";
import { verify } from "./mod.ts";
import { specimens as imageSpecimens } from "./suites/gp-ofl/image_specimens.ts";

Deno.test("a captured stream past a limit is refused, with the limit named", async () => {
  const frames = (count) => Uint8Array.from({ length: 3 * count }, (_, at) => [0x7e, 0x80, 0][at % 3]);
  await assert.rejects(verify(frames(100_001), { as: "spinel" }), { name: "InputError", message: /100000 messages/ });
  await assert.rejects(verify(new Uint8Array(MAX_STREAM_BYTES + 1), { as: "spinel" }), /limit of 4194304 bytes/);
});

Deno.test("a flood of findings is cut short and counted", async () => {
  const { findings, omitted } = await verify(concat([0x98, 100], ...Array(100).fill([0xc0, 0])), { as: "cbor" });
  assert.deepEqual([findings.length, omitted], [20, 80]);
});

Deno.test("an option that the kind lacks is refused, so no check goes undone in silence", async () => {
  await assert.rejects(recognise(Uint8Array.of(1), { as: "cbor", extra: { nonce: "00" } }), /no option --nonce/);
});

Deno.test("a transcript with masked bytes blames nobody", async () => {
  const line = { dir: "from-device", hex: "7e80060000000000007e", masked: [{ offset: 4, length: 5 }] };
  const { verdict, findings } = await verify(new TextEncoder().encode(JSON.stringify(line)), { as: "spinel" });
  assert.deepEqual([verdict, findings], ["inconclusive", []]);
});

Deno.test("an OFL image is taken for no other kind", async () => {
  const { bytes } = (await makeSpecimen(imageSpecimens.find(({ name }) => name === "unbound"))).artefact;
  assert.equal((await recognise(bytes)).kind, "ofl-image");
});

Deno.test("a token whose nonce looks like a TEEP message is still a token", async () => {
  const nonce = concat([0x45, 0x85, 0x01, 0xa5], new Uint8Array(28));
  assert.equal((await recognise(makeToken(sampleDevice(seededRandom("nonce")), { nonce }))).kind, "psa");
});

Deno.test("no specimen of another kind is taken for FDO", async () => {
  // These are CBOR or COSE, as FDO's messages are.
  for (const name of ["cbor", "cose", "eat", "psa", "gp-eap", "teep", "suit", "dpe", "mars"]) {
    for (const specimen of await kindNamed(name).specimens()) {
      const { artefact } = await makeSpecimen(specimen);
      assert.equal(kindNamed("fdo").resembles(artefact), 0, `${name}: ${specimen.name}`);
    }
  }
});

Deno.test("plain CBOR does not pass where a key was given for it", async () => {
  const [bytes, keys] = [Uint8Array.of(0xa1, 1, 2), [new Uint8Array(32)]];
  const outcomes = await Promise.all(
    [{}, { keys }, { keys, signature: false }].map((options) => verify(bytes, options)),
  );
  assert.deepEqual(outcomes.map(({ verdict }) => verdict), ["pass", "inconclusive", "pass"]);
});

Deno.test("a slip in a session or platform file is named, with its place and without its content", async () => {
  const transcript = utf8(JSON.stringify({ dir: "from-device", hex: "80" }));
  const given = (as, option, text) =>
    verify(as === "fdo" ? transcript : Uint8Array.of(0), { as, extra: { [option]: utf8(text) } });
  await assert.rejects(given("fdo", "session", '{"shse": "00"}'), /none of the members ShSe, /);
  await assert.rejects(
    given("fdo", "session", '{"ShSe": c0ffee}'),
    ({ message }) => /not JSON/.test(message) && !/c0ffee/.test(message),
  );
  await assert.rejects(given("vpp-firmware", "platform", '{\n"minStack": 1,\n}'), /not JSON at line 3, column 1/);
});
