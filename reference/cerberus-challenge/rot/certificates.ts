/** Provisioning and authentication (6.10 to 6.15). */
import { concatAll } from "../../common/bytes.ts";
import { sameKey, sha256 } from "../../common/crypto/mod.ts";
import { Rules } from "../../common/rules.ts";
import { parseCertificate, validatePath, x509Requirements } from "../../common/x509/mod.ts";
import { CertificateState, COMMANDS, ImportIndex, NONCE_BYTES, type ResponseOf, SLOT_COUNT } from "../messages.ts";
import type { Layout } from "../../common/layout.ts";
import { registerValue } from "../log.ts";
import { VENDOR } from "../header.ts";
import { signed } from "../session.ts";
import { type Call, type Handlers, refuseIf, type RotIdentity, type RotState } from "./state.ts";

/** Root first. */
function chainIn(slot: number, { authorities, deviceId, alias, unseal }: RotIdentity): Uint8Array[] {
  const leaf = [alias.certificate, unseal?.certificate].at(slot);
  return leaf ? [...authorities, deviceId, leaf] : [];
}

/** The response with its last field filled in: a signature over the request, and the response before it. */
export function withSignature<T>(
  layout: Layout<T>,
  fields: Omit<T, "signature">,
  call: Call,
): T {
  const unsigned = { ...fields, signature: new Uint8Array(0) } as unknown as T;
  return { ...unsigned, signature: signed(call.stored.identity.alias.key, call.payload, layout.encode(unsigned)) };
}

function provisionIfComplete({ stored, rules }: RotState): void {
  const ders = [ImportIndex.deviceId, ImportIndex.intermediate, ImportIndex.root]
    .flatMap((index) => stored.imported.get(index) ?? []);
  if (!stored.imported.has(ImportIndex.deviceId) || !stored.imported.has(ImportIndex.root)) return;
  const path = ders.map((bytes) => parseCertificate(bytes)!);
  const [own, offered] = [parseCertificate(stored.identity.deviceId)?.key, path[0].key];
  if (rules.broken("cerberus-challenge/2.1/key-match", !own || !offered || !sameKey(own, offered))) return;
  if (rules.broken("cerberus-challenge/6.11/verified", !validatePath(path, new Rules(x509Requirements)))) return;
  stored.identity = { ...stored.identity, deviceId: ders[0], authorities: ders.slice(1).reverse() };
}

export const certificates: Handlers = {
  exportCsr({ index }, { stored }): ResponseOf<"exportCsr"> {
    refuseIf(index !== 0);
    return { csr: stored.identity.csr };
  },
  importCertificate({ index, certificate }, call): void {
    refuseIf(call.rules.broken("cerberus-challenge/6.11/sealed", call.stored.identity.authorities.length > 0));
    refuseIf(index > ImportIndex.intermediate || !parseCertificate(certificate));
    call.stored.imported.set(index, certificate);
    provisionIfComplete(call);
  },
  certificateState: (_, { stored }) => ({
    state: stored.identity.authorities.length > 0 ? CertificateState.provisioned : CertificateState.unprovisioned,
    details: 0,
  }),
  getDigests({ slot, keyExchange }, { stored, live, rules, secure }): ResponseOf<"getDigests"> {
    refuseIf(slot >= SLOT_COUNT || rules.broken("cerberus-challenge/5.2/unknown-exchange", keyExchange > 1));
    const supersedes = (keyExchange === 1 && !secure) || rules.waived("cerberus-challenge/5/session-survives");
    if (supersedes && !rules.waived("cerberus-challenge/5/supersede")) live.session = undefined;
    live.exchangeAnnounced = keyExchange === 1;
    if (!rules.waived("cerberus-challenge/5.2.1/after-challenge")) live.nonces = undefined;
    return { capabilities: 1, digests: concatAll(chainIn(slot, stored.identity).map((bytes) => sha256(bytes))) };
  },
  getCertificate({ slot, number, offset, length }, { stored, room }): ResponseOf<"getCertificate"> {
    refuseIf(slot >= SLOT_COUNT);
    const certificate = chainIn(slot, stored.identity).at(number) ?? new Uint8Array(0);
    // As in the open firmware, a length of 0 asks for all that fits.
    return { slot, number, contents: certificate.subarray(offset, offset + Math.min(length || Infinity, room - 2)) };
  },
  challenge({ slot, nonce: rn1 }, call): ResponseOf<"challenge"> {
    const { live, random } = call;
    refuseIf(slot !== 0);
    const nonce = random.bytes(NONCE_BYTES);
    live.nonces = [rn1, nonce];
    return withSignature(COMMANDS.challenge.response, {
      slot,
      slotMask: 1,
      minVersion: VENDOR.commandSet,
      maxVersion: VENDOR.commandSet,
      reserved: 0,
      nonce,
      components: live.measurements.filter(({ pmr }) => pmr === 0).length,
      pmr0: registerValue(live.measurements, 0),
    }, call);
  },
};
