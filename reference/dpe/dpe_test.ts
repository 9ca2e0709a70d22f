import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concat, flip, utf8 } from "../common/bytes.ts";
import { encodeCbor, readCbor } from "../common/cbor/mod.ts";
import { keyFromSpki } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { sampleScheme, SCHEMES } from "./derivation.ts";
import { ATTRIBUTES, readDescriptor, SAMPLE, writeDescriptor } from "./descriptor.ts";
import { EDITIONS, typeOf } from "./editions.ts";
import { hpkeSeal } from "./hpke.ts";
import { Witness } from "./conversation.ts";
import { encodeCommand, readCommand, UNJUDGED, unwrap, wrap } from "./messages.ts";
import {
  diceCertificateVerifier,
  Dpe,
  DpeClient,
  dpeVerifier,
  FORMS,
  PLAINTEXT,
  requirements,
  simulatorSecrets,
} from "./mod.ts";
import { readTcbInfo } from "./tcb_info.ts";

const random = seededRandom("dpe");

function connected(form) {
  const dpe = new Dpe({ ...simulatorSecrets(), form, random });
  return { dpe, client: new DpeClient((message) => Promise.resolve(dpe.receive(message)), { random }) };
}

const VALUES = {
  bytes: fc.uint8Array({ maxLength: 40 }),
  bool: fc.boolean(),
  uint: fc.nat(),
  uints: fc.array(fc.nat(12), { maxLength: 3 }),
};

/** A command of the edition, with any of its arguments. */
const commandOf = (edition) =>
  fc.constantFrom(...Object.keys(edition.commands)).chain((name) => {
    const names = [...edition.commands[name].input.values()].filter((one) => typeOf(one) in VALUES);
    return fc.tuple(...names.map((one) => fc.option(VALUES[typeOf(one)], { freq: 2 }))).map((values) => ({
      name,
      args: Object.fromEntries(names.map((one, at) => [one, values[at]]).filter(([, value]) => value !== null)),
    }));
  });

Deno.test("DPE: a command is read as it was written, in each edition", async () => {
  for (const edition of Object.values(EDITIONS)) {
    await fc.assert(
      fc.property(commandOf(edition), ({ name, args }) => {
        const rules = new Rules(requirements);
        const { message } = unwrap(edition, wrap(edition, 7, encodeCommand(edition, name, args)), rules);
        const read = readCommand(edition, message, rules);
        assert.deepEqual([read.name, read.args, rules.findings], [name, args, []]);
      }),
      quick,
    );
  }
});

Deno.test("DPE: the descriptor has the keys of 7.4, and the sample profile is consistent", () => {
  const keys = ["supports-init-context", "input-format", "supports-external-key", "unseal-policy-format"];
  assert.deepEqual(keys.map((name) => ATTRIBUTES.indexOf(name) + 1), [28, 41, 64, 70]);
  const rules = new Rules(requirements);
  assert.deepEqual(readDescriptor(readCbor(encodeCbor(writeDescriptor(SAMPLE))).item, rules), SAMPLE);
  assert.deepEqual(rules.findings, []);
});

Deno.test("DPE: any command gets a response that the judge accepts", async () => {
  for (const form of [FORMS.plain, FORMS.minimal, FORMS.sample, FORMS["open-dice"], FORMS["tf-m"]]) {
    const { edition } = form;
    const { dpe } = connected(form);
    const rules = new Rules(requirements, { edition: edition.name });
    const witness = new Witness(edition, rules, UNJUDGED);
    const likely = commandOf(edition).map(({ name, args }) => encodeCommand(edition, name, args));
    await fc.assert(
      fc.property(fc.oneof(likely, fc.uint8Array()), (bytes) => {
        const { message } = unwrap(edition, dpe.receive(wrap(edition, 0, bytes)), rules);
        assert.ok(witness.reply(0, witness.command(0, bytes), message));
        assert.deepEqual(rules.findings, []);
        dpe.receive(bytes);
      }),
      quick,
    );
  }
});

Deno.test("DPE: any bytes get a verdict as a message, a descriptor or a chain", async () => {
  const { client } = connected(FORMS.minimal);
  await client.call(PLAINTEXT, "DeriveChild", { input: sampleScheme.example("a") });
  const { chain } = await client.call(PLAINTEXT, "CertifyKey");
  const valid = fc.constantFrom(
    concat(...chain),
    encodeCbor(chain),
    encodeCbor([encodeCbor(new Map([[1, -8]])), new Map(), encodeCbor(new Map([[1, "a"]])), new Uint8Array(64)]),
    encodeCbor(FORMS.plain.descriptor),
    wrap(EDITIONS["r0.6"], 0, encodeCommand(EDITIONS["r0.6"], "Seal", { data: utf8("data") })),
    sampleScheme.example("a"),
  );
  const damaged = fc.tuple(valid, fc.nat(), fc.nat(255)).map(([bytes, at, mask]) =>
    flip(bytes, at % bytes.length, mask)
  );
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.uint8Array(), damaged), async (bytes) => {
      for (const verifier of [dpeVerifier, diceCertificateVerifier]) {
        assert.match((await verifier.verify({ bytes }, {})).verdict, /pass|fail|inconclusive/);
        JSON.stringify(await verifier.inspect({ bytes }, {}));
      }
      readTcbInfo(bytes);
      SCHEMES["open-dice"].measure(bytes);
    }),
    quick,
  );
});

Deno.test("DPE: long data is sealed and unsealed in parts", async () => {
  const { client } = connected(FORMS.plain);
  const data = random.bytes(5000);
  await client.call(PLAINTEXT, "InitializeContext", { useDefault: true });
  const sealed = await client.call(PLAINTEXT, "Seal", { data, retain: true });
  assert.deepEqual((await client.call(PLAINTEXT, "Unseal", { data: sealed.data })).data, data);
});

Deno.test("DPE: data that is sealed to a public key with a policy keeps to that policy", async () => {
  const { client } = connected(FORMS.plain);
  const call = (name, args) => client.send(PLAINTEXT, name, { retain: name !== "DeriveChild", ...args });
  await call("InitializeContext", { useDefault: true });
  await call("DeriveChild", { input: sampleScheme.example("a", 5, 1) });
  const policy = (least) => encodeCbor(new Map([[1, least]]));
  for (const [sealedTo, shown, opens] of [[5, 5, true], [6, 6, false], [6, 5, false]]) {
    const { publicKey } = (await call("DeriveSealingPublicKey", { unsealPolicy: policy(sealedTo) })).out;
    const data = encodeCbor([policy(shown), hpkeSeal(keyFromSpki(publicKey), utf8("secret"), random)]);
    assert.equal((await call("Unseal", { asymmetric: true, data })).code === 0, opens);
  }
});

Deno.test("DPE: an importer refuses well-encrypted data of the wrong shape", async () => {
  const { client } = connected(FORMS.sample);
  const session = await client.openSession(simulatorSecrets().identity);
  await client.call(session, "InitializeContext", { useDefault: true });
  const key = keyFromSpki((await client.call(session, "ImportSession")).identity);
  const [long, short] = [new Uint8Array(32), new Uint8Array(8)];
  const contexts = [5, new Map([[short, 1]]), new Map([["a", [long, long, false, new Map()]]])];
  for (const content of [0, [], ...contexts.map((given) => [long, short, long, short, given, 9, long])]) {
    const exported = hpkeSeal(key, encodeCbor(content), random, { psk: long });
    assert.equal((await client.send(session, "ImportSession", { exported, retain: true })).code, 3);
  }
});

Deno.test("DPE: a file too large to be a chain is refused", () => {
  assert.throws(() => diceCertificateVerifier.verify({ bytes: new Uint8Array(2 ** 20 + 1) }, {}), /at most/);
});

Deno.test("DPE: a recording in which every command is refused does not pass", async () => {
  const verdictOf = async (text) => (await dpeVerifier.verify({ bytes: Uint8Array.fromHex(text) }, {})).verdict;
  assert.equal(await verdictOf("820043820fa08200438203a0"), "inconclusive");
  assert.equal(await verdictOf("820043820fa08200438200a0"), "pass");
});

Deno.test("DPE: a response above max-message-size becomes an error that costs no context", async () => {
  const { client } = connected(FORMS.narrow);
  const session = await client.openSession(simulatorSecrets().identity);
  const { handle } = await client.call(session, "InitializeContext");
  assert.equal((await client.send(session, "Seal", { handle, retain: true, data: new Uint8Array(4030) })).code, 1);
  assert.equal((await client.send(session, "Seal", { handle, retain: true, data: new Uint8Array(4000) })).code, 0);
});
