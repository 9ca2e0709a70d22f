import type { Id } from "../../../../reference/psa-token/requirements.ts";
import type { Case } from "../../eat/common/trials.ts";
import { cases as accepts } from "./accepts.ts";
import { cases as appraisal } from "./appraisal.ts";
import { cases as certificates } from "./certificates.ts";
import type { Maker } from "./maker.ts";
import { cases as refuses } from "./refuses.ts";

export const cases: readonly Case<Id, Maker>[] = [...accepts, ...refuses, ...certificates, ...appraisal];
