import { otrp } from "../../../../reference/otrp/dialect.ts";
import type { Suite } from "../../../engine/mod.ts";
import { tamSuite } from "../../tee/otrp/tam/suite.ts";

export const suite: Suite = tamSuite(otrp, "an OTrP Trusted Application Manager");
