/**
 * What the simulators have in place of EPID. It is NOT EPID, and proves nothing about a signer: the "signature" is a
 * hash that anyone can make. It lets the self-test run all that FDO lays out around the signature.
 */
import { concat, equal, fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import { hash } from "../../../../reference/common/crypto/hash.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import type { EpidGroup, EpidMember, EpidVerifier } from "../../../../reference/fdo/epid.ts";
import { joinSized } from "../../../../reference/fdo/key_exchange.ts";
import type { HookArguments, Simulator } from "../../../engine/mod.ts";

const LABEL = utf8(`${SIMULATOR_NAME}: not EPID`);
const GROUPS = { epid10Group: "0000a010", epid11Group: "0000a011" };

const signature = ({ type, id }: EpidGroup, data: Uint8Array): Uint8Array =>
  hash("sha384", LABEL, utf8(type), id, data);
const groupIn = ({ type, group }: HookArguments): EpidGroup => ({
  type: type as EpidGroup["type"],
  id: fromHex(group),
});

export function standInVerifier(habit?: string): EpidVerifier {
  return {
    eB({ type, id }): Uint8Array {
      if (habit === "bare-certificate") return LABEL;
      const entries = habit === "empty-revocations" ? 0 : 1;
      const list = concat([0, 1, 0, 0x0e], id, [0, 0, 0, 1, 0, 0, 0, entries], new Uint8Array(128 * entries + 64));
      return type === "EPID10" ? joinSized(LABEL) : joinSized(LABEL, LABEL, list);
    },
    verifies: (group, data, given) => habit === "any-epid" || equal(given, signature(group, data)),
  };
}

export function standInMember(habit?: string): EpidMember {
  const group = { type: "EPID11", id: fromHex(GROUPS.epid11Group).subarray(habit === "short-group" ? 1 : 0) } as const;
  return { ...group, prefix: new Uint8Array(16).fill(1), sign: (data) => signature(group, data) };
}

/** For the profile of a simulated server. */
export const STAND_IN_SIGNER = {
  settings: GROUPS,
  hooks: { "epid-sign": ({ args, input }) => signature(groupIn(args), input!) },
} satisfies Partial<Simulator>;

/** For the profile of a simulated device. */
export const STAND_IN_CHECKS: Simulator["hooks"] = {
  "epid-group": ({ args }) => standInVerifier().eB(groupIn(args)),
  "epid-verify": ({ args, input }) => standInVerifier().verifies(groupIn(args), input!, fromHex(args.signature)),
};
