import { utf8 } from "../../../../reference/common/bytes.ts";
import type { Item } from "../../../../reference/common/cbor/mod.ts";
import { generateKey, rsaTestKey, sha256 } from "../../../../reference/common/crypto/mod.ts";
import { Credential, Device, type DeviceOptions } from "../../../../reference/fdo/device.ts";
import { attempt, onboard } from "../../../../reference/fdo/journey.ts";
import { CredentialStorage } from "../../../../reference/fdo/storage.ts";
import { RendezvousInfo } from "../../../../reference/fdo/types.ts";
import { FramedLink } from "../../../../transports/framed.ts";
import { type Link, LinkError, type Message } from "../../../../transports/link.ts";
import { type HookCall, rewritten, type Simulator } from "../../../engine/mod.ts";
import { STAND_IN_CHECKS, standInMember } from "../common/epid_stand_in.ts";
import { httpFramer, readHttp, writeHttp } from "../common/http_text.ts";
import { SIMULATED_ROUND_TRIPS } from "../common/round_trips.ts";
import { type FdoSimulatorOptions, simulatorsEnvironment } from "../common/shape.ts";
import { PLACES, SimulatedNetwork, webServer } from "../common/simulated_network.ts";

const RSA = { type: "RSA2048RESTR", encoding: "X509" } as const;

/** Between them they use each kind of attestation, of key exchange, of cipher and of link. */
export const VARIANTS: Record<string, Partial<DeviceOptions>> = {
  "ecdh": {},
  "stream": { cipher: "AES256-CTR", voucherKeys: { type: "SECP256R1", encoding: "X5CHAIN" }, keepAlives: 1 },
  "dh": { voucherKeys: RSA, keyExchange: "DHKEXid14", cipher: "AES-CCM-64-128-128", reuse: false },
  "asymmetric": { voucherKeys: RSA, keyExchange: "ASYMKEX2048", cipher: "AES128-CBC" },
  "epid": {},
};

/** It takes note of a download and stores nothing. */
function download(name: string, value: Item): void {
  if (name === "length" && value.type !== "int") throw new TypeError("The length is no number.");
}

/** Like those in `PLACES`, it only stands for a link. */
const CLOSING_ADDRESS = "http://192.0.2.5:8080";

/** An HTTP client on bare streams. It makes a connection for each request, unless it has only the one. */
function httpClient(dial: () => Promise<Link>, oneConnection: boolean): Link {
  let stream: Link | undefined;
  return {
    kind: "http",
    async write(body, http = {}): Promise<void> {
      if (!stream || !oneConnection) {
        await stream?.close();
        stream = new FramedLink(await dial(), httpFramer);
      }
      const headers = { host: new URL(CLOSING_ADDRESS).host, ...http.headers };
      await stream.write(writeHttp(body, { ...http, headers }));
    },
    async read(signal): Promise<Message> {
      const response = readHttp((await stream!.read(signal)).bytes);
      if (!response) throw new LinkError("io", "The response is not HTTP.");
      return response;
    },
    close: async () => await stream?.close(),
  };
}

export function simulate(options: FdoSimulatorOptions, maxRoundTrips: number = SIMULATED_ROUND_TRIPS): Simulator {
  const { random, dial, tamper, variant } = options;
  const habit = tamper?.habit;
  const key = habit === "rsa-key" ? rsaTestKey(2048, "g") : generateKey("P-256", random);
  const environment = simulatorsEnvironment(options, () => key);
  const device = new Device(environment, {
    key: variant === "epid" ? standInMember(habit) : key,
    maxRoundTrips,
    modules: { "fdo.download": download },
    ...VARIANTS[variant],
    ...habit === "rsa-key" && { voucherKeys: { type: "SECP256R1", encoding: "X509" } },
    ...habit === "one-ephemeral" && { ephemeral: () => Uint8Array.of(7) },
    ...habit === "short-random" && { ephemeral: () => random.bytes(16) },
    ...habit === "mismatched-exchange" && { keyExchange: "ECDH384" },
  });
  const network = new SimulatedNetwork();

  /** The device puts its credential away, the hook changes the medium, and the device reads it back. */
  function alter({ args, input }: HookCall): Uint8Array | false {
    const rendezvousInfo = input && RendezvousInfo.parse(input);
    if (!rendezvousInfo || !device.credential) return false;
    const storage = new CredentialStorage(random.bytes(32), environment.rules);
    const stored = storage.seal(device.credential);
    const fields = Credential.encode({ ...Credential.parse(stored.fields)!, rendezvousInfo });
    device.credential = storage.open({
      ...stored,
      fields,
      ...args.checksums === "mend" && { checksum: sha256(fields) },
    });
    return utf8(JSON.stringify({ written: true }));
  }

  return {
    link: variant === "stream" ? "stream" : undefined,
    settings: {
      roundTripLimit: maxRoundTrips,
      failingMessage: "fdo.download:length",
      ...PLACES,
      closingAddress: CLOSING_ADDRESS,
      tlsCertificate: utf8(webServer().pem),
    },
    hooks: { alter, resolve: (call) => network.addName(call), ...variant === "epid" && STAND_IN_CHECKS },
    async serve(link, { args: { action, uri, link: furtherUri } }): Promise<boolean> {
      let runs = 0;
      // Over HTTP the given link serves every run. A stream is for one run, and the next needs its own.
      const shared: Link = {
        kind: link.kind,
        read: (signal) => link.read(signal),
        write: (...what) => link.write(...what),
        close: () => Promise.resolve(),
      };
      const connect = async (given: string): Promise<Link> =>
        rewritten(link.kind === "http" ? shared : runs++ === 0 ? link : await dial(uri ?? given), {
          outgoing: tamper?.outgoing,
        });
      const further = (): Promise<Link> =>
        furtherUri && habit !== "streams-only"
          ? dial(furtherUri)
          : Promise.reject(new LinkError("unreachable", "It has no way there."));
      const route = (given: string): Promise<Link> =>
        given === CLOSING_ADDRESS ? Promise.resolve(httpClient(further, habit === "one-connection")) : connect(given);
      const before = device.credential;
      if (action === "initialise" || !before) {
        return !!await attempt(environment, "", { connect }, (exchange) => device.initialise(exchange));
      }
      if (action === "onboard") device.credential = { ...before, active: true };
      if (habit === "one-directive") {
        device.credential!.rendezvousInfo = before.rendezvousInfo.map(() => before.rendezvousInfo[0]);
      }
      const onboarded = await onboard(device, network.routes(route, further));
      if (habit === "keeps-guid") device.credential = { ...device.credential!, guid: before.guid };
      if (habit === "keeps-secret") device.credential = { ...device.credential!, hmacSecret: before.hmacSecret };
      return onboarded;
    },
  };
}
