import { fromHex } from "../../../../reference/common/bytes.ts";
import { type AsymmetricKey, generateKey, parseKeys } from "../../../../reference/common/crypto/mod.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { announce, type JourneyOptions } from "../../../../reference/fdo/journey.ts";
import { holderOf } from "../../../../reference/fdo/keys.ts";
import { Owner, type Ownership } from "../../../../reference/fdo/owner.ts";
import { addressOf } from "../../../../reference/fdo/rendezvous_info.ts";
import type { Pair } from "../../../../reference/fdo/service_info.ts";
import { extendVoucher, makeVoucher } from "../../../../reference/fdo/voucher.ts";
import { readVoucherFile, writeVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import { LinkError } from "../../../../transports/link.ts";
import type { HookArguments } from "../../../engine/hooks.ts";
import type { Simulator } from "../../../engine/mod.ts";
import { STAND_IN_SIGNER, standInVerifier } from "../common/epid_stand_in.ts";
import { SIMULATED_ROUND_TRIPS } from "../common/round_trips.ts";
import { simulateServer } from "../common/server_faults.ts";
import { type FdoSimulatorOptions, simulatorsEnvironment } from "../common/shape.ts";
import { PLACES, SimulatedNetwork } from "../common/simulated_network.ts";

/** A file that takes several messages at the default size. */
const DOWNLOAD: Pair[] = [["fdo.download:active", true], ["fdo.download:name", "example.bin"], [
  "fdo.download:length",
  3000,
], ["fdo.download:data", new Uint8Array(3000)]];

export function simulate(options: FdoSimulatorOptions, maxRoundTrips: number = SIMULATED_ROUND_TRIPS): Simulator {
  const { clock, random, rules, dial, tamper, variant } = options;
  const habit = tamper?.habit;
  const environment = simulatorsEnvironment(options, (run) => (owner.ownershipOf(run.guid ?? lastLoaded)!).owner.key);
  const owner: Owner = new Owner(environment, {
    serviceInfo: () => DOWNLOAD,
    maxRoundTrips,
    epid: standInVerifier(habit),
    ephemeral: habit === "one-ephemeral" ? () => Uint8Array.of(7) : undefined,
  });
  const ownKey = generateKey("P-256", random);
  const timers = new Set<() => void>();
  let lastLoaded: Uint8Array;
  let stopped = false;
  const network = new SimulatedNetwork();

  function routesTo({ rendezvous, untrusted }: HookArguments): JourneyOptions {
    if (!rendezvous) return { connect: dial };
    const distrust = (): Promise<never> => Promise.reject(new LinkError("io", "The certificate is not trusted."));
    return network.routes(() => dial(rendezvous), habit === "trusts-anyone" ? () => dial(untrusted) : distrust);
  }

  async function keepRegistered(ownership: Ownership, args: HookArguments): Promise<void> {
    const registration = { addresses: [addressOf(args.uri)], waitSeconds: 3600 };

    const granted = await announce(environment, ownership, registration, routesTo(args));
    if (granted === undefined || stopped || rules.waived("fdo/5.3.4/renews")) return;
    const waiting = (): boolean => owner.ownershipOf(ownership.voucher.header.value.guid) === ownership;
    timers.add(clock.after(1000 * Math.max(1, granted), () => waiting() && keepRegistered(ownership, args)));
  }

  function load(file: Uint8Array, args: HookArguments): void {
    const { voucher, keys } = readVoucherFile(file);
    const ownership = owner.load(voucher, [...keys, ownKey]);
    lastLoaded = voucher.header.value.guid;
    if (args.uri) keepRegistered(ownership, args);
  }

  function resell(guid: string, buyerFile: Uint8Array): Uint8Array | false {
    const held = owner.ownershipOf(fromHex(guid));
    if (!held) return false;
    const { header, hmac, certificates } = held.voucher;
    const voucher = habit === "loses-hmac"
      ? makeVoucher(header, { ...hmac.value, value: hmac.value.value.toReversed() }, certificates)
      : held.voucher;
    const buyer = holderOf(parseKeys(buyerFile)[0] as AsymmetricKey, held.owner.publicKey.value);
    return writeVoucherFile(habit === "never-extends" ? voucher : extendVoucher(voucher, held.owner, buyer.publicKey));
  }

  return {
    ...simulateServer(options, environment, owner),
    settings: {
      ...STAND_IN_SIGNER.settings,
      roundTripLimit: maxRoundTrips,
      address: `https://${PLACES.mainIp}:8443`,
      closedIp: PLACES.closedIp,
      untrustedAddress: PLACES.webAddress,
      ...variant !== "stream" && {
        otherKeys: ["P-384/COSEKEY", "PSS2048/X5CHAIN"],
        otherCiphers: ["AES128-CTR", "AES256-CBC", "AES-CCM-16-128-128"],
        deviceModules: ["fdo.download"],
      },
    },
    hooks: {
      ...STAND_IN_SIGNER.hooks,
      "load-voucher": ({ input, args }) => unlessInputError(() => load(input ?? new Uint8Array(0), args)),
      "resolve": (call) => network.addName(call),
      "resell": ({ input, args }) => unlessInputError(() => resell(args.guid, input ?? new Uint8Array(0))),
    },
    stop(): void {
      stopped = true;
      for (const cancel of timers) cancel();
    },
  };
}

function unlessInputError<T>(work: () => T): T | false {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
