import { otrp } from "../../../../reference/otrp/dialect.ts";
import type { Suite } from "../../../engine/mod.ts";
import { teeSuite } from "../../tee/otrp/tee/suite.ts";

export const suite: Suite = teeSuite(otrp, "an OTrP TEE with its agent");
