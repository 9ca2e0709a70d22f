/** The constants that the format takes from "VPP Concepts and Interfaces", which Assay knows only at second hand. */
import { InputError } from "../common/errors.ts";
import { readJsonObject } from "../common/input/json_file.ts";

export const ASSUMED_PLATFORM = {
  typeApp: 1,
  typeVpp: 2,
  typeSysApp: 4,
  typeLlos: 8,
  schedulingTypes: [1, 2],
  /** The top two bits of an identifier. */
  domainApp: 1,
  domainVpp: 2,
  mainProcess: 0x4000,
  crossDomainIds: [0x4000, 0x8000, 0x8001],
  /** The first and the last of each kind, in the low 14 bits. */
  processIds: [100, 0x3fff],
  mailboxIds: [100, 0x3fff],
  ipcIds: [100, 0x3fff],
  libraryIds: [100, 0x3fff],
  maxProcesses: 32,
  maxMailboxes: 64,
  maxIpcs: 64,
  maxLibraries: 32,
  maxIpcSize: 32768,
  minStack: 512,
  virtualRegisters: 0xfd,
  maxStacksSum: Infinity,
  partitionSize: Infinity,
  partitionSizeNvd: Infinity,
  partitionSizeVd: Infinity,
  regionSizeNvd: Infinity,
  regionSizeVd: Infinity,
};

const RANGES = ["processIds", "mailboxIds", "ipcIds", "libraryIds"];

export type Platform = typeof ASSUMED_PLATFORM;

/** A JSON object with the constants that differ from the assumed ones. */
export function parsePlatform(file: Uint8Array): Platform {
  const given = readJsonObject(file, "The platform file");
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(ASSUMED_PLATFORM, name)) {
      throw new InputError(`A platform has no "${name}", only ${Object.keys(ASSUMED_PLATFORM).join(", ")}.`);
    }
    const list = Array.isArray(ASSUMED_PLATFORM[name as keyof Platform]);
    if (list !== Array.isArray(value) || ![value].flat().every(Number.isInteger)) {
      throw new InputError(`The platform's ${name} must be ${list ? "a list of whole numbers" : "a whole number"}.`);
    }
    if (RANGES.includes(name) && [value].flat().length !== 2) {
      throw new InputError(`The platform's ${name} is a first and a last identifier.`);
    }
  }
  return { ...ASSUMED_PLATFORM, ...given };
}
