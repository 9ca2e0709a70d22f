import { gpOtrp } from "../../../../reference/gp-otrp-profile/dialect.ts";
import type { Suite } from "../../../engine/mod.ts";
import { tamSuite } from "../../tee/otrp/tam/suite.ts";

export const suite: Suite = tamSuite(gpOtrp, "an outside world entity of the OTrP profile");
