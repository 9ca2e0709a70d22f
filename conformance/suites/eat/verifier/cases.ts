import type { Id } from "../../../../reference/eat/requirements.ts";
import type { Case } from "../common/trials.ts";
import { cases as claims } from "./claims.ts";
import type { Maker } from "./maker.ts";
import { cases as protection } from "./protection.ts";
import { cases as submodules } from "./submodules.ts";

export const cases: readonly Case<Id, Maker>[] = [...protection, ...claims, ...submodules];
