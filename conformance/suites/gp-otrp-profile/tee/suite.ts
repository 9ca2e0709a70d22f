import { gpOtrp } from "../../../../reference/gp-otrp-profile/dialect.ts";
import type { Suite } from "../../../engine/mod.ts";
import { teeSuite } from "../../tee/otrp/tee/suite.ts";

export const suite: Suite = teeSuite(gpOtrp, "a TEE of the OTrP profile, with its agent");
