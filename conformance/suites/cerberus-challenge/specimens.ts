/** Generated captures, logs and certificates: valid, or breaking one rule each. */
import { Log } from "../../../reference/cerberus-challenge/messages.ts";
import { Client } from "../../../reference/cerberus-challenge/host/client.ts";
import { writeLog } from "../../../reference/cerberus-challenge/log.ts";
import { DEFAULT_PLACES } from "../../../reference/cerberus-challenge/header.ts";
import { Rot, RotPort } from "../../../reference/cerberus-challenge/mod.ts";
import { type CerberusId, requirements } from "../../../reference/cerberus-challenge/requirements.ts";
import { fixedKey, testIdentity, testMeasurements } from "../../../reference/cerberus-challenge/pki.ts";
import { concat, concatAll, flip, utf8 } from "../../../reference/common/bytes.ts";
import { systemClock } from "../../../reference/common/clock.ts";
import { keyToPem } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import { type Binding, serial, smbus } from "../../../reference/mctp/binding.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { faults } from "./rot/faults.ts";
import type { Tamper } from "./tampering.ts";

class GivenUp extends Error {}

/** An authentication, a session and a log, between the reference endpoints. It ends where the requester has to. */
export async function record(
  binding: Binding = smbus,
  tamper: Tamper = {},
): Promise<{ transcript: TranscriptEntry[]; options: { keys: Uint8Array[] } }> {
  const environment = (side: string, waive: CerberusId[] = []) => ({
    clock: systemClock,
    random: seededRandom("specimen", side),
    rules: new Rules(requirements, { waive }),
  });
  const port = new RotPort(new Rot(environment("device")), binding);
  tamper.rot?.(port.rot);
  tamper.port?.(port);
  const transcript: TranscriptEntry[] = [];
  const waiting: Uint8Array[] = [];
  const giveUp = (): never => {
    throw new GivenUp();
  };
  const send = (bytes: Uint8Array): Promise<void> => {
    const replies = port.hear(bytes);
    transcript.push({ dir: "to-device", bytes }, ...replies.map((bytes) => ({ dir: "from-device" as const, bytes })));
    waiting.push(...replies);
    return Promise.resolve();
  };
  const channel = {
    binding,
    send,
    receive: () => Promise.resolve(waiting.shift()),
    unanswered: giveUp,
    unusable: giveUp,
  };
  const client = new Client(channel, environment("host"), { ...DEFAULT_PLACES }, 60_000);
  client.ephemeralKey = () => fixedKey("specimen");
  try {
    await client.negotiate();
    await client.chain(0, true);
    const { session } = await client.exchangeKeys(await client.challenge());
    for (let i = 0; i < 2; i++) await client.sync(session);
    await client.call("logInfo", {});
    await client.log(Log.attestation);
    await client.call("exportCsr", { index: 0 });
  } catch (error) {
    if (!(error instanceof GivenUp)) throw error;
  }
  return { transcript, options: { keys: [utf8(keyToPem(fixedKey("specimen")))] } };
}

/** The suite's faults that show in that recording. */
const RECORDED = [
  "pec-without-address",
  "reply-to-null",
  "tag-zero",
  "sequence-stuck",
  "own-packet-size",
  "leaf-digest-first",
  "no-authority-id",
  "long-name",
  "alias-self-signed",
  "signs-nonce-only",
  "csr-for-alias",
  "wrong-exchange-signature",
  "digest-for-hmac",
  "echoes-sync",
  "fixed-iv",
  "unlogged-measurement",
];

const log = (): Uint8Array => writeLog(testMeasurements());

async function packets(binding: Binding): Promise<Made> {
  return concatAll((await record(binding)).transcript.slice(0, 2).map(({ bytes }) => bytes));
}

export const specimens: Specimen<CerberusId>[] = [
  { name: "exchange", make: () => record() },
  { name: "serial-exchange", make: () => record(serial()) },
  {
    name: "exchange-without-addresses",
    async make(): Promise<Made> {
      const { transcript, options } = await record();
      return { transcript: transcript.map(({ dir, bytes }) => ({ dir, bytes: bytes.subarray(1) })), options };
    },
  },
  { name: "packets", make: () => packets(smbus) },
  { name: "serial-packets", make: () => packets(serial()) },
  { name: "log", make: log },
  { name: "chain", make: () => concat(testIdentity().deviceId, testIdentity().alias.certificate) },
  { name: "csr", make: () => testIdentity().csr },
  { name: "log-cut-short", breaks: "cerberus-challenge/6.19.1/entry", make: () => log().subarray(0, -1) },
  { name: "log-repeated-id", breaks: "cerberus-challenge/6.19.1/unique-id", make: () => flip(log(), 3) },
  { name: "log-wrong-digest", breaks: "cerberus-challenge/6.19.1/measurement", make: () => flip(log(), 30) },
  { name: "csr-wrong-signature", breaks: "cerberus-challenge/6.10/csr", make: () => flip(testIdentity().csr) },
  {
    name: "chain-from-a-stranger",
    breaks: "cerberus-challenge/5.1/trusted-ca",
    make: () => ({ bytes: testIdentity().alias.certificate, options: { keys: [testIdentity().unseal!.certificate!] } }),
  },
  ...faults.filter(({ id }) => RECORDED.includes(id)).map((fault) => ({
    name: fault.id,
    breaks: fault.requirement,
    make: () => record(smbus, fault.tamper),
  })),
];
