/** Logs, registers and unsealing, across the messages of an exchange. */
import { concat, equal, hex } from "../../common/bytes.ts";
import { Log, UNSEALED } from "../messages.ts";
import { judgeLog } from "../log.ts";
import { MESSAGE_HEADER } from "../header.ts";
import { encryptionKey, openSeed, policyOf, satisfies, sealingMac, SeedType, UnsealStatus } from "../sealing.ts";
import { TRAILER_BYTES } from "../session.ts";
import type { Judges, Scene } from "./memory.ts";

/** The most of an attestation log that is read and judged. */
export const MAX_LOG_BYTES = 1 << 20;

function logRead({ rules, memory }: Scene): void {
  const { logBytes, logLength, pmr0 } = memory;
  if (logLength !== undefined) {
    const message = `Get Log Info says ${logLength} bytes, and the log has ${logBytes.length}.`;
    rules.broken("cerberus-challenge/6.18/length", logLength !== logBytes.length, message);
  }
  memory.log = judgeLog(logBytes, rules);
  if (!pmr0 || !memory.log.whole || logBytes.length === 0) return;
  const replayed = memory.log.registers.get(0) ?? new Uint8Array(0);
  rules.broken("cerberus-challenge/6.19.1/complete", !equal(replayed, pmr0), {
    expected: hex(pmr0),
    seen: hex(replayed),
  });
}

export const measurements: Judges = {
  logInfo(_, response, { memory }): void {
    memory.logLength = response?.attestation;
  },
  getLog({ log, offset }, response, scene): void {
    const { memory } = scene;
    if (log !== Log.attestation) return;
    if (offset === 0) Object.assign(memory, { logBytes: new Uint8Array(0), log: undefined });
    if (offset !== memory.logBytes.length || offset > MAX_LOG_BYTES) return;
    const atEnd = offset > 0 && offset === memory.logLength;
    if (atEnd && memory.logFilledMessage) {
      scene.rules.broken("cerberus-challenge/6.19/end", scene.refused, "The read at the end is refused.");
    }
    if (!response?.data.length) return void ((response || atEnd) && !memory.log && logRead(scene));
    memory.logBytes = concat(memory.logBytes, response.data);
    const overhead = MESSAGE_HEADER + (scene.secureResponse ? TRAILER_BYTES : 0);
    memory.logFilledMessage = overhead + response.data.length >= memory.agreed("maxMessage");
  },
  clearLog({ log }, _, { rules, served }): void {
    if (log === Log.tamper) rules.broken("cerberus-challenge/6.19/tamper-log", served);
  },
  attestationData({ pmr, entry, offset }, _, { rules, memory, served, refused }): void {
    if (!memory.log?.whole) return;
    if (!memory.log.entries.some((logged) => logged.pmr === pmr && logged.index === entry)) {
      rules.broken("cerberus-challenge/6.21/absent-entry", served);
    } else if (offset === 0) rules.broken("cerberus-challenge/6.3/attestation-data", refused);
  },
  updatePmr({ pmr }, _, { rules, memory, served, secure }): void {
    if (!secure) rules.broken("cerberus-challenge/6.51/session", served);
    if (pmr < 3) rules.broken("cerberus-challenge/6.51/protected", served, `PMR${pmr} was extended.`);
    if (served) memory.logLength = undefined;
  },
  unseal(sealed, _, { memory, served }): void {
    memory.sealed = served ? sealed : undefined;
  },
  // Without the device's private key, a capture does not show what the result should have been.
  unsealResult(_, response, { rules, memory }): void {
    const { sealed } = memory;
    const pmr0 = memory.pmr0 ?? memory.unsealedFor;
    if (!sealed || !response || (response.status & 0xff) === UnsealStatus.running) return;
    memory.sealed = undefined;
    const secret = memory.keys.map((key) => openSeed(sealed, key))
      .find((secret) => secret && equal(sealed.hmac, sealingMac(secret, sealed)));
    if (!secret) {
      return void memory.unchecked.add("An unseal result was not checked: give the device's private key with --key.");
    }
    memory.aspects.unsealing = "checked";
    const key = UNSEALED.decodeExactly(response.result)?.key;
    const [wanted, ...others] = policyOf(sealed);
    if (wanted && pmr0 && !satisfies(pmr0, wanted)) return void rules.broken("cerberus-challenge/6.53/policy", !!key);
    if (key) {
      memory.unsealedFor ??= wanted;
      const wrong = !equal(key, encryptionKey(secret));
      return void rules.broken("cerberus-challenge/6.53/unseal", wrong, "The key is not the one that was sealed.");
    }
    if ((wanted && !pmr0) || others.some(Boolean)) return;
    const pkcs1 = sealed.types === SeedType.rsa && sealed.parameters === 0;
    rules.broken(pkcs1 ? "cerberus-challenge/6.53/pkcs1" : "cerberus-challenge/6.53/unseal", true, "Unsealing failed.");
  },
};
