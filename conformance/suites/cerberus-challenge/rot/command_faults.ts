/** Devices that get the required commands, or their certificates, wrong. */
import { COMMANDS, ERROR_COMMAND, ImportIndex } from "../../../../reference/cerberus-challenge/messages.ts";
import { errorContent, MAX_MESSAGE, padded } from "../../../../reference/cerberus-challenge/header.ts";
import { signed } from "../../../../reference/cerberus-challenge/session.ts";
import { fixedKey, named, testIdentity } from "../../../../reference/cerberus-challenge/pki.ts";
import { concat, flip, utf8 } from "../../../../reference/common/bytes.ts";
import { der, EXTENSION_OIDS, issueCsr, readCertificate } from "../../../../reference/common/x509/mod.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import {
  editing,
  intercept,
  refusing,
  reissuingAlias,
  resetting,
  reshaping,
  responding,
  shortened,
  type Tamper,
} from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();
const unprovisioned = { variant: "unprovisioned" };
const CUSTOM_OID = "1.3.6.1.4.1.32473.1";
const BMP_STRING = 0x1e;

const inResetCounter = (change: (response: Uint8Array) => Uint8Array): Tamper =>
  responding((response) => response[4] === COMMANDS.resetCounter.code ? change(response) : response);

const inErrors = (change: (response: Uint8Array) => Uint8Array): Tamper =>
  responding((response) => response[4] === ERROR_COMMAND ? change(response) : response);

const afterNegotiation = (change: { maxPacket: number } | { maxMessage: number }): Tamper =>
  reshaping("capabilities", (payload, { rot }) => (Object.assign(rot.state.live, change), payload));

const bmpName = der.sequence(
  der.set(der.sequence(der.oid("2.5.4.3"), der.element(BMP_STRING, Uint8Array.of(0, 0x41)))),
);

/** Answers a challenge for this slot with the Alias key of slot 0. */
const inSlot = (slot: number): Tamper =>
  intercept("challenge", ({ rot, request, payload }) => {
    if (request?.slot !== slot) return undefined;
    const { code, response } = COMMANDS.challenge;
    const usual = response.decodeExactly(rot.execute({ code, payload: payload.with(0, 0) }, false).payload)!;
    const unsigned = response.encode({ ...usual, slot, slotMask: 1 | 1 << slot, signature: new Uint8Array(0) });
    return { code, payload: concat(unsigned, signed(rot.state.stored.identity.alias.key, payload, unsigned)) };
  });

export const faults: Fault<RotShape>[] = [
  tamper("no-reset-counter", "cerberus-challenge/6.3/required", "lacks Reset Counter", refusing("resetCounter")),
  tamper(
    "wrong-vendor",
    "cerberus-challenge/6.1/header",
    "gives another vendor id in one response",
    inResetCounter((response) => flip(response, 1)),
  ),
  tamper(
    "old-sequence-field",
    "cerberus-challenge/6.1/reserved",
    "uses the reserved header bits",
    inResetCounter((response) => response.with(3, 1)),
  ),
  tamper(
    "status-for-data",
    "cerberus-challenge/6.5/response-command",
    "answers a query with a bare status",
    intercept("resetCounter", () => errorContent(0)),
  ),
  waive("cerberus-challenge/6.3/reserved"),
  tamper(
    "bare-error",
    "cerberus-challenge/6.5/layout",
    "sends ERROR without its data",
    inErrors((response) => response.subarray(0, 6)),
  ),
  tamper(
    "reserved-error-code",
    "cerberus-challenge/6.5/code",
    "uses the error code 05",
    inErrors((response) => response.with(5, 5)),
  ),
  tamper(
    "data-in-error",
    "cerberus-challenge/6.5/data",
    "adds data to Invalid Request",
    inErrors((response) => response.with(6, 9)),
  ),
  tamper(
    "ignores-length",
    "cerberus-challenge/6.5/malformed",
    "serves a request that lacks its index",
    intercept(
      "firmwareVersion",
      () => ({ code: COMMANDS.firmwareVersion.code, payload: padded("Assay simulator", 32) }),
    ),
  ),
  waive("cerberus-challenge/6.1/request-type"),
  tamper(
    "no-timeouts",
    "cerberus-challenge/6.7/layout",
    "leaves a timeout out of its capabilities",
    reshaping("capabilities", shortened),
  ),
  tamper(
    "tiny-packets",
    "cerberus-challenge/6.7/limits",
    "advertises packets of 32 bytes",
    editing("capabilities", () => ({ maxPacket: 32 })),
  ),
  tamper(
    "reserved-capability",
    "cerberus-challenge/6.7/reserved",
    "sets a reserved capability",
    editing("capabilities", ({ mode }) => ({ mode: mode | 8 })),
  ),
  tamper(
    "no-signatures",
    "cerberus-challenge/1/signatures",
    "advertises neither RSA nor ECDSA",
    editing("capabilities", () => ({ publicKey: 0 })),
  ),
  tamper(
    "own-packet-size",
    "cerberus-challenge/6.7/packet-size",
    "ignores the requester's packet size",
    afterNegotiation({ maxPacket: 247 }),
  ),
  tamper(
    "own-message-size",
    "cerberus-challenge/6.7/message-size",
    "ignores the requester's message size",
    afterNegotiation({ maxMessage: MAX_MESSAGE }),
  ),
  tamper(
    "binary-version",
    "cerberus-challenge/6.6/version",
    "gives its version in binary",
    editing("firmwareVersion", ({ version }) => ({ version: version.with(16, 0x81) })),
  ),
  tamper(
    "short-device-id",
    "cerberus-challenge/6.8/device-id",
    "gives seven bytes of device id",
    reshaping("deviceId", shortened),
  ),
  tamper(
    "random-chip-id",
    "cerberus-challenge/6.9/chip-id",
    "gives a new chip id each time",
    editing("deviceInformation", (_response, _request, rot) => ({ data: rot.state.random.bytes(16) })),
  ),
  tamper(
    "wide-reset-count",
    "cerberus-challenge/6.52/counter",
    "counts resets in four bytes",
    reshaping("resetCounter", (payload) => concat(payload, [0, 0])),
  ),
  tamper(
    "host-state-3",
    "cerberus-challenge/6.22/state",
    "gives the host state 3",
    editing("hostState", () => ({ state: 3 })),
  ),

  tamper(
    "no-capability-byte",
    "cerberus-challenge/6.13/layout",
    "leaves the capabilities byte out of its digests",
    reshaping("getDigests", (payload) => payload.subarray(1)),
  ),
  tamper(
    "leaf-digest-first",
    "cerberus-challenge/6.13/digests",
    "lists the leaf's digest first",
    editing("getDigests", ({ digests }) => ({ digests: concat(digests.subarray(-32), digests.subarray(0, -32)) })),
  ),
  tamper(
    "one-certificate",
    "cerberus-challenge/4/two-certificates",
    "has one certificate",
    editing("getDigests", ({ digests }) => ({ digests: digests.subarray(0, 32) })),
  ),
  tamper(
    "number-zero",
    "cerberus-challenge/6.14/layout",
    "does not repeat the certificate's number",
    editing("getCertificate", () => ({ number: 0 })),
  ),
  tamper("version-1", "cerberus-challenge/4.1/version", "has a version 1 certificate", reissuingAlias({ version: 1 })),
  tamper(
    "ber-length",
    "cerberus-challenge/4.1/der",
    "writes a length in more bytes than it needs",
    reissuingAlias({}, (bytes) => concat([0x30, 0x83, 0], bytes.subarray(2))),
  ),
  tamper(
    "no-authority-id",
    "cerberus-challenge/4.1/key-identifiers",
    "lacks the authority key identifier",
    reissuingAlias({ omit: [EXTENSION_OIDS.authorityKeyIdentifier] }),
  ),
  tamper(
    "critical-custom",
    "cerberus-challenge/4.1/custom-extensions",
    "has a critical custom extension",
    reissuingAlias({ extensions: [{ oid: CUSTOM_OID, critical: true, value: der.NULL }] }),
  ),
  tamper(
    "null-parameter",
    "cerberus-challenge/4.1/ecdsa-parameters",
    "gives ECDSA a NULL parameter",
    reissuingAlias({ algorithm: der.sequence(der.oid("1.2.840.10045.4.3.2"), der.NULL) }),
  ),
  tamper("bmp-name", "cerberus-challenge/4.1.1/string-type", "has a BMPString", reissuingAlias({ subject: bmpName })),
  tamper(
    "long-name",
    "cerberus-challenge/4.1.1/string-length",
    "has a name of 65 bytes",
    reissuingAlias({ subject: "n".repeat(65) }),
  ),
  tamper(
    "negative-serial",
    "cerberus-challenge/4.1.4/positive-serial",
    "does not pad its serial number",
    reissuingAlias({ serial: -5n }),
  ),
  tamper("alias-self-signed", "cerberus-challenge/4.1/rfc5280", "signs its Alias certificate with the Alias key", {
    rot: (rot) => reissuingAlias({ signWith: fixedKey("alias") }).rot!(rot),
  }),
  tamper(
    "huge-chain",
    "cerberus-challenge/4.2/chain-size",
    "has a chain of more than 4096 bytes",
    reissuingAlias({ extensions: [{ oid: CUSTOM_OID, value: der.octets(new Uint8Array(3000)) }] }),
  ),
  tamper(
    "same-subject",
    "cerberus-challenge/4.1.2/distinct-names",
    "names its Alias as its Device Id",
    reissuingAlias(named("Device Id")),
  ),
  tamper("same-serial", "cerberus-challenge/4.1.4/unique-serial", "gives its Alias the Device Id's serial number", {
    rot: (rot) => reissuingAlias({ serial: readCertificate(testIdentity().deviceId).serial }).rot!(rot),
  }, unprovisioned),
  tamper("self-signed", "cerberus-challenge/5.1/trusted-ca", "has lost its CA-signed certificate", {
    rot: ({ state }) => void (state.stored.identity = testIdentity()),
  }),
  tamper(
    "offset-of-one-byte",
    "cerberus-challenge/6.14/offsets",
    "reads only the low byte of an offset",
    intercept("getCertificate", ({ payload }) => void (payload[3] = 0)),
  ),
  tamper(
    "refuses-empty-slot",
    "cerberus-challenge/6.13/empty-slot",
    "refuses an empty slot",
    refusing("getDigests", ({ request }) => request!.slot > 1),
  ),
  tamper(
    "refuses-absent",
    "cerberus-challenge/6.14/absent",
    "refuses an absent certificate",
    refusing("getCertificate", ({ request }) => request!.number > 3),
  ),
  waive("cerberus-challenge/5.2/unknown-exchange"),
  tamper(
    "unsigned-challenge",
    "cerberus-challenge/6.15/layout",
    "leaves the signature out",
    editing("challenge", () => ({ signature: new Uint8Array(0) })),
  ),
  tamper(
    "empty-slot-mask",
    "cerberus-challenge/6.15/slot",
    "gives an empty slot mask",
    editing("challenge", () => ({ slotMask: 0 })),
  ),
  tamper(
    "versions-swapped",
    "cerberus-challenge/6.15/versions",
    "swaps its lowest and highest versions",
    editing("challenge", () => ({ minVersion: 4, maxVersion: 1 })),
  ),
  tamper(
    "reserved-in-challenge",
    "cerberus-challenge/6.15/reserved",
    "uses the reserved bytes",
    editing("challenge", () => ({ reserved: 1 })),
  ),
  tamper("one-key-for-all-slots", "cerberus-challenge/6.15/signature", "signs for slot 1 with slot 0's key", inSlot(1)),
  tamper("answers-empty-slot", "cerberus-challenge/6.15/slot", "answers a challenge for an empty slot", inSlot(2)),
  tamper(
    "signs-nonce-only",
    "cerberus-challenge/6.15/signature",
    "signs the nonce alone",
    editing("challenge", (_, { nonce }) => ({ signature: signed(fixedKey("alias"), nonce) })),
  ),
  tamper(
    "fixed-rn2",
    "cerberus-challenge/5.1.1/fresh-rn2",
    "always gives the same nonce",
    editing("challenge", () => ({ nonce: new Uint8Array(32).fill(7) })),
  ),
  tamper(
    "csr-as-text",
    "cerberus-challenge/6.10/csr",
    "exports its request as PEM",
    editing("exportCsr", () => ({ csr: utf8("-----BEGIN CERTIFICATE REQUEST-----") })),
  ),
  tamper(
    "csr-for-alias",
    "cerberus-challenge/6.10/csr-key",
    "exports a request for its Alias key",
    editing("exportCsr", () => ({ csr: issueCsr(fixedKey("alias"), named("Alias")) })),
  ),
  tamper(
    "state-3",
    "cerberus-challenge/6.12/state",
    "gives the certificate state 3",
    editing("certificateState", () => ({ state: 3 })),
  ),
  waive("cerberus-challenge/2.1/key-match", unprovisioned),
  tamper(
    "root-first",
    "cerberus-challenge/6.11/any-order",
    "wants the root first",
    refusing(
      "importCertificate",
      ({ request, rot }) => request!.index !== ImportIndex.root && !rot.state.stored.imported.has(ImportIndex.root),
    ),
    unprovisioned,
  ),
  tamper(
    "keeps-self-signed",
    "cerberus-challenge/6.10/replaced",
    "goes on serving its self-signed certificate",
    intercept("getDigests", ({ rot }) => void (rot.state.stored.identity = testIdentity())),
    unprovisioned,
  ),
  waive("cerberus-challenge/6.11/sealed"),
  waive("cerberus-challenge/6.11/verified", unprovisioned),
  tamper(
    "chain-in-ram",
    "cerberus-challenge/6.11/sealed",
    "is unprovisioned again after a reset",
    resetting(({ state }) => void (state.stored.identity = testIdentity())),
  ),
  tamper(
    "wrong-digests-in-slot-1",
    "cerberus-challenge/6.13/digests",
    "gives a wrong digest in slot 1",
    editing("getDigests", ({ digests }, { slot }) => slot === 1 ? { digests: flip(digests) } : {}),
  ),
];
