import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { generateKey } from "../../../../reference/common/crypto/mod.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { Caller, identifyServer } from "../common/caller.ts";
import { SERVER_VARIANTS } from "../common/server_faults.ts";
import { serverTests } from "../common/server_tests.ts";
import { definition } from "../common/shape.ts";
import { tests as di } from "./di.ts";
import { initialising } from "./driver.ts";
import { faults } from "./faults.ts";
import { type Factory, settings, test, TYPES } from "./shape.ts";
import { simulate } from "./simulator.ts";

export const suite: Suite = defineSuite<Factory>({
  ...definition,
  name: "fdo.manufacturer",
  title: "an FDO manufacturing station",
  role: "manufacturer",
  device: "server",
  settings,
  hooks: { voucher: "Prints the voucher of the device whose GUID, in hex, is $ASSAY_GUID, as PEM or binary." },
  identify: (session) => identifyServer(session, { type: 10, body: encodeCbor([encodeCbor(null)]) }),
  tools: (session) => ({
    server: new Caller(session),
    clients: (count) =>
      Promise.resolve(
        Array.from({ length: count }, () => initialising(generateKey(session.settings.deviceKey, session.entropy))),
      ),
  }),
  tests: [...di, ...serverTests(test, TYPES)],
  variants: SERVER_VARIANTS,
  faults,
  simulate,
});
