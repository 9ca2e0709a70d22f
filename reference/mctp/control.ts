/** MCTP control messages (DSP0236). Their numbers are big-endian. */
import { bigEndian, concat } from "../common/bytes.ts";
import { BROADCAST_EID, NULL_EID } from "./packet.ts";
import type { MctpRules } from "./requirements.ts";

export const CONTROL_TYPE = 0;
export const VENDOR_PCI_TYPE = 0x7e;

export const Control = { setEid: 1, getEid: 2, getVersions: 4, getMessageTypes: 5, getVendorSupport: 6 } as const;
export const Completion = { success: 0, badData: 2, badLength: 3, unsupported: 5, unknownType: 0x80 } as const;

const REQUEST_BIT = 0x80;
const DATAGRAM_BIT = 0x40;
const REQUEST_LENGTHS: Readonly<Record<number, number>> = { 1: 2, 2: 0, 4: 1, 5: 0, 6: 1 };
/** Asks for the base specification's versions. */
export const BASE_SPECIFICATION = 0xff;
export const NO_MORE_SETS = 0xff;
const VERSION_1_3_1 = [0xf1, 0xf3, 0xf1, 0x00];

export function controlRequest(command: number, instance: number, ...data: number[]): Uint8Array {
  return Uint8Array.of(CONTROL_TYPE, REQUEST_BIT | instance & 0x1f, command, ...data);
}

/** Whether the message is a control request that wants a response. */
export function isControlRequest(body: Uint8Array): boolean {
  return body.length >= 3 && body[0] === CONTROL_TYPE && (body[1] & (REQUEST_BIT | DATAGRAM_BIT)) === REQUEST_BIT;
}

export interface ControlledEndpoint {
  eid: number;
  /** A static id is not changed. */
  staticEid: boolean;
  vendor: { id: number; commandSet: number };
}

/** The response to a request for which `isControlRequest` holds. */
export function answerControl(request: Uint8Array, endpoint: ControlledEndpoint, rules: MctpRules): Uint8Array {
  return concat(
    [CONTROL_TYPE, request[1] & 0x1f, request[2]],
    outcome(request[2], request.subarray(3), endpoint, rules),
  );
}

function outcome(command: number, data: Uint8Array, endpoint: ControlledEndpoint, rules: MctpRules): number[] {
  const { success, badData } = Completion;
  if (REQUEST_LENGTHS[command] === undefined) {
    return [rules.broken("mctp/DSP0236/control-unsupported", true) ? Completion.unsupported : success];
  }
  if (data.length !== REQUEST_LENGTHS[command]) return [Completion.badLength];
  switch (command) {
    case Control.setEid: {
      const reserved = data[1] === BROADCAST_EID || data[1] === NULL_EID;
      if ((data[0] & 3) > 1 || rules.broken("mctp/DSP0236/reserved-eid", reserved)) return [badData];
      if (!endpoint.staticEid) endpoint.eid = data[1];
      return [success, endpoint.eid === data[1] ? 0 : 0x10, endpoint.eid, 0];
    }
    case Control.getEid:
      return [success, endpoint.eid, Number(endpoint.staticEid), 0];
    case Control.getVersions:
      if (![BASE_SPECIFICATION, CONTROL_TYPE, VENDOR_PCI_TYPE].includes(data[0])) return [Completion.unknownType];
      return [success, 1, ...VERSION_1_3_1];
    case Control.getMessageTypes:
      return [success, 2, CONTROL_TYPE, VENDOR_PCI_TYPE];
    default: {
      const { id, commandSet } = endpoint.vendor;
      return data[0] === 0 ? [success, NO_MORE_SETS, 0, ...bigEndian(id, 2), ...bigEndian(commandSet, 2)] : [badData];
    }
  }
}

/** Judges the form of a control response. */
export function judgeControl(request: Uint8Array, response: Uint8Array, rules: MctpRules): void {
  const [type, flags, command, completion] = response;
  const matches = type === CONTROL_TYPE && flags === (request[1] & 0x1f) && command === request[2];
  if (rules.broken("mctp/DSP0236/control-header", !matches || response.length < 4)) return;
  const data = response.subarray(4);
  if (completion !== Completion.success) {
    return void rules.broken("mctp/DSP0236/control-failure", data.length > 0, `${data.length} bytes follow the code.`);
  }
  // Editions of the standard differ on whether the count of message types includes the control type.
  const lengths: Record<number, number[]> = {
    [Control.setEid]: [3],
    [Control.getEid]: [3],
    [Control.getVersions]: [1 + 4 * data[0]],
    [Control.getMessageTypes]: [1 + data[0], 2 + data[0]],
    [Control.getVendorSupport]: [data[1] === 0 ? 6 : 8],
  };
  rules.broken("mctp/DSP0236/control-layout", lengths[command]?.includes(data.length) === false, {
    message: `The response to ${controlName(command)} has ${data.length} bytes after its completion code.`,
    expected: String(lengths[command]?.[0]),
  });
}

export function controlName(command: number): string {
  return Object.entries(Control).find(([, code]) => code === command)?.[0] ?? `control command ${command}`;
}
