import assert from "node:assert/strict";
import { concatAll, fromHex, hex } from "../common/bytes.ts";
import { Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { annotate } from "./print.ts";
import { DEFAULT_BINDING, unwrap } from "./binding.ts";
import { readCapture } from "./capture.ts";
import { COMMANDS } from "./commands.ts";
import { EDITIONS } from "./editions.ts";
import { decodeFrame, isRefusal } from "./frame.ts";
import { decodeHdlc, encodeHdlc } from "./hdlc.ts";
import { Ncp } from "./ncp/ncp.ts";
import { Cap, Status } from "./numbers.ts";
import { packInteger, unpack } from "./packing.ts";
import { PROPERTIES } from "./properties.ts";
import { environment } from "./test_support.ts";
import { spinelVerifier } from "./verify.ts";

const vectors = new Vectors("spinel");
const recordings = vectors.index.filter(({ file }) => file.endsWith(".jsonl"));
const openThread = EDITIONS["openthread-4.3"];
const load = (file) => ({ bytes: new Uint8Array(0), transcript: parseTranscript(vectors.text(file)) });
const idsOf = ({ findings }) => [...new Set(findings.map(({ requirement }) => requirement.slice(7)))].sort();

/** The device's side under the index's edition, where it is not plainly valid. */
const NOT_PLAIN = {
  "ncp-flag-11.jsonl": ["fail", "2.1.1/other-flag"],
  "ncp-freq.jsonl": ["fail", "5.7.4/frequency"],
  "ncp-errors.jsonl": ["pass", "3.2/overlong"],
  // The version is the bare word OPENTHREAD, where 5.5.3 recommends a number and a date as well.
  "pyspinel-frames.jsonl": ["pass", "5.5.3/format"],
};

/** Other editions and sides that the index speaks of. */
const OTHERWISE = [
  ["ncp-reset.jsonl", { edition: "draft-00" }, "fail", "4.2/software-cause"],
  ["rcp-reset.jsonl", { edition: "draft-00" }, "fail", "4.2/software-cause"],
  ["ncp-get-all.jsonl", { edition: "draft-00" }, "fail", "5.9/values", "7.2/values"],
  ["ncp-values.jsonl", { edition: "draft-00" }, "fail", "5.10/values"],
  ["host-pyspinel.jsonl", { side: "host" }, "pass", "A.1.2/escape"],
  ["host-zigbee-on-host.jsonl", { side: "host" }, "pass"],
  ["appendix-b.jsonl", { side: "both" }, "pass"],
  ["flasher-frames.jsonl", { side: "both" }, "pass"],
];

vectors.test("every file is read by a test", () => {
  const others = vectors.index.filter((row) => !recordings.some(({ file }) => file === row.file));
  assert.deepEqual(others.map(({ file }) => file).sort(), ["numbers.json", "packed-integers.json"]);
});

vectors.test("every recording gets its verdict, with its edition named or detected", async () => {
  for (const { file, edition, expect } of recordings) {
    const [verdict, ...ids] = NOT_PLAIN[file] ?? ["pass"];
    assert.equal(verdict === "pass", expect === "valid", file);
    for (const options of [{ edition }, {}]) {
      const result = await spinelVerifier.verify(load(file), options);
      assert.deepEqual([file, result.verdict, ...idsOf(result)], [file, verdict, ...ids]);
    }
  }
});

vectors.test("the draft and the host's side are judged as the index says", async () => {
  for (const [file, options, verdict, ...ids] of OTHERWISE) {
    const result = await spinelVerifier.verify(load(file), options);
    assert.deepEqual([file, result.verdict, ...idsOf(result)], [file, verdict, ...ids]);
  }
});

vectors.test("the device's bytes pass as a bare stream, and come out of the encoder the same", async () => {
  for (const { file, edition } of recordings.filter(({ kind }) => kind.endsWith("hdlc"))) {
    const own = load(file).transcript.filter(({ dir }) => dir === "from-device");
    const result = await spinelVerifier.verify({ bytes: concatAll(own.map(({ bytes }) => bytes)) }, { edition });
    assert.deepEqual([file, ...idsOf(result)], file === "ncp-freq.jsonl" ? [file, "5.7.4/frequency"] : [file]);
    for (const { bytes, more } of own.filter(({ more }) => more.frame)) {
      assert.equal(hex(decodeHdlc(bytes).frame), more.frame);
      if (!file.startsWith("device-")) assert.equal(hex(encodeHdlc(fromHex(more.frame))), hex(bytes));
    }
  }
});

vectors.test("the network key is masked wherever it was recorded", () => {
  const key = "00112233445566778899aabbccddeeff";
  const carriers = recordings.flatMap(({ file }) => load(file).transcript).filter(({ more }) =>
    more.frame?.includes(key)
  );
  assert.ok(carriers.length > 4);
  for (const { bytes } of carriers) {
    const { text, secrets } = annotate(bytes, openThread, DEFAULT_BINDING);
    const masked = bytes.slice();
    for (const { offset, length } of secrets) masked.fill(0, offset, offset + length);
    assert.doesNotMatch(text + hex(masked), /2233445566|aabbccddee/);
  }
});

/** Values that tell one chip or stack from another, or change from run to run. */
const UNDETERMINED = [
  ...[2, 5, 8, 36, 38, 52, 68, 70, 72, 80, 81, 83, 84, 87, 89, 90, 96, 97, 99],
  ...[1582, 5377, 5381, 5386, 5388, 5400],
];

/** The starts of the commands to which the reference rightly gives another answer. */
const DEPARTURES = {
  // OpenThread's two faults, and its four-byte id.
  "ncp-flag-11.jsonl": ["0201"],
  "ncp-freq.jsonl": ["0223"],
  "ncp-errors.jsonl": ["028180"],
  // The reference serves what OpenThread leaves out: list methods on the scan mask, power states, promiscuous modes.
  "ncp-lists.jsonl": ["04310b"],
  "ncp-values.jsonl": ["030704", "030703", "033801", "033802"],
  "rcp-sniff.jsonl": ["033801"],
  // With no peer the reference forms a network from C.2's settings alone.
  "ncp-attach-no-dataset.jsonl": ["0240", "0243"],
  // Its simulated neighbour has this very channel and PAN, so it joins where OpenThread led.
  "ncp-form.jsonl": ["0243"],
};

vectors.test("the reference NCP answers the recorded commands as OpenThread did", async () => {
  const differences = {};
  let compared = 0;
  for (const { file } of recordings.filter(({ kind }) => kind === "exchange-hdlc")) {
    for (const { request, theirs, ours } of await replay(file)) {
      if (UNDETERMINED.includes(request.propertyId) && request.command !== "REMOVE") continue;
      compared++;
      // No rule picks the status of an error or a reset, and OpenThread appends its radio's report to that of a packet.
      const same = theirs.status === undefined
        ? ours && hex(ours.bytes) === hex(theirs.bytes)
        : ours?.status !== undefined && isRefusal(ours) === isRefusal(theirs);
      if (!same) (differences[file] ??= []).push(hex(request.bytes.subarray(1, 4)));
    }
  }
  assert.deepEqual(differences, DEPARTURES);
  assert.ok(compared > 300);
});

/** Sends a recording's commands to the reference, and gives each with both replies. */
async function replay(file) {
  const env = environment();
  const [requests, replies, exchanges] = [new Map(), new Map(), []];
  const capabilities = ["JAM_DETECT", "MAC_WHITELIST", "MAC_RAW", "THREAD_COMMISSIONER"];
  const options = /rcp|zigbee/.test(file) ? { rcp: true } : { edition: "openthread-4.3", capabilities };
  const ncp = new Ncp(env, { send: (frame) => replies.set(frame[0] & 15, decodeFrame(frame, openThread)) }, options);
  for (const { from, wire } of readCapture(load(file)).messages) {
    const bytes = unwrap(wire, DEFAULT_BINDING, env.rules);
    if (!bytes) continue;
    const frame = decodeFrame(bytes, openThread);
    const { tid } = frame;
    if (from === "host") {
      requests.set(tid, frame);
      replies.delete(tid);
      ncp.receive(bytes);
    } else if (tid !== 0) exchanges.push({ request: requests.get(tid), theirs: frame, ours: replies.get(tid) });
    // Where the device did something by itself, time had passed.
    else await env.clock.run(() => env.clock.sleep(500));
  }
  ncp.stop();
  return exchanges;
}

vectors.test("packed integers", () => {
  for (const { value, hex: bytes } of JSON.parse(vectors.text("packed-integers.json"))) {
    assert.equal(hex(packInteger(value)), bytes);
    assert.deepEqual(unpack("i", fromHex(bytes)).values, [value]);
  }
});

vectors.test("every number of the draft is known, under its name", () => {
  const tables = JSON.parse(vectors.text("numbers.json"));
  const ours = {
    commands: Object.entries(COMMANDS).map(([name, { id }]) => [name, id]),
    statuses: Object.entries(Status),
    capabilities: Object.entries(Cap).map(([name, id]) => [name.replace("IEEE_", ""), id]),
    properties: PROPERTIES.map(({ name, id }) => [name, id]),
  };
  for (const [table, entries] of Object.entries(ours)) {
    for (const { id, draft, openthread } of tables[table]) {
      const name = entries.find((entry) => entry[1] === id)?.[0];
      if (!draft && !name) continue;
      const named = [draft, openthread].some((each) => each?.toUpperCase().endsWith(name));
      assert.ok(named, `${table} ${id} is ${draft ?? openthread}, not ${name}`);
    }
  }
});
