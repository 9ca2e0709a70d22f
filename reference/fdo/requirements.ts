import { type Catalogue, catalogue, type IdOf } from "../common/catalogue.ts";
import type { Checker } from "../common/schema/mod.ts";
import { mechanismRules } from "./requirements/mechanisms.ts";
import { protocolRules } from "./requirements/protocols.ts";
import { typeRules } from "./requirements/types.ts";

const rules = { ...typeRules, ...mechanismRules, ...protocolRules };

/** FIDO Device Onboard 1.1. Where a rule says that something is refused, it binds the receiver as well as the sender. */
export const requirements: Catalogue<`fdo/${keyof typeof rules}`> = catalogue("fdo", rules);

export const EDITION = "1.1";
export const PROTOCOL_VERSION = 101;

export type FdoId = IdOf<typeof requirements>;
export type FdoRules = Checker<FdoId>;
