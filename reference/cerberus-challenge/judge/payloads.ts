/** What can be said of a payload alone. */
import { fromUtf8 } from "../../common/bytes.ts";
import { BASELINE } from "../../mctp/packet.ts";
import * as commands from "../messages.ts";
import { type CommandName, commandOf, ErrorCode, KeyType, type RequestOf, type ResponseOf } from "../messages.ts";
import type { RecordOf } from "../../common/layout.ts";
import { MAX_MESSAGE, textOf } from "../header.ts";
import type { CerberusId } from "../requirements.ts";
import { policyOf, UnsealStatus } from "../sealing.ts";
import type { Checker } from "./memory.ts";

/** The rule that gives each response its form. */
const FORMS: Partial<Record<CommandName, CerberusId>> = {
  firmwareVersion: "cerberus-challenge/6.6/version",
  capabilities: "cerberus-challenge/6.7/layout",
  deviceId: "cerberus-challenge/6.8/device-id",
  deviceInformation: "cerberus-challenge/6.9/chip-id",
  exportCsr: "cerberus-challenge/6.10/csr",
  certificateState: "cerberus-challenge/6.12/state",
  getDigests: "cerberus-challenge/6.13/layout",
  getCertificate: "cerberus-challenge/6.14/layout",
  challenge: "cerberus-challenge/6.15/layout",
  keyExchange: "cerberus-challenge/6.16/layout",
  sessionSync: "cerberus-challenge/6.17/hmac",
  logInfo: "cerberus-challenge/6.18/layout",
  hostState: "cerberus-challenge/6.22/state",
  pfmId: "cerberus-challenge/6.23/id",
  pfmSupported: "cerberus-challenge/6.24/supported",
  cfmId: "cerberus-challenge/6.28/id",
  cfmSupported: "cerberus-challenge/6.32/supported",
  pcdId: "cerberus-challenge/6.33/id",
  updateStatus: "cerberus-challenge/6.40/layout",
  extendedUpdateStatus: "cerberus-challenge/6.41/layout",
  resetConfiguration: "cerberus-challenge/6.43/signed-token",
  configurationIds: "cerberus-challenge/6.44/layout",
  recoveryId: "cerberus-challenge/6.49/id",
  getPmr: "cerberus-challenge/6.50/layout",
  resetCounter: "cerberus-challenge/6.52/counter",
  unsealResult: "cerberus-challenge/6.54/result",
};

type Flaw = string | false | undefined;

export function isAscii(bytes: Uint8Array): boolean {
  return /^[ -~\t\r\n]*$/.test(textOf(bytes));
}

function platformId(id: Uint8Array): Flaw {
  return (id.indexOf(0) !== id.length - 1 || id.length === 0 || !isAscii(id)) &&
    "its platform id is not terminated ASCII";
}

function manifestId({ valid, id }: ResponseOf<"pfmId">, request?: { identifier: number | undefined }): Flaw {
  if (valid > 1) return `its valid byte is ${valid}`;
  if (!request) return undefined;
  return request.identifier
    ? valid === 1 && platformId(id)
    : id.length !== 4 && `its version id has ${id.length} bytes`;
}

/** The signature that follows the ids of Table 81, or undefined where they are cut short. */
export function configurationSignature(response: ResponseOf<"configurationIds">): Uint8Array | undefined {
  const count = response.pfms + response.cfms + 1;
  let rest = response.idsAndSignature.subarray(4 * count);
  for (let index = 0; index < count; index++) {
    const end = rest.indexOf(0);
    if (end < 0 || fromUtf8(rest.subarray(0, end)) === undefined) return undefined;
    rest = rest.subarray(end + 1);
  }
  return rest.length > 0 ? rest : undefined;
}

/** What is wrong with a response whose fields are all there. */
const VALUES: { [N in CommandName]?: (response: ResponseOf<N>, request?: RequestOf<N>) => Flaw } = {
  firmwareVersion: ({ version }) => !isAscii(version) && "its version is not ASCII",
  certificateState: ({ state }) => state > 2 && `its state is ${state}`,
  getDigests: ({ capabilities }) => capabilities !== 1 && `its capabilities field is ${capabilities}`,
  getCertificate: ({ slot, number, contents }, request) =>
    request &&
    (slot !== request.slot || number !== request.number
      ? `it is for certificate ${number} of slot ${slot}`
      : request.length > 0 && contents.length > request.length && `it has ${contents.length} bytes of contents`),
  keyExchange({ keyType, data }, request): Flaw {
    if (request && keyType !== request.keyType) return `its key type is ${keyType}`;
    if (keyType !== KeyType.session) return data.length > 0 && "data follows its key type";
    return commands.SESSION_RESPONSE.misfit(data) ?? (data[0] !== 0 && "its reserved byte is set");
  },
  hostState: ({ state }) => state > 2 && `its state is ${state}`,
  pfmId: manifestId,
  cfmId: manifestId,
  pcdId: manifestId,
  pfmSupported: ({ valid }) => valid > 1 && `its valid byte is ${valid}`,
  cfmSupported: ({ valid }) => valid > 1 && `its valid byte is ${valid}`,
  configurationIds: (response) => !configurationSignature(response) && "its ids are cut short",
  recoveryId: ({ id }, request) =>
    request && (request.identifier ? platformId(id) : id.length !== 32 && `its version id has ${id.length} bytes`),
  unsealResult: ({ status, result }) =>
    result.length > 0 ? commands.UNSEALED.misfit(result) : status === UnsealStatus.done && "it is done, with no key",
};

/** The response's fields, unless it lacks its layout. */
export function judgeResponse<N extends CommandName>(
  name: N,
  payload: Uint8Array,
  request: RequestOf<N> | undefined,
  rules: Checker,
): ResponseOf<N> | undefined {
  const layout = commandOf(name).response;
  if (!layout) return undefined;
  // Tables 34 and 36 are empty, which can be read as leaving out the key type too.
  const bare = name === "keyExchange" && payload.length === 0 && (request as RequestOf<"keyExchange">)?.keyType;
  const response = layout.decodeExactly(bare ? Uint8Array.of(bare) : payload) as ResponseOf<N> | undefined;
  const flaw = response ? VALUES[name]?.(response, request) : layout.misfit(payload);
  if (FORMS[name]) rules.broken(FORMS[name], !!flaw, `The response to ${name} is malformed: ${flaw}.`);
  if (name === "capabilities" && response) judgeCapabilities(response as object as ResponseOf<"capabilities">, rules);
  return response;
}

function judgeCapabilities(capabilities: RequestOf<"capabilities">, rules: Checker): void {
  const { maxMessage, maxPacket, mode, features, publicKey, encryption } = capabilities;
  const sizes = `Packets of ${maxPacket} bytes and messages of ${maxMessage} are advertised.`;
  rules.broken("cerberus-challenge/6.7/limits", maxPacket < BASELINE || maxMessage > MAX_MESSAGE, sizes);
  const reserved = mode >> 6 === 3 || mode & 0x08 || features & 0x1f || publicKey & 0x20 || encryption & 0x78;
  rules.broken("cerberus-challenge/6.7/reserved", !!reserved);
}

export function judgeError(payload: Uint8Array, rules: Checker): RecordOf<typeof commands.ERROR_LAYOUT> {
  const error = commands.ERROR_LAYOUT.decodeExactly(payload);
  rules.broken("cerberus-challenge/6.5/layout", !error, `ERROR has ${payload.length} bytes of payload.`);
  if (!error) return { code: payload.at(0) ?? ErrorCode.unspecified, data: 0 };
  const { none, invalidRequest, busy, unspecified, outOfOrder, authentication, outOfSequence } = ErrorCode;
  const text = `The device sent ${commands.describeError(error)}.`;
  rules.broken("cerberus-challenge/6.5/code", error.code > unspecified && error.code < ErrorCode.invalidChecksum, text);
  const bare: number[] = [none, invalidRequest, busy, outOfOrder, authentication, outOfSequence];
  rules.broken("cerberus-challenge/6.5/data", bare.includes(error.code) && error.data !== 0, text);
  return error;
}

/** The highest value of each request field that has a range. */
const RANGES: Readonly<Record<string, number>> = {
  slot: commands.SLOT_COUNT - 1,
  keyExchange: 1,
  keyType: KeyType.close,
  region: 1,
  identifier: 1,
  activation: 1,
  enter: 1,
  pmr: commands.PMR_COUNT - 1,
};

/** Judges a requester's payload. */
export function judgeRequest(name: CommandName, payload: Uint8Array, rules: Checker): void {
  const layout = commandOf(name).request;
  const fields = layout.decodeExactly(payload);
  const high = Object.entries(fields ?? {}).find(([field, value]) => (value as number) > (RANGES[field] ?? Infinity));
  const flaw = layout.misfit(payload) ?? (high && `its ${high[0]} is ${high[1]}`);
  rules.broken("cerberus-challenge/6.4/request-layout", !!flaw, `The request ${name} is malformed: ${flaw}.`);
  if (!fields) return;
  if (name === "challenge") rules.broken("cerberus-challenge/6.15/reserved", fields.reserved !== 0);
  if (name === "capabilities") {
    const offer = fields as RequestOf<"capabilities">;
    judgeCapabilities(offer, rules);
    rules.broken("cerberus-challenge/6.7/master-size", offer.maxMessage < MAX_MESSAGE);
  }
  if (name === "unseal") {
    const leftAligned = policyOf(fields as RequestOf<"unseal">).some((wanted) =>
      wanted && !wanted.subarray(-16).some(Boolean)
    );
    rules.broken("cerberus-challenge/6.53/padding", leftAligned);
  }
}
