/** Identity, certificates and all that the Alias key signs, across the messages of an exchange. */
import { concat, equal, hex } from "../../common/bytes.ts";
import { sameKey, sha256 } from "../../common/crypto/mod.ts";
import { CertificateState, describeError, SLOT_COUNT } from "../messages.ts";
import type { CerberusId } from "../requirements.ts";
import { beforeSignature, isSigned } from "../session.ts";
import { judgeCertificate, judgeChain, judgeCsr } from "./certificates.ts";
import type { Judges, Scene } from "./memory.ts";
import { configurationSignature } from "./payloads.ts";

/** Checks a signature by the Alias key of the slot that was last challenged. */
export function judgeSignature(
  id: CerberusId,
  signature: Uint8Array,
  parts: Uint8Array[],
  { rules, memory }: Scene,
): void {
  const alias = memory.certificateFromEnd(memory.challenge?.slot ?? 0, 1);
  const good = (alias ? [alias.key] : memory.keys).some((key) => isSigned(key, signature, ...parts));
  if (alias) rules.broken(id, !good, "The signature does not verify with the Alias certificate's key.");
  else if (!good) {
    return void memory.unchecked.add("A signature was not checked: give the Alias certificate with --key.");
  }
  if (memory.aspects.signatures !== "bad") memory.aspects.signatures = good ? "good" : "bad";
}

function judgeSignedPair(id: CerberusId, signature: Uint8Array, scene: Scene): void {
  judgeSignature(id, signature, [scene.request.payload, beforeSignature(scene.response.payload, signature)], scene);
}

/** The length that a certificate's first bytes announce. Bytes that begin no certificate are as long as they are. */
function announcedLength(bytes: Uint8Array): number {
  if (bytes.length < 4) return Infinity;
  return bytes[1] === 0x82 ? 4 + (bytes[2] << 8 | bytes[3]) : bytes[1] === 0x81 ? 3 + bytes[2] : Infinity;
}

function certificateRead(slot: number, number: number, bytes: Uint8Array, { rules, memory }: Scene): void {
  const digests = memory.digests.get(slot);
  const digest = digests?.at(number);
  if (digest) {
    const detail = {
      message: `Certificate ${number} has another digest.`,
      expected: hex(digest),
      seen: hex(sha256(bytes)),
    };
    rules.broken("cerberus-challenge/6.13/digests", !equal(digest, sha256(bytes)), detail);
  }
  const parsed = bytes.length > 0 ? judgeCertificate(bytes, rules) : undefined;
  memory.certificates.set(`${slot}/${number}`, { bytes, whole: true, parsed });
  const chain = digests?.map((_, index) => memory.certificates.get(`${slot}/${index}`)?.parsed);
  if (!chain?.length || !chain.every((certificate) => !!certificate)) return;
  judgeChain(chain, rules, memory.trust);
  memory.aspects.trust = memory.trust.anchors ? "checked against the given keys" : "not checked";
}

const refusal = ({ error }: Scene): string => `The device answered ${error && describeError(error)}.`;

export const attestation: Judges = {
  capabilities(offered, capabilities, { rules, memory }): void {
    if (!capabilities) return;
    Object.assign(memory, { offered, capabilities });
    rules.broken("cerberus-challenge/1/signatures", (capabilities.publicKey & 0xc0) === 0);
  },
  deviceInformation({ index }, response, { rules, memory }): void {
    if (index !== 0 || !response) return;
    memory.chipId ??= response.data;
    rules.broken("cerberus-challenge/6.9/chip-id", !equal(memory.chipId, response.data), "The chip id has changed.");
  },
  exportCsr({ index }, response, { rules, memory }): void {
    const key = response && judgeCsr(response.csr, rules)?.key;
    const own = memory.certificateFromEnd(0, 2)?.key;
    if (index === 0 && key && own) rules.broken("cerberus-challenge/6.10/csr-key", !sameKey(key, own));
  },
  certificateState(_, response, { memory }): void {
    if (response) memory.provisioned = response.state === CertificateState.provisioned;
  },
  importCertificate(_request, _response, { rules, memory, served }): void {
    if (memory.provisioned) rules.broken("cerberus-challenge/6.11/sealed", served);
    if (served) [memory.digests, memory.certificates].forEach((known) => known.clear());
  },
  getDigests({ slot, keyExchange }, response, scene): void {
    const { rules, memory } = scene;
    if (keyExchange > 1) rules.broken("cerberus-challenge/5.2/unknown-exchange", scene.served);
    if (slot > 0 && slot < SLOT_COUNT && keyExchange === 0) {
      rules.broken("cerberus-challenge/6.13/empty-slot", scene.refused, refusal(scene));
    }
    if (!response) return;
    const digests = Array.from(
      { length: response.digests.length / 32 },
      (_, i) => response.digests.slice(32 * i, 32 * i + 32),
    );
    if (slot === 0) {
      rules.broken("cerberus-challenge/4/two-certificates", digests.length < 2, `It has ${digests.length}.`);
    }
    const before = memory.digests.get(slot);
    if (before && !equal(concat(...before), response.digests)) memory.certificates.clear();
    memory.digests.set(slot, digests);
  },
  getCertificate({ slot, number, offset }, response, scene): void {
    const { rules, memory } = scene;
    if (slot < SLOT_COUNT && number >= (memory.digests.get(slot)?.length ?? Infinity)) {
      const wrong = scene.refused || !!response?.contents.length;
      return void rules.broken(
        "cerberus-challenge/6.14/absent",
        wrong,
        scene.refused ? refusal(scene) : "It has contents.",
      );
    }
    const known = memory.certificates.get(`${slot}/${number}`) ?? { bytes: new Uint8Array(0), whole: false };
    if (!response || offset > known.bytes.length) return;
    const { contents } = response;
    const overlap = known.bytes.subarray(offset, offset + contents.length);
    const differs = !equal(overlap, known.whole ? contents : contents.subarray(0, overlap.length)) ||
      (contents.length === 0 && offset < known.bytes.length);
    rules.broken(
      "cerberus-challenge/6.14/offsets",
      differs,
      `The read at offset ${offset} disagrees with an earlier one.`,
    );
    if (known.whole || differs) return;
    const bytes = concat(known.bytes, contents.subarray(overlap.length));
    if (contents.length === 0 || bytes.length >= announcedLength(bytes)) certificateRead(slot, number, bytes, scene);
    else memory.certificates.set(`${slot}/${number}`, { bytes, whole: false });
  },
  challenge(request, response, scene): void {
    const { rules, memory } = scene;
    if (!response) return;
    const { slot, slotMask, minVersion, maxVersion, nonce, pmr0 } = response;
    const misplaced = slot !== request.slot || !(slotMask >> slot & 1);
    rules.broken("cerberus-challenge/6.15/slot", misplaced, `It names slot ${slot}, with the mask ${slotMask}.`);
    rules.broken(
      "cerberus-challenge/6.15/versions",
      minVersion > maxVersion,
      `They are ${minVersion} and ${maxVersion}.`,
    );
    rules.broken("cerberus-challenge/6.15/reserved", response.reserved !== 0);
    rules.broken("cerberus-challenge/5.1.1/fresh-rn2", memory.repeats("rn2", nonce) || equal(nonce, request.nonce));
    memory.challenge = { slot: request.slot, rn1: request.nonce, rn2: nonce };
    memory.aspects.pmr0 = hex(memory.pmr0 = pmr0);
    judgeSignedPair("cerberus-challenge/6.15/signature", response.signature, scene);
  },
  getPmr({ pmr }, response, scene): void {
    if (!response) return;
    judgeSignedPair("cerberus-challenge/6.50/signature", response.signature, scene);
    const { pmr0 } = scene.memory;
    if (pmr === 0 && pmr0) scene.rules.broken("cerberus-challenge/6.50/pmr0", !equal(pmr0, response.value));
  },
  configurationIds(_, response, scene): void {
    const signature = response && configurationSignature(response);
    if (signature) judgeSignedPair("cerberus-challenge/6.44/signature", signature, scene);
  },
};
