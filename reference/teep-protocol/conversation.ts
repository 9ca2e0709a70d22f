/** Judges each message of an exchange against those before it. */
import { hex } from "../common/bytes.ts";
import type { Key } from "../common/crypto/mod.ts";
import type { Detail, Rules } from "../common/rules.ts";
import type { SuitId } from "../suit/requirements.ts";
import type { Turn } from "../tee/sides.ts";
import { isFromTam, judgeReply, manifestFaults } from "./judge.ts";
import { judgeBytes, quiet } from "./judge_bytes.ts";
import type { Message } from "./messages.ts";
import type { Edition, TeepId } from "./requirements.ts";
import { isBare } from "./wrapper.ts";

/** What an agent breaks by installing an envelope that breaks the rule. */
const ACCEPTING: Partial<Record<SuitId, TeepId>> = {
  "suit/envelope/payload": "suit/processing/image",
  "suit/envelope/digest": "suit/processing/digest",
  "suit/envelope/signed": "suit/processing/authenticate",
  "suit/envelope/signature": "suit/processing/authenticate",
  "suit/manifest/version": "suit/processing/version",
};

/** What an agent must reject a request for. It need not read OCSP data, and the draft's example breaks 4.2/token. */
const INVALIDATING: readonly string[] = [
  "teep-protocol/4.1.1/signature",
  "teep-protocol/C/message",
  "teep-protocol/4.2/query-request",
  "teep-protocol/4.2/challenge",
  "teep-protocol/4.4/update",
];

interface Trust {
  keys?: Key[];
  signers?: Key[];
  signature: boolean;
}

/** Follows both sides of an exchange, and reports on those that are judged. */
export class Conversation {
  readonly unchecked = new Set<string>();
  readonly #issued = new Set<string>();
  readonly #spent = new Set<string>();
  /** The TAM's last message, and whether an agent must reject it. */
  #request?: { message: Message; invalid: boolean; bare: boolean };
  #replayed = false;

  constructor(readonly rules: Rules<TeepId>, readonly edition: Edition, readonly trust: Trust) {}

  see({ bytes, fromTam, judged, path }: Omit<Turn, "fromTam"> & { fromTam?: boolean }): void {
    const found = quiet(this.edition);
    const replayed = this.#replayed;
    this.#replayed = false;
    if (bytes.length === 0 && fromTam !== undefined) return void (this.#request = undefined);
    const { keys, signature } = this.trust;
    const { message, verified } = judgeBytes(bytes, this.edition, found, { keys: judged ? keys : undefined, fromTam });
    const unchecked = signature && !verified ? ["A signature: it needs a signed message, and the key with --key."] : [];
    if (message && isFromTam(message.type)) this.#fromTam(message, found, replayed, isBare(bytes));
    else if (message) unchecked.push(...this.#fromAgent(message, found, isBare(bytes)));
    if (!judged) return;
    unchecked.forEach((entry) => this.unchecked.add(entry));
    for (const { requirement, level: _, ...detail } of found.findings) {
      const placed: Detail = { ...detail, path: [path, detail.path].filter(Boolean).join(".") };
      this.rules.broken(requirement as TeepId, true, placed);
    }
  }

  #fromTam(message: Message, found: Rules<TeepId>, replayed: boolean, bare: boolean): void {
    const invalid = found.findings.some(({ requirement }) => INVALIDATING.includes(requirement));
    this.#request = { message, invalid, bare };
    found.broken("teep-protocol/6.1/expire-token", replayed && message.type === "Update", "It honours a spent token.");
    for (const { message: why } of manifestFaults(message, this.trust.signers)) {
      found.broken("teep-protocol/9/verified-components", true, why);
    }
    if (!message.token) return;
    const token = hex(message.token);
    found.broken("teep-protocol/4.1.1/unique-tokens", this.#issued.has(token), `The token ${token} was used before.`);
    this.#issued.add(token);
    this.#spent.delete(token);
  }

  #fromAgent(reply: Message, found: Rules<TeepId>, bare: boolean): string[] {
    const request = this.#request;
    this.#request = undefined;
    if (reply.token) {
      this.#replayed = this.#spent.has(hex(reply.token));
      if (!found.findings.some(({ requirement }) => requirement.includes("/4.1.1/"))) this.#spent.add(hex(reply.token));
    }
    if (!request) return [];
    // A bare reply is a finding of its own.
    found.broken("teep-protocol/4.1.2/reject-unsigned", request.bare && !bare && reply.type !== "Error");
    if (request.invalid) return found.broken("teep-protocol/4.1.2/reject-fields", reply.type !== "Error"), [];
    for (const fault of reply.type === "Success" ? manifestFaults(request.message, this.trust.signers) : []) {
      found.broken(
        ACCEPTING[fault.requirement] ?? "teep-protocol/6.2/any-failure",
        true,
        `It reports success. ${fault.message}`,
      );
    }
    return judgeReply(request.message, reply, found, {
      secrets: this.trust.keys?.filter(({ type }) => type === "symmetric"),
    });
  }
}
