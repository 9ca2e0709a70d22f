import assert from "node:assert/strict";
import { concat, fromHex, hex } from "../common/bytes.ts";
import { ecdh, ecPublicKey, keyFromSecret } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { Vectors } from "../common/test_support.ts";
import { formatUuid, uuidFromName } from "../common/uuid.ts";
import { Identity, isSignedBy, readCertificate } from "../common/x509/mod.ts";
import { firmwareVerifier } from "../gp-vpp-firmware-format/verify.ts";
import { Domain, IDENTITY_GATE, LOOPBACK_GATE } from "../gp-vpp-network-protocol/messages.ts";
import { readMessage } from "../tca-ids-ofl-agent/judge.ts";
import { imagesIn } from "../tca-ids-ofl-agent/messages.ts";
import { idsVerifier } from "../tca-ids-ofl-agent/verify.ts";
import { encodeMessage } from "../tca-ids-ofl-agent/wire.ts";
import { decode } from "./asn1.ts";
import { orderPath } from "./judge_certificates.ts";
import { chipCredentials, handOver, openCredentials, startSession } from "./credentials.ts";
import { fromNamedBits, imdLayout, Mask, withComplement } from "./descriptors.ts";
import { deriveMatrix, kdf, rotate, seal, sealExactly, tagOf } from "./egcm.ts";
import { Ext } from "./extensions.ts";
import { ImageOpener } from "./judge_image.ts";
import { DEFAULT_READINGS as readings } from "./readings.ts";
import { requirements } from "./requirements.ts";
import { Loader } from "./tre/loader.ts";
import * as types from "./messages.ts";
import { imageVerifier } from "./verify_image.ts";
import { tokenVerifier } from "./verify.ts";

const vectors = new Vectors("ofl");
const json = (file) => JSON.parse(vectors.text(file));
const tripleOf = ({ K, IV = "00".repeat(16), EIV }) => ({ key: fromHex(K), iv: fromHex(IV), eiv: fromHex(EIV) });
const cases = (check) => (file) => (assert.ok(json(file).length > 0), json(file).forEach(check));

/** The files that are not plainly valid, and the musts that each has to be found to break. */
const BROKEN = {
  "int4/bad-private-tag.der": ["tca-ids-ofl-agent/3.4.2/structure"],
  "int4/bad-default-present.der": ["tca-ids-ofl-agent/3.3/der"],
  "ssp/ATK-AAA-ECKA.der": ["gp-ofl/6.2.1/structure"],
};

function judged(verifier, file, bytes = vectors.bytes(file), options = { signature: false }) {
  const { verdict, findings } = verifier.verify({ bytes }, options);
  assert.deepEqual([...new Set(findings.map(({ requirement }) => requirement))], BROKEN[file] ?? [], file);
  assert.equal(verdict, BROKEN[file] ? "fail" : "pass", file);
}

function roundTrip(type, file) {
  const { value, error } = decode(type, vectors.bytes(file), assert.fail);
  assert.equal(error, undefined, file);
  assert.deepEqual(type.encode(value), vectors.bytes(file), file);
  return value;
}

const ofModule = (type, verifier) => (file) => (roundTrip(type, file), judged(verifier, file));
const extension = (declared) => (file) => {
  const value = declared.from([{ oid: declared.oid, value: vectors.bytes(file) }]);
  assert.deepEqual(declared.make(value, readings).value, vectors.bytes(file));
};

/** The chip's side is made anew, and the server's side is loaded by the reference. */
function workedSession(file) {
  const [given, folder] = [json(file), file.split("/")[0]];
  const key = (name) =>
    keyFromSecret(given.curve.replace("secp256r1", "P-256"), fromHex(given.test_private_scalars[name]));
  const certificate = (name) => readCertificate(fromHex(given.certificates[name]));
  const identity = new Identity(key("ofl"), ["ofl", "fac", "pn", "ci"].map(certificate));
  const trusting = { keys: [certificate("ci").bytes], time: Date.UTC(2026, 0, 2) };
  for (const name of ["ids-credentials", "tbs-token-ids1"]) {
    judged(tokenVerifier, `${folder}/${name}.der`, undefined, trusting);
  }
  judged(imageVerifier, `${folder}/do-operate.der`, undefined, trusting);
  for (const name in given.certificates) judged(tokenVerifier, name, certificate(name).bytes);

  const opened = openCredentials(vectors.bytes(`${folder}/trsh-credentials.der`), key("ids1"), readings);
  assert.deepEqual([opened.authentic, opened.certificate.bytes], [true, identity.certificate.bytes]);
  assert.equal(hex(concat(...opened.matrix.flatMap(Object.values))), given.KS1);
  const session = startSession(opened.id, key("e-ofl"), key("ids1"), readings);
  const own = chipCredentials(identity, session, opened.extensions, readings);
  assert.deepEqual(own.aMCertOFL, opened.credentials.aMCertOFL);
  assert.deepEqual(types.TBSToken.encode(own.aOFLToken.tbsToken), opened.credentials.aOFLToken.tbsToken.bytes);
  const handed = handOver(opened, Date.UTC(2026, 0, 2, 3, 4, 5), readings);
  assert.deepEqual(types.TBSToken.encode(handed), vectors.bytes(`${folder}/tbs-token-ids1.der`));

  const authority = given.arp_state === "LOCKED" ? key("ofla") : given.arp_state;
  const secrets = { batchKey: new Uint8Array(16), serial: new Uint8Array(8) };
  const config = { identity, serverIssuers: [], authority, partNumber: fromHex(given.part_number), secrets, readings };
  const loader = new Loader(config, new Rules(requirements), seededRandom("chip"));
  assert.ok(loader.registry.IDS_CREDENTIALS_PARAMETER.write(vectors.bytes(`${folder}/ids-credentials.der`)));
  const live = openCredentials(loader.registry.TRSH_CREDENTIALS_PARAMETER.read(), key("ids1"), readings);
  assert.equal(hex(types.Extensions.encode(live.extensions)), given.trsh_extensions_plain);
  loader.chip.sessions.push(session);
  assert.ok(loader.command("DO_OPERATE", vectors.bytes(`${folder}/do-operate.der`)));
  for (const { change_segment, load_segment } of given.segments) {
    assert.ok(
      loader.command("CHANGE_SEGMENT", fromHex(change_segment)) &&
        loader.command("LOAD_SEGMENT", fromHex(load_segment)),
    );
  }
  const [firmware] = loader.chip.firmwares;
  assert.deepEqual([...firmware.memory.values()].map(hex), given.segments.map(({ plain }) => plain));
  assert.equal(hex(loader.registry.OPERATION_TOKEN.read()), given.ATK_OFL_DO_OPERATE);
  assert.notEqual(firmwareVerifier.verify({ bytes: firmware.memory.get(0) }, {}).verdict, "fail");
  assert.ok(loader.command("DISABLE_FIRMWARE", firmware.UUID_I) && loader.command("DELETE_FIRMWARE", firmware.UUID_I));
  assert.equal(hex(loader.registry.OPERATION_TOKEN.read()), given.ATK_OFL_DELETE_SESSION);
}

const BY_KIND = {
  "worked-session": workedSession,
  "IDS-CREDENTIALS-PARAMETER": ofModule(types.IdsCredentials, tokenVerifier),
  "TRSH-CREDENTIALS-PARAMETER": ofModule(types.TrshCredentials, tokenVerifier),
  "TBSToken": ofModule(types.TBSToken, tokenVerifier),
  "OPERATION-TOKEN-CHANGE": ofModule(types.TokenChange, tokenVerifier),
  "IMAGE-BINDER-DESCRIPTOR"(file, { values }) {
    const { aEncryptionType, aMImd } = roundTrip(types.Binder, file);
    judged(imageVerifier, file);
    if (!values.SHS_G) return;
    const [triple] = deriveMatrix(3, fromHex(values.SHS_G), aEncryptionType, readings);
    const imd = new ImageOpener(triple, readings, new Rules(requirements)).descriptor(aMImd);
    assert.equal(hex(imdLayout(readings).encode(imd)), values.imd_plain);
  },
  "CODE-M": extension(Ext.code),
  "IDS-CHALLENGE": extension(Ext.challenge),
  "IsPseudonym": extension(Ext.isPseudonym),
  "TimeStamp": (file) => roundTrip(types.TimeStamp, file),
  "Operation-code": (file) => assert.equal(fromNamedBits(roundTrip(types.OperationCode, file)), 0xffea0015),
  "ARP-Operation-Extension": (file) =>
    assert.equal(fromNamedBits(roundTrip(types.ArpOperation, file).aOpArp), withComplement(Mask.authority)),
  "Token": (file) => judged(tokenVerifier, file),
  "kdf": cases(({ Z, SharedInfo, key_data }) =>
    assert.equal(hex(kdf(fromHex(Z), fromHex(SharedInfo), key_data.length / 2)), key_data)
  ),
  "egcm-ciphertext": cases((row) => assert.equal(hex(sealExactly(tripleOf(row), fromHex(row.M), readings).aM), row.C)),
  "egcm-tag": cases((row) => assert.equal(hex(tagOf(tripleOf(row), fromHex(row.M), readings)), row.T)),
  "egcm": cases((row) => {
    const under = (rotation) => seal(tripleOf(row), fromHex(row.M_unpadded), { ...readings, rotation });
    assert.deepEqual([under("per-chunk").aM, under("per-chunk").aH, under("none").aM].map(hex), [
      row.C,
      row.T,
      row.C_without_rotation ?? row.C,
    ]);
    if (row.rotated_once) {
      assert.deepEqual(Object.values(rotate(tripleOf(row), readings)).map(hex), Object.values(row.rotated_once));
    }
  }),
  "ecdh": cases(({ curve, dA, x_qB, y_qB, x_Z }) =>
    assert.deepEqual(
      ecdh(keyFromSecret(curve, fromHex(dA)), ecPublicKey(curve, fromHex(x_qB), fromHex(y_qB))),
      fromHex(x_Z),
    )
  ),
  "uuid5"(file, { expect }) {
    const known = [...Object.values(Domain), IDENTITY_GATE, LOOPBACK_GATE].map(formatUuid);
    for (const { urn, uuid } of json(file)) {
      assert.equal(formatUuid(uuidFromName(urn)) === uuid.toLowerCase(), expect === "valid", urn);
      assert.equal(known.includes(uuid.toLowerCase()), expect === "valid", urn);
    }
  },
  "x509-signature": (file, { key }) =>
    assert.ok(isSignedBy(readCertificate(vectors.bytes(file)), readCertificate(vectors.bytes(key)).key)),
  "CertificationPath"(file) {
    const chain = orderPath(roundTrip(types.CertificationPath, file));
    assert.deepEqual(chain.map((one, index) => isSignedBy(one, (chain[index + 1] ?? one).key)), [true, true, true]);
  },
};

function int4Message(file, { kind }) {
  judged(idsVerifier, file);
  if (BROKEN[file]) return;
  const message = readMessage(vectors.bytes(file));
  assert.equal(Object.keys(message)[0].toLowerCase(), kind.toLowerCase());
  assert.deepEqual(encodeMessage(readMessage(encodeMessage(message, "json")), "der"), vectors.bytes(file));
  assert.equal(imagesIn(message).length > 0, /response-image|ref-response|multicast-image-response/.test(file));
}

vectors.test("every file gets its expected verdict", () => {
  for (const row of vectors.index) {
    assert.equal(
      row.expect === "invalid",
      row.file in BROKEN || row.file === "spec/vnp-identifier-file-system.json",
      row.file,
    );
    (row.file.startsWith("int4/") ? int4Message : BY_KIND[row.kind])(row.file, row);
  }
});
