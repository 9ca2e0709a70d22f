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

/** What an agent breaks by installing an envelope that breaks the rule. */
const ACCEPTING: Partial<Record<SuitId, TeepId>> = {
  "suit/envelope/payload": "suit/processing/image",
  "suit/envelope/digest": "suit/processing/digest",
  "suit/envelope/signed": "suit/processing/authenticate",
  "suit/envelope/signature": "suit/processing/authenticate",
  "suit/manifest/version": "suit/processing/version",
};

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
  #request?: { message: Message; invalid: boolean };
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
    if (message && isFromTam(message.type)) this.#fromTam(message, found, replayed);
    else if (message) unchecked.push(...this.#fromAgent(message, found));
    if (!judged) return;
    unchecked.forEach((entry) => this.unchecked.add(entry));
    for (const { requirement, level: _, ...detail } of found.findings) {
      const placed: Detail = { ...detail, path: [path, detail.path].filter(Boolean).join(".") };
      this.rules.broken(requirement as TeepId, true, placed);
    }
  }

  #fromTam(message: Message, found: Rules<TeepId>, replayed: boolean): void {
    const invalid = found.findings.some(({ requirement, level }) =>
      level === "must" && !requirement.endsWith("/signed")
    );
    this.#request = { message, invalid };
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

  #fromAgent(reply: Message, found: Rules<TeepId>): string[] {
    const request = this.#request;
    this.#request = undefined;
    if (reply.token) {
      this.#replayed = this.#spent.has(hex(reply.token));
      if (!found.findings.some(({ requirement }) => requirement.includes("/4.1.1/"))) this.#spent.add(hex(reply.token));
    }
    if (!request) return [];
    if (request.invalid) return found.broken("teep-protocol/4.1.2/reject-fields", reply.type !== "Error"), [];
    for (const fault of reply.type === "Success" ? manifestFaults(request.message, this.trust.signers) : []) {
      found.broken(
        ACCEPTING[fault.requirement] ?? "teep-protocol/6.2/any-failure",
        true,
        `It reports success. ${fault.message}`,
      );
    }
    return judgeReply(request.message, reply, found);
  }
}
