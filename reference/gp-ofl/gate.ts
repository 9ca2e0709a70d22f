/**
 * The loader as a gate on a VPP network, from the agent's side. The gate's identifier and numbers are in a document
 * that Assay lacks, so the defaults here are Assay's own.
 */
import { uuidFromName } from "../common/uuid.ts";
import type { Ask } from "../gp-vpp-network-protocol/client.ts";
import { Any, Status } from "../gp-vpp-network-protocol/messages.ts";
import { command } from "../gp-vpp-network-protocol/packet.ts";
import type { Parameters } from "./image.ts";

export const COMMANDS = [
  "DO_OPERATE",
  "CHANGE_SEGMENT",
  "LOAD_SEGMENT",
  "DELETE_FIRMWARE",
  "ENABLE_FIRMWARE",
  "DISABLE_FIRMWARE",
] as const;

/** In the order of Table 10-2. */
export const ENTRIES = [
  "UUID_FIRMWARE",
  "OFL_VERSION",
  "SERIAL_NUMBER",
  "PART_NUMBER",
  "OFL_TYPE_UUID",
  "BATCH_NUMBER",
  "TRSH_CREDENTIALS_PARAMETER",
  "IDS_CREDENTIALS_PARAMETER",
  "OFL_STATE",
  "ARP_STATE",
  "FIRMWARE_STATE",
  "LIST_ISID",
  "UUID_FIRMWARE_LIST",
  "UUID_CI_GENERATION_LIST",
  "UUID_CI_VERIFICATION_LIST",
  "OPERATION_TOKEN",
  "OPERATION_TOKEN_CHANGE",
  "BIST",
  "GROUP_ID_LIST",
  "GROUP_ID",
  "CURR_VERSION",
  "URN_PI",
  "DET_PI",
  "EPH_PI",
  "IMU_PI",
  "IDS2_EXT",
  "UUID_OFLA",
] as const;

export type CommandName = typeof COMMANDS[number];
export type EntryName = typeof ENTRIES[number];

export interface GateNumbers {
  id: Uint8Array;
  /** The last three are optional. Each of those takes a firmware's public identifier. */
  commands: Partial<Record<CommandName, number>>;
  registry: Record<EntryName, number>;
}

const numbered = <Name extends string>(names: readonly Name[], first: number): Record<Name, number> =>
  Object.fromEntries(names.map((name, index) => [name, first + index])) as Record<Name, number>;

export const OWN_GATE_URN = "urn:assay.example:TRE:HCI:ofl_gate_V10";
export const OWN_NUMBERS: GateNumbers = {
  id: uuidFromName(OWN_GATE_URN),
  commands: numbered(COMMANDS, 0x10),
  registry: numbered(ENTRIES, 1),
};

/** Any response but ANY_OK is a refusal, which a method gives as false or undefined. */
export class LoaderClient {
  constructor(private readonly ask: Ask, readonly numbers: GateNumbers) {}

  async get(name: EntryName): Promise<Uint8Array | undefined> {
    const { instruction, data } = await this.ask(command(Any.GET_PARAMETER, [this.numbers.registry[name]]));
    return instruction === Status.OK ? data : undefined;
  }

  async set(name: EntryName, value: Uint8Array): Promise<boolean> {
    return (await this.ask(command(Any.SET_PARAMETER, [this.numbers.registry[name]], value))).instruction === Status.OK;
  }

  async command(name: CommandName, parameter: Uint8Array): Promise<boolean> {
    const code = this.numbers.commands[name];
    return code !== undefined && (await this.ask(command(code, parameter))).instruction === Status.OK;
  }

  /** Starts an image session. A chip may refuse the server's credentials at either step. */
  async credentials(server: Uint8Array): Promise<Uint8Array | undefined> {
    return await this.set("IDS_CREDENTIALS_PARAMETER", server) ? this.get("TRSH_CREDENTIALS_PARAMETER") : undefined;
  }

  /** Stops at the first refusal. */
  async load(parameters: Parameters): Promise<boolean> {
    for (const [name, parameter] of stepsOf(parameters)) if (!await this.command(name, parameter)) return false;
    return true;
  }
}

export function* stepsOf(
  { doOperate, changeSegments, loadSegments }: Parameters,
): Generator<[CommandName, Uint8Array]> {
  yield ["DO_OPERATE", doOperate];
  for (const [index, segment] of loadSegments.entries()) {
    yield ["CHANGE_SEGMENT", changeSegments[index]];
    yield ["LOAD_SEGMENT", segment];
  }
}
