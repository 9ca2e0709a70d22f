/** Section 6: the reference loader's form of a body, in which a segment's address names its process or library. */
import type { Rules } from "../common/rules.ts";
import type { Header } from "./messages.ts";
import { type Id, vff } from "./requirements.ts";

export interface Region {
  of: "process" | "library";
  id: number;
  kind: "code" | "constants" | "nvd";
  address: number;
  length: number;
}

/** What flash holds where nothing was written. */
const ERASED = 0xff;

/** The non-volatile regions follow the header in its order, each at a multiple of 16, where a segment can begin. */
export function regionsOf({ processes, libraries, end }: Header): Region[] {
  const regions: Region[] = [];
  const add = (of: Region["of"], id: number, kind: Region["kind"], length: number): void => {
    const address = Math.ceil(end / 16) * 16;
    regions.push({ of, id, kind, address, length });
    end = address + length;
  };
  for (const process of processes) {
    add("process", process.m_xID, "code", process.m_uLength_Process_CODE);
    add("process", process.m_xID, "constants", process.m_uLength_Process_CONSTANTS);
    add("process", process.m_xID, "nvd", process.m_uLength_Process_NVD);
  }
  for (const library of libraries) {
    add("library", library.m_xID, "code", library.m_uLength_LIB_CODE);
    add("library", library.m_xID, "constants", library.m_uLength_LIB_CONSTANTS);
  }
  return regions;
}

/** What a region holds once these segments, by address, are loaded. */
export function contentOf(
  { address, length }: Region,
  segments: ReadonlyMap<number, Uint8Array>,
  rules: Pick<Rules<Id>, "waived">,
): Uint8Array {
  const content = new Uint8Array(length).fill(rules.waived(vff("6/zero-fill")) ? ERASED : 0);
  for (const [start, data] of segments) {
    const [from, to] = [Math.max(start, address), Math.min(start + data.length, address + length)];
    const offset = rules.waived(vff("6/segments")) ? 0 : from - address;
    if (from < to) content.set(data.subarray(from - start, to - start), offset);
  }
  return content;
}
