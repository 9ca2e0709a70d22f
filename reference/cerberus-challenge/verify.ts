/** `assay verify --as cerberus`: packets, transcripts, attestation logs, certificates and certification requests. */
import { hex } from "../common/bytes.ts";
import { isPrivate, type Key, parseKeys } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { type Detail, Rules } from "../common/rules.ts";
import {
  type Artefact,
  conclude,
  type Field,
  type Json,
  type Verification,
  type Verifier,
  type VerifyOptions,
} from "../common/verifier.ts";
import * as x509 from "../common/x509/mod.ts";
import { isLegacy, packetReader } from "./print.ts";
import { type Capture, captureOf, editionShown } from "./capture.ts";
import { EDITION_NAMES, editionNamed } from "./editions.ts";
import { judgeCertificate, judgeChain, judgeCsr } from "./judge/certificates.ts";
import { type Checker, Memory, type Trust } from "./judge/memory.ts";
import { Conversation, UNJUDGED } from "./conversation.ts";
import { ENTRY_MARKER, judgeLog } from "./log.ts";
import { type CerberusRules, requirements } from "./requirements.ts";

const kind = "cerberus";

type Outcome = Pick<Verification, "decoded" | "aspects"> & { unchecked?: string[] };

function formOf({ bytes, transcript, pem }: Artefact): "packets" | "log" | "der" {
  if (transcript) return "packets";
  if (pem || (bytes[0] === x509.Tag.sequence && bytes[1] >= 0x80)) return "der";
  return bytes[0] === ENTRY_MARKER || (bytes[0] !== 0x7e && bytes[1] !== 0x0f) ? "log" : "packets";
}

function certificatesIn(file: Uint8Array): x509.Certificate[] {
  try {
    return x509.parseCertificates(file);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** Certificates and public keys are trusted. Private and symmetric keys open what is encrypted. */
function keysOf({ keys: files = [], time = Date.now() }: VerifyOptions): { keys: Key[]; trust: Trust } {
  const keys = files.flatMap((file) => parseKeys(file));
  const anchors = files.flatMap<x509.Certificate | Key>((file) => {
    const certificates = certificatesIn(file);
    return certificates.length > 0 ? certificates : parseKeys(file).filter((key) => !isPrivate(key));
  });
  return { keys, trust: { time, anchors: anchors.length > 0 ? anchors : undefined } };
}

function located(rules: CerberusRules, place: () => Detail): Checker {
  return {
    broken(id, condition, explanation): boolean {
      rules.broken(id, condition, () => {
        const given = typeof explanation === "function" ? explanation() : explanation;
        return { ...typeof given === "string" ? { message: given } : given, ...place() };
      });
      return condition;
    },
  };
}

function packetFields({ binding, packets }: Capture): Field[] {
  const read = packetReader();
  return packets.map(({ dir, wire, place: { offset } }) => {
    const { text, message } = read(dir, wire, binding);
    const children = message?.children?.map(({ name, value }) => ({ name, value }));
    return { name: dir, value: text, ...(offset !== undefined && { offset, length: wire.length }), children };
  });
}

function verifyPackets(artefact: Artefact, rules: CerberusRules, options: VerifyOptions): Outcome {
  const capture = captureOf(artefact, options.extra?.escapeAll === true);
  rules.edition ??= editionShown(capture);
  const { keys, trust } = keysOf(options);
  const memory = new Memory(trust);
  memory.keys.push(...keys);
  let place: Detail = {};
  const { side = artefact.transcript ? "device" : "both" } = options;
  const [device, host] = ["host", "device"].map((other) => side === other ? UNJUDGED : located(rules, () => place));
  const conversation = new Conversation(capture.binding, memory, device, host);
  const packets = capture.packets.filter(({ wire }) => capture.binding.name === "serial" || !isLegacy(wire));
  for (const packet of packets) {
    place = packet.place;
    conversation.see(packet.dir, packet.wire);
  }
  place = {};
  conversation.settle(true);
  const unchecked = options.signature === false ? [] : [...memory.unchecked];
  if (packets.length < capture.packets.length) unchecked.push("Transactions with legacy registers are not judged.");
  const judged = packets.some(({ dir }) => side === "both" || (dir === "to-device") === (side === "host"));
  if (!judged || conversation.messages === 0) {
    unchecked.push("The file holds no whole message of the side that is judged.");
  }
  const decoded = {
    binding: capture.binding.name,
    packets: packetFields(capture).map(({ name, value }) => ({ dir: name, text: value })),
  };
  return { decoded, unchecked, aspects: memory.aspects };
}

function verifyLog(bytes: Uint8Array, rules: CerberusRules): Outcome {
  const longer = judgeLog(bytes, UNJUDGED).entries.some(({ digest }) => digest.length > 32);
  rules.edition ??= longer ? "firmware-2026" : "v1.00";
  const { entries, registers } = judgeLog(bytes, rules);
  const decoded: Json = {
    entries: entries.map(({ id, pmr, index, eventType, digest }) => ({
      id,
      pmr,
      index,
      eventType,
      digest: hex(digest),
    })),
    registers: Object.fromEntries([...registers].map(([pmr, value]) => [`pmr${pmr}`, hex(value)])),
  };
  return { decoded, unchecked: bytes.length === 0 ? ["The file is empty."] : [] };
}

function blocksOf({ bytes, pem }: Artefact): Uint8Array[] {
  return pem?.map((block) => block.bytes) ?? x509.ifWellFormed(() => x509.Der.all(bytes).map((one) => one.bytes)) ??
    [bytes];
}

const requestIn = (bytes: Uint8Array): x509.Csr | undefined => x509.ifWellFormed(() => x509.readCsr(bytes));

function verifyDer(artefact: Artefact, rules: CerberusRules, options: VerifyOptions): Outcome {
  const blocks = blocksOf(artefact);
  if (blocks.length === 1 && requestIn(blocks[0])) return { decoded: x509.x509Json(judgeCsr(blocks[0], rules)!) };
  const chain = blocks.flatMap((bytes, index) =>
    judgeCertificate(bytes, located(rules, () => ({ path: `chain[${index}]` }))) ?? []
  );
  if (chain.length === 0) return { decoded: [] };
  // A device gives its chain root first, and a PEM file often has it leaf first.
  if (chain.length > 1 && !x509.sameName(chain[0].subject, chain[1].issuer)) chain.reverse();
  const { trust } = keysOf(options);
  judgeChain(chain, rules, trust);
  const unsigned = !trust.anchors && !x509.isSelfIssued(chain[0]) && options.signature !== false;
  return {
    decoded: chain.map((certificate) => x509.x509Json(certificate)),
    aspects: { trust: trust.anchors ? "checked against the given keys" : "not checked" },
    unchecked: unsigned ? ["The top certificate's signature was not checked: give its issuer with --key."] : [],
  };
}

export const cerberusVerifier: Verifier = {
  kind,
  catalogue: requirements,
  editions: EDITION_NAMES,
  verify(artefact, options): Verification {
    const rules = new Rules(requirements, { edition: options.edition && editionNamed(options.edition).name });
    const form = formOf(artefact);
    const outcome = form === "log"
      ? verifyLog(artefact.bytes, rules)
      : (form === "der" ? verifyDer : verifyPackets)(artefact, rules, options);
    return conclude(rules, { kind, edition: rules.edition ?? "v1.00", ...outcome });
  },
  inspect(artefact, options): Field[] {
    const form = formOf(artefact);
    if (form === "packets") return packetFields(captureOf(artefact, options.extra?.escapeAll === true));
    if (form === "der") {
      return blocksOf(artefact).map((bytes) => {
        const object = x509.parseCertificate(bytes) ?? requestIn(bytes);
        return { name: object?.subject.text ?? "unreadable", children: object && x509.x509Fields(object) };
      });
    }
    const { fields, registers } = judgeLog(artefact.bytes, UNJUDGED);
    return [
      ...fields,
      ...[...registers].map(([pmr, value]) => ({ name: `PMR${pmr} after replay`, value: hex(value) })),
    ];
  },
};
