import { z } from "zod";
import type { EntryName } from "../../../../reference/gp-ofl/gate.ts";
import { EXAMPLE_FAMILY, type Party, type ServerKeys } from "../../../../reference/gp-ofl/pki.ts";
import { type Id, type Key, ofl } from "../../../../reference/gp-ofl/requirements.ts";
import type { ArpState, Chip, ChipConfig, Firmware } from "../../../../reference/gp-ofl/tre/state.ts";
import type { Region } from "../../../../reference/gp-vpp-firmware-format/partition.ts";
import type { Id as FormatId } from "../../../../reference/gp-vpp-firmware-format/requirements.ts";
import type { Id as VnpId } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { checker, fileSetting, type Known } from "../../../engine/mod.ts";
import { BINDING_SETTINGS } from "../../gp-vpp-network-protocol/common/settings.ts";
import { GATE_SETTINGS, identifierSetting, READING_SETTINGS, urnSetting } from "../common.ts";
import type { TreDriver } from "./driver.ts";

const secret = { secret: true };
export const settings = z.object({
  issuerKey: fileSetting("The certificate and private key of a test issuer that the chip trusts, as PEM.", secret),
  authorityKey: fileSetting("Those of the authority, where the chip is locked.", secret),
  makerKey: fileSetting("Those with which the chip's maker signs ARP certificates.", secret),
  serverIssuerKey: fileSetting("Those of a server's own issuer, where the chip trusts one.", secret),
  partKey: fileSetting("K_PN, which hides the batch number.", secret),
  batchKey: fileSetting("K_BN, which hides the serial number.", secret),
  firmware: fileSetting("A firmware of over 256 bytes that the chip accepts. By default a small VPP application."),
  family: urnSetting("That firmware's family.", EXAMPLE_FAMILY),
  expendable: z.array(identifierSetting).default([]).meta({
    description: "The public identifiers of firmware on the chip that may be lost. Any other stops the run at once.",
  }),
  vpp: z.boolean().default(true).meta({
    description: "Whether firmware has a VPP header, and becomes a host when enabled.",
  }),
  ...GATE_SETTINGS,
  ...BINDING_SETTINGS,
  ...READING_SETTINGS,
});

export interface TreShape {
  id: Id | VnpId | FormatId;
  settings: z.infer<typeof settings>;
  facts: { issuer: Party; server: ServerKeys; partNumber: Uint8Array; arpState: ArpState };
  tools: { tre: TreDriver };
  tamper: {
    config?(config: ChipConfig): Partial<ChipConfig>;
    /** Changes what an entry reads as. `count` is how often it has been read before. */
    entry?: [EntryName, (value: Uint8Array, count: number) => ArrayLike<number>];
    writable?: EntryName;
    /** Decides, in the loader's place, whether a firmware runs. */
    runs?(firmware: Firmware | undefined, loader: Chip["loader"]): boolean;
  };
}

export const check = checker<TreShape, Key>(ofl);

export const inState = (...states: ArpState[]): { applies(known: Known<TreShape>): true | string } => ({
  applies: ({ facts }) => states.includes(facts.arpState) || `It needs a chip that is ${states.join(" or ")}.`,
});
export const LOCKED = inState("LOCKED");
export const DESTRUCTIVE = { destructive: true };

/** The regions that the tests of memory fill: a process's non-volatile data, and a library's constants. */
export const isSpare = ({ of, kind }: Region): boolean => kind === (of === "process" ? "nvd" : "constants");
