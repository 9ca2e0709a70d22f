/** Rules on a claims set as a whole, which only the prose states. */
import type { Item } from "../common/cbor/item.ts";
import { excerpt } from "../common/cbor/print.ts";
import { type Edition, KEYS } from "./editions.ts";
import { claimItem, type ClaimName, type Claims } from "./claims.ts";
import type { Id } from "./requirements.ts";

export type Report = (id: Id, broken: boolean, item: Item, message: string, step?: string) => void;

export const DEPENDENCIES: [claim: ClaimName, needs: ClaimName, id: Id][] = [
  ["hwmodel", "oemid", "eat/4.2.4/needs-oemid"],
  ["hwversion", "hwmodel", "eat/4.2.5/needs-hwmodel"],
  ["swversion", "swname", "eat/4.2.7/needs-swname"],
  ["oemboot", "oemid", "eat/4.2.8/needs-oemid"],
  ["dbgstat", "oemid", "eat/4.2.9.4/needs-oemid"],
];

/** They fail an attester, but a verifier that lets them pass is not at fault. */
export const DEPENDENCY_RULES: readonly Id[] = DEPENDENCIES.map(([, , id]) => id);

/** A submodule inherits nothing, so each set stands alone. */
export function checkDependencies(set: Item, claims: Claims, edition: Edition, report: Report): void {
  for (const [claim, needs, id] of DEPENDENCIES) {
    const item = claimItem(set, claim, edition);
    if (!item || (claim === "dbgstat" && claims.dbgstat !== "disabled-permanently")) continue;
    const subject = claim === "dbgstat" ? "dbgstat disabled-permanently" : claim;
    report(id, !claimItem(set, needs, edition), item, `${subject} needs ${needs} in the same claims set.`, claim);
  }
}

export function checkLabels(set: Item<"map">, edition: Edition, report: Report): void {
  const json = set.format === "json";
  const foreign = new Set(json ? Object.values(KEYS[edition]).map(String) : Object.keys(KEYS[edition]));
  report("eat/4/claim-keys", false, set, "");
  for (const { key } of set.value) {
    if (key.type !== "text") continue;
    if (foreign.has(key.value)) {
      const message = `The claim ${excerpt(key)} has the label that it takes in ${json ? "CBOR" : "JSON"}.`;
      report("eat/4/claim-keys", true, key, message);
    }
    if (json && key.value === "nonce") report("eat/4.1/no-jwt-nonce", true, key, 'EAT has "eat_nonce", not "nonce".');
  }
}

const UEID_TYPES: Record<number, [Id, (body: Uint8Array) => boolean, string]> = {
  1: ["eat/4.2.1.1/rand", (body) => [16, 24, 32].includes(body.length), "16, 24 or 32 bytes"],
  2: ["eat/4.2.1.1/eui", (body) => [6, 8].includes(body.length), "6 or 8 bytes"],
  3: ["eat/4.2.1.1/imei", (body) => body.length === 14 && body.every((digit) => digit <= 9), "14 bytes of 0 to 9"],
};

/** For judging an attester only: a consumer must not look inside a UEID (4.2.1.2). */
export function checkUeids(set: Item, claims: Claims, edition: Edition, report: Report): void {
  const all = [["ueid", claims.ueid] as const, ...[...claims.sueids ?? []].map(([, id]) => ["sueids", id] as const)];
  for (const [claim, ueid] of all) {
    if (!ueid) continue;
    const item = claimItem(set, claim, edition)!;
    const type = UEID_TYPES[ueid[0]];
    report("eat/4.2.1.1/type", !type, item, `The UEID's type byte is ${ueid[0]}.`, claim);
    if (type) report(type[0], !type[1](ueid.subarray(1)), item, `After type ${ueid[0]} come ${type[2]}.`, claim);
  }
}
