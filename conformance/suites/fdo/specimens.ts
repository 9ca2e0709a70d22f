/** Recorded onboardings between the reference endpoints, with one message spoilt. */
import { hex, utf8 } from "../../../reference/common/bytes.ts";
import { SimulatedClock } from "../../../reference/common/clock.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import { type Exchange, RunFailure } from "../../../reference/fdo/client.ts";
import { Device } from "../../../reference/fdo/device.ts";
import { MESSAGES, type MessageType } from "../../../reference/fdo/messages.ts";
import { Owner, register } from "../../../reference/fdo/owner.ts";
import { Rendezvous } from "../../../reference/fdo/rendezvous.ts";
import { addressOf } from "../../../reference/fdo/rendezvous_info.ts";
import { type FdoId, requirements } from "../../../reference/fdo/requirements.ts";
import { FdoServer } from "../../../reference/fdo/server.ts";
import { type Direction, type Envelope, toLink } from "../../../reference/fdo/wire.ts";
import type { LinkKind } from "../../../transports/link.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { signWith } from "../../../reference/fdo/keys.ts";
import { describeSpoil, inBody, misprotected, misshapen, type Spoil } from "./common/tampering.ts";
import { ship } from "./common/supply.ts";
import { WRONG_MESSAGES } from "./common/wrong.ts";

/** TO0, TO1 and TO2. Only the side that sends the spoilt message is judged. */
async function recordOnboarding(spoil?: Spoil, kind: LinkKind = "http"): Promise<Made> {
  const random = seededRandom("onboarding");
  const shipment = ship(random);
  const key = shipment.owner.key;
  const byDevice = spoil && spoil.type >= 30 && spoil.type % 2 === 0;
  const alter = spoil?.alter({ key: () => byDevice ? shipment.key : key, random });
  const environment = { clock: new SimulatedClock(), random, rules: new Rules(requirements), alter };
  const ephemeral = random.bytes(32);
  const owner = new Owner(environment, { ephemeral: () => ephemeral, serviceInfo: () => [["example:active", true]] });
  owner.adopt(shipment);
  const server = new FdoServer(environment, [new Rendezvous(environment), owner]);

  const transcript: TranscriptEntry[] = [];
  const record = (direction: Direction, envelope: Envelope): Envelope => {
    transcript.push({
      dir: direction === "request" ? "from-device" : "to-device",
      ...toLink(kind, direction, envelope),
    });
    return envelope;
  };
  const exchange: Exchange = (request) =>
    Promise.resolve(record("response", server.handle(record("request", request))));
  try {
    await register(environment, exchange, shipment, {
      addresses: [addressOf("http://owner.invalid")],
      waitSeconds: 60,
    });
    const device = new Device(environment, { key: shipment.key, credential: shipment.credential });
    // After TO1 the blob would give an impostor away first.
    await device.transfer(
      exchange,
      spoil?.breaks === "fdo/5.5.5/owner-key" ? undefined : await device.findOwner(exchange),
    );
  } catch (error) {
    if (!(error instanceof RunFailure)) throw error;
  }
  const session = utf8(JSON.stringify({ ownerEphemeralPrivate: hex(ephemeral) }));
  return {
    transcript,
    options: { side: !spoil ? "both" : spoil.type % 2 === 0 ? "device" : "host", extra: { session } },
  };
}

const EPID = { type: "EPID11", info: new Uint8Array(4) } as const;

const spoils: Spoil[] = [
  // DI is not in the recording, and the other two key exchanges need RSA keys. The suites' faults show those.
  ...WRONG_MESSAGES.filter(({ type, breaks }) => type >= 20 && !/\/3\.6\.[12]\//.test(breaks)),
  ...Object.keys(MESSAGES).map(Number).filter((type) => type >= 20 && type < 255).map((type) =>
    misshapen(type as MessageType)[0]
  ),
  ...misprotected(66),
  inBody(
    "fdo/D/group-id",
    30,
    "with an EPID group id of 3 bytes",
    (hello) => ({ ...hello, sigInfo: { ...EPID, info: new Uint8Array(3) } }),
  ),
];

const CONSEQUENCES: Partial<Record<FdoId, FdoId[]>> = {
  "fdo/5.4.4/verbatim": ["fdo/5.5.3/blob-signature"],
  "fdo/3.6.3/random-size": ["fdo/4.4/integrity"],
  "fdo/3.3.2/length": ["fdo/5.3.3/to0d-hash"],
};

const prefixed = inBody("fdo/3.3.15/prefix", 32, "signed with a prefix", ({ payload }, { key, run }) => {
  const prefix = utf8("application 1");
  return signWith(key(run), "ES256", payload, { prefix }, prefix);
});

const unsized = inBody(
  "fdo/D/group-certificates",
  31,
  "with EPID certificates that have no lengths",
  (ack) => ({ ...ack, sigInfo: EPID }),
);

export const specimens: Specimen[] = [
  { name: "an onboarding over HTTP", make: () => recordOnboarding() },
  { name: "an onboarding over a stream", make: () => recordOnboarding(undefined, "stream") },
  { name: describeSpoil(prefixed), make: () => recordOnboarding(prefixed) },
  { name: "one plain message", make: () => MESSAGES[67].schema.encode({ maxSize: 1400 }) },
  ...spoils.map((spoil) => ({
    name: describeSpoil(spoil),
    breaks: spoil.breaks,
    also: CONSEQUENCES[spoil.breaks],
    make: () => recordOnboarding(spoil),
  })),
  {
    name: describeSpoil(unsized),
    breaks: unsized.breaks,
    also: ["fdo/3.3.3/sig-info"],
    make: () => recordOnboarding(unsized),
  },
];
