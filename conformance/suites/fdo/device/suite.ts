import { FIRST_TYPES, MESSAGES } from "../../../../reference/fdo/messages.ts";
import { cipherOf } from "../../../../reference/fdo/tunnel.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../engine/mod.ts";
import { RESOLVE_HOOK } from "../common/places.ts";
import { definition, tlsOptions, unjudged } from "../common/shape.ts";
import { tests as addresses } from "./addresses.ts";
import { tests as connections } from "./connections.ts";
import { tests as directives } from "./directives.ts";
import { Bench } from "./driver.ts";
import { EPID_HOOKS } from "./epid.ts";
import { faults } from "./faults.ts";
import { tests as messages } from "./messages.ts";
import { tests as pace } from "./pace.ts";
import { tests as refusals } from "./refusals.ts";
import { tests as resale } from "./resale.ts";
import { tests as serviceInfo } from "./service_info.ts";
import { type Onboarding, settings } from "./shape.ts";
import { simulate, VARIANTS } from "./simulator.ts";
import { tests as storage } from "./storage.ts";

/** Initialises the device and lets it come as far as HelloDevice. One that stops short of that is still tested. */
async function identify(session: Session<Onboarding>): Promise<Identification<Onboarding>> {
  const { settings: { voucher }, hasHook, inconclusive, wire } = session;
  const device = new Bench(unjudged(session));
  const { host } = device;
  const driven = hasHook("run") || hasHook("start") || hasHook("provision");
  const given = voucher
    ? device.papersFrom(voucher, "The setting voucher")
    : hasHook("provision")
    ? await device.fresh()
    : undefined;
  const { papers, failure } = given ? { papers: given, failure: undefined } : await device.tryInitialise();
  if (papers) {
    await device.begin(papers);
    await device.reach(60);
  }
  const requests = host.exchanges.map(({ request }) => request);
  if (!requests.some(({ type }) => FIRST_TYPES.includes(type!))) {
    inconclusive(`It began no FDO protocol. ${failure ?? ""}`);
  }
  const greeting = requests.find(({ type }) => type === 60);
  const hello = greeting && MESSAGES[60].schema.parse(greeting.body);
  const deviceInfo = papers?.voucher.header.value.deviceInfo;
  return {
    identity: {
      ...deviceInfo && { deviceInfo },
      ...host.agent && { agent: host.agent },
      ...hello &&
        {
          attestation: hello.sigInfo.type,
          keyExchange: hello.keyExchange,
          cipher: cipherOf(hello.cipher)?.name ?? String(hello.cipher),
        },
    },
    facts: {
      kind: wire.kind,
      hello,
      fixed: voucher || !driven ? papers ?? inconclusive(`DI did not succeed. ${failure}`) : undefined,
    },
  };
}

export const suite: Suite = defineSuite<Onboarding>({
  ...definition,
  name: "fdo.device",
  title: "an FDO device",
  role: "device",
  device: "client",
  settings,
  linkOptions: tlsOptions,
  hooks: {
    run:
      "Runs the device once against $ASSAY_URI. $ASSAY_ACTION is initialise (run DI), onboard (switch FDO on and run it) or resume (start as it is).",
    start: "In place of run: makes the device begin $ASSAY_ACTION, such as by restarting it, and returns at once.",
    provision:
      "In place of DI: gives the device new credentials that lead to $ASSAY_URI, and prints its PEM voucher and the owner's private key.",
    alter:
      'Writes the RendezvousInfo on standard input over the stored one, past the device\'s own code, and prints {"written": true or false}. See docs/fdo.md.',
    ...RESOLVE_HOOK,
    ...EPID_HOOKS,
  },
  links: {
    second: {
      about: "Where Assay also listens: the main link's scheme and port, on another IP address.",
      listen: true,
    },
    web: {
      about: "Where Assay listens on https:, with tlsCertificate; on http: for a device that has streams and no HTTPS.",
      kind: "http",
      listen: true,
    },
    closing: {
      about: "Where Assay listens on tcp: or tls:, serves HTTP or HTTPS there, and closes connections.",
      kind: "stream",
      listen: true,
    },
  },
  identify,
  tools: (session, { fixed }) => ({ device: new Bench(session, fixed) }),
  tests: [
    ...messages,
    ...refusals,
    ...serviceInfo,
    ...pace,
    ...directives,
    ...addresses,
    ...connections,
    ...resale,
    ...storage,
  ],
  variants: Object.keys(VARIANTS).map((name) => ({ name })),
  faults,
  simulate,
});
