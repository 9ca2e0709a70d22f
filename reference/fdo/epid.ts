/** All of EPID that FDO lays out (Appendix D). The signature scheme itself is the caller's to supply. */
import { concat, equal, view } from "../common/bytes.ts";
import type { Received } from "../common/schema/mod.ts";
import { splitSized } from "./key_exchange.ts";
import { ERROR_CODES } from "./messages.ts";
import { Refusal } from "./refusals.ts";
import type { FdoRules } from "./requirements.ts";
import { ProtectedHeaders, type SigInfo, type Signed } from "./types.ts";

/** Their COSE algorithms (Appendix E). */
export const EPID_ALGORITHMS = { EPID10: -2000810, EPID11: -2000811 } as const;

export interface EpidGroup {
  type: keyof typeof EPID_ALGORITHMS;
  /** Four bytes. */
  id: Uint8Array;
}

/** A device's key in an EPID group. */
export interface EpidMember extends EpidGroup {
  /** The MAROEPrefix: 16 bytes. */
  prefix: Uint8Array;
  /** `eB` holds the group's certificates and its revocation list. */
  sign(data: Uint8Array, eB: Uint8Array): Uint8Array | Promise<Uint8Array>;
}

/** What a server needs to take EPID devices. */
export interface EpidVerifier {
  /** Undefined for a group that it does not trust. */
  eB(group: EpidGroup): Uint8Array | undefined;
  verifies(group: EpidGroup, data: Uint8Array, signature: Uint8Array): boolean;
}

type Claims = { nonce: Uint8Array };
type Headers = { prefix?: Uint8Array };

/** Of the device's SigInfo. Undefined where that is not for EPID. */
export function groupOf({ type, info }: SigInfo): EpidGroup | undefined {
  return type === "EPID10" || type === "EPID11" ? { type, id: info } : undefined;
}

/** The tables still speak of JSON text. The message is the token's payload, as Intel's server takes it. */
export function signedData(
  { type }: EpidGroup,
  { payload, unprotected: { prefix } }: Pick<Signed<Claims, Headers>, "payload" | "unprotected">,
): Uint8Array {
  const [{ nonce }, zeros] = [payload.value, new Uint8Array(16)];
  if (type === "EPID10") return concat([prefix?.length ?? 0], prefix ?? [], nonce, payload.bytes);
  return concat(new Uint8Array(48).with(4, 0x48).with(8, 0x08), prefix ?? zeros, zeros, nonce, zeros, payload.bytes);
}

export async function signAsMember<P extends Claims, H>(
  member: EpidMember,
  eB: Uint8Array,
  payload: Received<P>,
  headers: H,
): Promise<Signed<P, H & Headers>> {
  const unsigned = { payload, unprotected: { ...headers, prefix: member.prefix } };
  const signature = await member.sign(signedData(member, unsigned), eB);
  return { protected: ProtectedHeaders.prepare({ alg: EPID_ALGORITHMS[member.type] }), ...unsigned, signature };
}

/** A server's answer to eA. A signature that cannot be verified is never taken on trust. */
export function answerSigInfo(eA: SigInfo, verifier?: EpidVerifier): SigInfo {
  const group = groupOf(eA);
  if (!group) return { type: eA.type, info: new Uint8Array(0) };
  if (!verifier) throw new Refusal(ERROR_CODES.internal, "EPID signatures are not verified here.");
  const info = verifier.eB(group);
  if (!info) throw new Refusal(ERROR_CODES.invalidMessage, "The message is not valid.");
  return { type: eA.type, info };
}

export function judgeEb({ type, id }: EpidGroup, eB: Uint8Array, rules: FdoRules): void {
  const [parts, due] = [splitSized(eB), type === "EPID10" ? 1 : 3];
  const message = `eB is not ${due === 1 ? "one part after its length" : "three parts, each after its length"}.`;
  if (rules.broken("fdo/D/group-certificates", parts?.length !== due, message)) return;
  const list = parts?.at(2);
  if (list) rules.broken("fdo/D/revocation-list", list.length > 0 && !isRevocationList(list, id));
}

/** A version, a type, the group, the list's version and a count; then two points for each entry, and a signature. */
function isRevocationList(list: Uint8Array, group: Uint8Array): boolean {
  if (list.length < 16 || !equal(list.subarray(0, 8), concat([0, 1, 0, 0x0e], group))) return false;
  const count = view(list).getUint32(12);
  return count > 0 && list.length === 16 + 2 * 64 * count + 64;
}
