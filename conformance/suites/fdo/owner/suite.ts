import { MESSAGES } from "../../../../reference/fdo/messages.ts";
import { MAX_MESSAGE_BYTES } from "../../../../reference/fdo/wire.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { Caller, identifyServer } from "../common/caller.ts";
import { EPID_SIGN_HOOK } from "../common/epid.ts";
import { RESOLVE_HOOK } from "../common/places.ts";
import { SERVER_VARIANTS } from "../common/server_faults.ts";
import { bothSchemesTest, SECOND_LINK, serverTests } from "../common/server_tests.ts";
import { definition, tlsOptions } from "../common/shape.ts";
import { tests as crypto } from "./crypto.ts";
import { Dock } from "./dock.ts";
import { transferring } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as proof } from "./proof.ts";
import { tests as serviceInfo } from "./service_info.ts";
import { type Owning, settings, test, TYPES } from "./shape.ts";
import { simulate } from "./simulator.ts";
import { tests as to0 } from "./to0.ts";

export const suite: Suite = defineSuite<Owning>({
  ...definition,
  name: "fdo.owner",
  title: "an FDO owner onboarding service",
  role: "owner",
  device: "server",
  settings,
  linkOptions: tlsOptions,
  hooks: {
    "load-voucher":
      "Loads the PEM voucher in $ASSAY_FILE into the owner. Without ownerKeys, the owner's private key follows it.",
    "resell": "Prints the voucher of the GUID $ASSAY_GUID (hex), extended to the PEM public key in $ASSAY_FILE.",
    ...RESOLVE_HOOK,
    ...EPID_SIGN_HOOK,
  },
  links: {
    ...SECOND_LINK,
    rendezvous: {
      about: "Where Assay listens as a rendezvous server, for the owner's TO0.",
      kind: "http",
      listen: true,
    },
    untrusted: {
      about:
        "Where Assay listens with a certificate that the owner does not trust: https://HOST:PORT#cert=FILE&key=FILE.",
      kind: "http",
      listen: true,
    },
  },
  identify(session) {
    const [guid, nonce] = [session.entropy.bytes(16), session.entropy.bytes(16)];
    const sigInfo = { type: "ES256", info: new Uint8Array(0) } as const;
    const body = MESSAGES[60].schema.encode({
      maxMessageSize: MAX_MESSAGE_BYTES,
      guid,
      nonce,
      keyExchange: "ECDH256",
      cipher: 1,
      sigInfo,
    });
    return identifyServer(session, { type: 60, body });
  },
  tools(session) {
    const dock = new Dock(session);
    return {
      server: new Caller(session),
      dock,
      clients: async (count) =>
        (await dock.deliver(...Array(count).fill({}))).map((shipment) => transferring(shipment)),
    };
  },
  tests: [...proof, ...crypto, ...serviceInfo, ...to0, ...serverTests(test, TYPES), bothSchemesTest(test)],
  variants: SERVER_VARIANTS,
  faults,
  simulate,
});
