/** 5.3.4, 8.2 and 9.2: whether a binder comes from a trusted server, for this chip, and what it holds. */
import { equal } from "../../common/bytes.ts";
import { ecdh } from "../../common/crypto/key_transport.ts";
import type { Certificate } from "../../common/x509/mod.ts";
import { decode } from "../asn1.ts";
import { checkPath, constraintsOf, orderPath } from "../judge_certificates.ts";
import type { ImageSession } from "../credentials.ts";
import type { Imd } from "../descriptors.ts";
import { deriveMatrix, type Triple, unseal } from "../egcm.ts";
import { ImageOpener } from "../judge_image.ts";
import type { Role } from "../requirements/certificates.ts";
import { allGood } from "../status.ts";
import { checkToken, tokenKey, unpadded } from "../tokens.ts";
import { AES_128, Binder, type EncryptedBlock, TimeStamp } from "../messages.ts";
import { type Chip, type Firmware, refuse } from "./state.ts";

export interface Admitted {
  imd: Imd;
  opener: ImageOpener;
  session?: ImageSession;
  /** The firmware of a multicast image's group. */
  member?: Firmware;
  time?: number;
  arp?: Uint8Array;
  extensions: Uint8Array;
}

/** A server's path from the end entity up. */
export function trustedPath(
  chip: Chip,
  ders: Uint8Array[],
  role: Role,
  status?: Uint8Array,
  time?: number,
): Certificate[] {
  const { identity, serverIssuers } = chip.config;
  const anchors = [identity.chain.at(-1)!, ...serverIssuers];
  const unchecked = role === "ids2" && chip.waived("5.4.1/ids2-path");
  const chain = (unchecked ? orderPath(ders) : checkPath(ders, chip.rules, { role, anchors, time })) ?? refuse();
  if (serverIssuers.some(({ bytes }) => equal(bytes, chain.at(-1)!.bytes))) {
    chip.refuseIf("11.1.3.4.3/status", !allGood(status, chain, time));
  }
  return chain;
}

/** `found` is told the image session as soon as it is known, so that a refusal can end it. */
export function admit(chip: Chip, bytes: Uint8Array, found: (session: ImageSession) => void): Admitted {
  const { readings } = chip.config;
  const { aImageType: { aUnicast, aMulticast }, aEncryptionType, aMArp, aMImd } = decode(Binder, bytes).value ??
    refuse();
  const open = (triple: Triple, block: EncryptedBlock): Uint8Array => {
    const { plaintext, authentic } = unseal(triple, block, readings);
    chip.refuseIf("B.3.5/binder", !authentic);
    return unpadded(plaintext);
  };
  const member = aMulticast && memberOf(chip, aMulticast.aGroupId);
  const proof = aUnicast ?? aMulticast!.aAuthRequired;
  const body = proof?.aIDS2Token.tbsToken;
  const content = body && (body.content.ids2 ?? refuse());
  let session = chip.sessions.find(({ id }) => content?.aISID && equal(id, content.aISID));
  if (member?.ID_AUTH_G === 0) session = chip.waived("9.2.3/no-time") ? session : undefined;
  else chip.refuseIf(member ? "9.2.2/authenticated" : "5.4.2/session", !session);
  if (!member) session ??= chip.sessions.at(-1) ?? refuse();
  if (session) found(session);

  const stamp = session && proof?.aMTimeStamp;
  const time = stamp && (decode(TimeStamp, open(session!.matrix[2], stamp)).value ?? refuse());
  const chain = proof
    ? trustedPath(chip, proof.aIDS2CertificationPath, "ids2", content!.aIDSRevocationStatus, time)
    : [];
  if (proof && !checkToken(proof.aIDS2Token, "ids2", chain[0].key ?? refuse(), chip.rules, session?.key.curve)) {
    refuse();
  }
  const key = body && tokenKey(body);
  // A chip that does not check the point goes on with whatever comes out.
  const whole = member?.SHS_G ?? (key && ecdh(session!.key, key)) ?? new Uint8Array(32);
  const secret = whole[0] === 0 && chip.waived("4.2.1/secret") ? whole.subarray(1) : whole;
  const matrixFor = (type: number): Triple[] =>
    deriveMatrix(member ? 3 : 2, secret, chip.waived("7.4.1.3/ciphers") ? AES_128 : type, readings);
  const matrix = matrixFor(aEncryptionType);
  const extensions = content
    ? open(matrixFor(content.aEncryptionType)[2], content.aMIDS2Extensions)
    : new Uint8Array(0);
  const opener = new ImageOpener(matrix[0], readings, chip.rules);
  const imd = opener.descriptor(aMImd) ?? refuse();
  if (chain.length > 1) checkConstraints(chip, chain[1], imd);
  return { imd, opener, session, member, time, extensions, arp: aMArp && open(matrix[1], aMArp) };
}

function memberOf(chip: Chip, group: Uint8Array): Firmware {
  const members = chip.firmwares.filter(({ UUID_G }) => UUID_G.some(Boolean));
  const member = members.find(({ UUID_G }) => equal(UUID_G, group));
  chip.refuseIf("9.2.1/registered", !member);
  return member ?? members.at(-1) ?? refuse();
}

function checkConstraints(chip: Chip, signer: Certificate, imd: Imd): void {
  const constraints = constraintsOf(signer) ?? [];
  const families = constraints.flatMap(({ family }) => family ? [family.aFirmwareFamilyId] : []);
  const parts = constraints.flatMap((each) => each[17] ?? each[20] ?? []);
  const excludes = (list: Uint8Array[], id: Uint8Array): boolean =>
    list.length > 0 && !list.some((one) => equal(one, id));
  chip.refuseIf("8.2/family", excludes(families, imd.UUID_F));
  chip.refuseIf("8.2/part-number", excludes(parts, chip.config.partNumber));
}
