import assert from "node:assert/strict";
import { fromHex, hex, utf8 } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { ecdh, keyFromSecret, keyFromSpki, keyToPem, parseKeys, sha256 } from "../common/crypto/mod.ts";
import { Random } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { Assembler } from "../mctp/assembler.ts";
import { smbus } from "../mctp/binding.ts";
import { commandName, commandOf, SESSION_RESPONSE } from "./messages.ts";
import { judgeRequest, judgeResponse } from "./judge/payloads.ts";
import { UNJUDGED } from "./conversation.ts";
import { judgeLog, writeLog, writeTcgLog } from "./log.ts";
import { requirements } from "./requirements.ts";
import { Rot } from "./rot/rot.ts";
import { RotPort } from "./rot/serve.ts";
import { Session } from "./session.ts";
import { cerberusVerifier } from "./verify.ts";

const vectors = new Vectors("cerberus");
const short = (id: string) => id.replace(/^(cerberus-challenge|mctp)\//, "");
const NULL_PARAMETER = "4.1/ecdsa-parameters";

/**
 * Each file that is not plainly valid: exactly what is reported under v1.00, then under firmware-2026 where that
 * differs. The firmware's certificates have a NULL parameter, which only warns.
 */
const EXPECTED: Record<string, [string, string[], string?, string[]?]> = {
  "exchanges/identity.jsonl": ["pass", [NULL_PARAMETER]],
  "exchanges/challenge-self-signed.jsonl": ["pass", [NULL_PARAMETER]],
  "exchanges/provision-and-challenge.jsonl": ["pass", [NULL_PARAMETER]],
  "exchanges/challenge-p384.jsonl": ["pass", [NULL_PARAMETER]],
  "exchanges/session-pairing.jsonl": ["pass", [NULL_PARAMETER]],
  "exchanges/session-faults.jsonl": ["fail", [NULL_PARAMETER, "6.2/type-1", "6.16/hmac-types"], "fail", [
    NULL_PARAMETER,
    "6.2/type-1",
  ]],
  "exchanges/transport-errors.jsonl": ["fail", ["3.2/missing-pec", "6.5/transport-codes"], "pass", []],
  // 3.5 and MCTP disagree on a control packet's PEC, and 3.3 requires MCTP, so neither form fails.
  "exchanges/control.jsonl": ["pass", ["DSP0236/control-failure"]],
  "exchanges/unseal.jsonl": ["fail", ["6.53/pkcs1"], "pass", []],
  "logs/attestation-log-sha384.bin": ["fail", ["6.19.1/sha256"], "pass", []],
  "logs/tcg-log.bin": ["fail", ["6.19.1/entry"]],
  "certs/devid-self-signed.der": ["pass", [NULL_PARAMETER]],
  "certs/devid-by-intermediate.der": ["pass", [NULL_PARAMETER]],
  "certs/devid-self-signed-p384.der": ["pass", [NULL_PARAMETER]],
  "certs/devid-csr.der": ["pass", [NULL_PARAMETER]],
  "payloads/key-exchange-response-session-key.bin": ["fail", ["6.16/layout"]],
};

const rows = (...kinds: string[]) => vectors.index.filter(({ kind }) => kinds.includes(kind));
const valuesOf = (file: string) => vectors.index.find((row) => row.file === file)!.values as Record<string, string>;
const transcriptOf = (file: string) => parseTranscript(vectors.text(file));
const ARTEFACTS = ["smbus-exchange", "smbus-packet", "attestation-log", "certificate", "csr"];

vectors.test("every file is read by a test", () => {
  assert.equal(rows(...ARTEFACTS, "command-payload", "test-key").length, vectors.index.length);
  assert.equal(rows("smbus-exchange").length, 12);
  for (const { file, expect } of vectors.index) assert.ok(expect === "valid" || file in EXPECTED, file);
});

vectors.test("artefacts get their verdicts, for their reasons, in both editions", async () => {
  for (const { file, kind, key } of rows(...ARTEFACTS)) {
    const values = valuesOf(file) ?? {};
    const keys = key ? [vectors.bytes(key as string)] : [];
    if (file.includes("unseal")) keys.push(...rows("test-key").map(({ file }) => vectors.bytes(file)));
    const scalar = values.requester_private_scalar;
    if (scalar) keys.push(utf8(keyToPem(keyFromSecret("P-256", fromHex(scalar))!)));
    const artefact = {
      bytes: vectors.bytes(file),
      transcript: kind === "smbus-exchange" ? transcriptOf(file) : undefined,
    };
    const [verdict, ids, laterVerdict = verdict, laterIds = ids] = EXPECTED[file] ?? ["pass", []];
    for (
      const [edition, ...expected] of [["v1.00", verdict, ids], ["firmware-2026", laterVerdict, laterIds]] as const
    ) {
      const result = await cerberusVerifier.verify(artefact, { keys, edition });
      const found = [...new Set(result.findings.map(({ requirement }) => short(requirement)))];
      const label = `${file} ${edition} ${JSON.stringify([result.findings, result.unchecked])}`;
      assert.deepEqual([result.verdict, found.sort()], [expected[0], expected[1].toSorted()], label);
      if (values.rn2) assert.deepEqual([result.aspects?.signatures, result.aspects?.pmr0], ["good", values.pmr0]);
      if (scalar) assert.equal(result.aspects?.encryption, "read");
      if (file.includes("unseal")) assert.equal(result.aspects?.unsealing, "checked");
      if (kind === "attestation-log" && values.pmr0) {
        assert.match(JSON.stringify(result.decoded), new RegExp(values.pmr0));
      }
    }
    if (!file.includes("tcg")) {
      assert.ok((await cerberusVerifier.inspect(artefact, {})).length > 0, file);
    }
  }
});

vectors.test("payloads decode, encode to the same bytes, and get their verdicts", () => {
  for (const { file } of rows("command-payload")) {
    const { command, direction } = valuesOf(file);
    const [name, bytes, rules] = [commandName(Number(command))!, vectors.bytes(file), new Rules(requirements)];
    if (direction === "request") judgeRequest(name, bytes, rules);
    else judgeResponse(name, bytes, undefined, rules);
    const musts = rules.findings.filter(({ level }) => level === "must").map(({ requirement }) => short(requirement));
    assert.deepEqual(musts, EXPECTED[file]?.[1] ?? [], file);
    const layout = commandOf(name)[direction as "request"];
    assert.deepEqual(layout.encode(layout.decodeExactly(bytes)!), bytes, file);
  }
  const { request } = commandOf("getCertificate");
  assert.deepEqual(request.decodeExactly(vectors.bytes("payloads/get-cert-request.bin")), {
    slot: 1,
    number: 2,
    offset: 257,
    length: 255,
  });
});

function messagesOf(packets: Uint8Array[]) {
  const assembler = new Assembler(4096);
  return packets.flatMap((wire) => assembler.add(smbus.unwrap(wire).packet!).message?.body ?? []);
}

const responsesIn = (file: string) =>
  messagesOf(transcriptOf(file).filter(({ dir }) => dir === "from-device").map(({ bytes }) => bytes));

vectors.test("the session keys are the firmware's", () => {
  const file = "exchanges/session-pairing.jsonl";
  const values = valuesOf(file);
  const { key } = SESSION_RESPONSE.decodeExactly(responsesIn(file).find((body) => body[4] === 0x84)!.subarray(6))!;
  const secret = ecdh(keyFromSecret("P-256", fromHex(values.requester_private_scalar))!, keyFromSpki(key)!)!;
  const session = Session.agree("host", secret, fromHex(values.rn1), fromHex(values.rn2), "sha256");
  const pairingKey = session.firstPairingKey();
  assert.deepEqual(
    [secret, session.key, session.macKey, pairingKey, session.paired(pairingKey).key].map(hex),
    [values.ecdh, values.ks, values.km, values.kp, values.ks_prime],
  );
});

/** The recorded device's measurements. Its TCG log holds the data of those that have any. */
function recordedMeasurements() {
  const tcg = vectors.bytes("logs/tcg-log.bin");
  return judgeLog(vectors.bytes("logs/attestation-log.bin"), UNJUDGED).entries.map(({ pmr, eventType, digest }) => {
    const at = hex(tcg).indexOf(hex(digest)) / 2 + 32;
    const data = tcg.slice(at + 4, at + 4 + tcg[at]);
    assert.ok(data.length === 0 || hex(sha256(data)) === hex(digest));
    return { pmr, eventType, digest, data };
  });
}

vectors.test("both logs are written as the firmware writes them", () => {
  assert.equal(hex(writeLog(recordedMeasurements())), hex(vectors.bytes("logs/attestation-log.bin")));
  assert.equal(hex(writeTcgLog(recordedMeasurements())), hex(vectors.bytes("logs/tcg-log.bin")));
});

/** The reference, with the recorded device's identity and its nonce. */
function standIn(file: string) {
  const values = valuesOf(file) ?? {};
  const [alias, unseal] = ["alias-p256", "unseal-rsa3072"].map((name) =>
    parseKeys(vectors.bytes(`keys/${name}.der`))[0]
  );
  const certificate = (name: string) => vectors.bytes(`certs/${name}${file.includes("p384") ? "-p384" : ""}.der`);
  const random = new Random((length) => fromHex(values.rn2 ?? "11".repeat(32)).slice(0, length));
  const rules = new Rules(requirements, { edition: "firmware-2026" });
  const rot = new Rot({ clock: new SimulatedClock(), random, rules }, {
    identity: {
      authorities: [],
      deviceId: certificate("devid-self-signed"),
      csr: vectors.bytes("certs/devid-csr.der"),
      alias: { key: alias, certificate: certificate("alias") },
      unseal: { key: unseal },
    },
    measurements: recordedMeasurements(),
    versions: ["1.2.3.4", "RIoT 1.0"],
    ids: { vendor: 0x1414, device: 2, subsystemVendor: 0x1414, subsystem: 0x304 },
    chipId: Uint8Array.from({ length: 16 }, (_, i) => 0xa0 + i),
  });
  rot.state.stored.resets = 258;
  return rot;
}

/** The part of a response that the text, the recorded identity and the recorded keys determine. */
function determined(body: Uint8Array, file: string, session?: Session): string {
  if (body[0] === 0) return hex(body.subarray(0, body[3] === 0 && [1, 6].includes(body[2]) ? undefined : 4));
  const { code, payload } = body[3] & 0x20 ? session!.open(body)! : { code: body[4], payload: body.subarray(5) };
  const lengths: Record<number, number> = { 0x7f: 1, 0x02: 5, 0x22: 1, 0x84: 1, 0x8a: payload[0] ? 1 : 64 };
  // After the first challenge of that recording, and with a P-384 key, the nonce and PMR0 are not the stand-in's.
  if (code === 0x83) lengths[code] = /p384|faults/.test(file) ? 6 : 72;
  return `${body[3]} ${code} ${hex(payload.subarray(0, lengths[code]))}`;
}

vectors.test("the reference answers the recorded requests as the firmware did", () => {
  for (const { file } of rows("smbus-exchange")) {
    const rot = standIn(file);
    const port = new RotPort(rot, smbus);
    const values = valuesOf(file) ?? {};
    const ours: Uint8Array[] = [];
    for (const { dir, bytes } of transcriptOf(file)) {
      if (dir !== "to-device") continue;
      const replies = messagesOf(port.hear(bytes));
      // The device's ephemeral key is not recorded, so the keys that it led to are put in place.
      if (replies[0]?.[4] === 0x84 && replies[0][5] === 0 && replies[0][3] === 0) {
        rot.state.live.session = new Session("device", fromHex(values.ks), fromHex(values.km), "sha256");
      }
      ours.push(...replies);
    }
    const shown = (body: Uint8Array) => {
      const sessions = [values.ks, values.ks_prime].filter(Boolean).map((key) =>
        new Session("host", fromHex(key), body, "sha256")
      );
      return determined(body, file, sessions.find((session) => session.open(body)));
    };
    const [got, wanted] = [ours.map(shown), responsesIn(file).map(shown)];
    const differing = wanted.flatMap((text, index) => text === got[index] ? [] : [index]);
    assert.equal(got.length, wanted.length, file);
    assert.deepEqual(
      differing,
      DEPARTURES[file] ?? [],
      `${file} ${differing.map((i) => `${got[i]} for ${wanted[i]}`)}`,
    );
  }
});

/** Responses, by number, in which the reference rightly differs. */
const DEPARTURES: Record<string, number[]> = {
  // The firmware refuses an encrypted request that has no payload (6.2).
  "exchanges/session-faults.jsonl": [9],
  // The recorded device has no tamper log.
  "exchanges/logs.jsonl": [9],
};
