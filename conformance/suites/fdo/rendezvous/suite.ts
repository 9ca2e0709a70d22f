import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { Caller, identifyServer } from "../common/caller.ts";
import { EPID_SIGN_HOOK } from "../common/epid.ts";
import { trusted } from "../common/keys_setting.ts";
import { SERVER_VARIANTS } from "../common/server_faults.ts";
import { bothSchemesTest, SECOND_LINK, serverTests } from "../common/server_tests.ts";
import { definition } from "../common/shape.ts";
import { ship } from "../common/supply.ts";
import { meeting } from "./driver.ts";
import { faults } from "./faults.ts";
import { type Meeting, settings, test, TYPES } from "./shape.ts";
import { simulate } from "./simulator.ts";
import { tests as to0 } from "./to0.ts";
import { tests as to1 } from "./to1.ts";

export const suite: Suite = defineSuite<Meeting>({
  ...definition,
  name: "fdo.rendezvous",
  title: "an FDO rendezvous server",
  role: "rendezvous",
  device: "server",
  settings,
  hooks: EPID_SIGN_HOOK,
  links: {
    ...SECOND_LINK,
    partner: { about: "The rendezvous server to which it redirects HelloRV, if it does.", kind: "http" },
  },
  identify: (session) => identifyServer(session, { type: 20, body: encodeCbor([]) }),
  tools(session) {
    const shipment: Meeting["tools"]["ship"] = (order = {}) =>
      ship(session.entropy, trusted(order, session.settings, session.skip));
    return {
      server: new Caller(session),
      ship: shipment,
      clients: (count) => Promise.resolve(Array.from({ length: count }, () => meeting(shipment()))),
    };
  },
  tests: [...to0, ...to1, ...serverTests(test, TYPES), bothSchemesTest(test)],
  variants: SERVER_VARIANTS,
  faults,
  simulate,
});
