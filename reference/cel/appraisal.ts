/** Holds a replay against PCR values and a quote (4.2.1.1). */
import { concatAll, equal, hex } from "../common/bytes.ts";
import { hash, type HashName, parseKeys } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { unwrap } from "../common/input/unwrap.ts";
import type { Rules } from "../common/rules.ts";
import type { VerifyOptions } from "../common/verifier.ts";
import type { CelRecord } from "./model.ts";
import { isSignedBy, type Quote, readPcrValues, readQuote, type Register, signingHash } from "./quote.ts";
import { bankName, registerOf, Replay } from "./replay.ts";
import type { Id } from "./requirements.ts";

const nameOf = ({ algorithm, index }: Register): string => `${bankName(algorithm)} PCR ${index}`;

export class Appraisal {
  readonly replay: Replay;
  readonly aspects: Record<string, string> = {};
  readonly unchecked: string[] = [];
  readonly #given: (Register & { value: Uint8Array })[];
  readonly #quote?: Quote;
  readonly #hash?: HashName;
  readonly #targets: Register[];
  /** Records in registers that nothing is compared with. */
  #uncovered = 0;
  #covered = 0;
  /** Runtime records since the replay last matched; undefined while it has not. */
  #ahead?: number;
  /** At that match, given values that are not startup values, of registers with no record so far. */
  #unexplained: Register[] = [];

  constructor(private readonly rules: Rules<Id>, options: VerifyOptions) {
    const { pcrs, quote, quoteSignature, nonce, imaPadded } = options.extra ?? {};
    const [attest, signature] = [quote, quoteSignature].map((file) =>
      file instanceof Uint8Array ? unwrap(file).bytes : undefined
    );
    if (!attest && (signature || nonce !== undefined || options.keys?.length)) {
      throw new InputError("A key, a nonce or a signature belongs to a quote; give that with --quote FILE.");
    }
    this.#given = pcrs instanceof Uint8Array ? readPcrValues(pcrs) : [];
    this.#quote = attest && readQuote(attest);
    this.#hash = this.#quote && signingHash(this.#quote, signature);
    if (attest && !rules.broken("cel/4.2.1.1/quote", !this.#hash, "The file for --quote is not a TPM's quote.")) {
      this.#judgeQuote(this.#quote!, signature, options);
    }
    this.#targets = [...this.#given, ...this.#quote?.selection ?? []];
    const banks = [...new Set(this.#targets.map(({ algorithm }) => algorithm))];
    this.replay = new Replay({ banks, imaPadded: imaPadded === true });
  }

  add(record: CelRecord): void {
    if (this.#targets.length === 0) return void this.replay.add(record);
    // A kernel logs before it extends, and a quote is older than the log that goes with it. Firmware has long ended.
    const runtime = record.content.type !== "pcclient_std";
    if (runtime) this.#tryToMatch();
    const extended = this.replay.add(record);
    if (extended.length === 0) return;
    const register = registerOf(record);
    // The match rested on this register being none of the log's business.
    if (this.#unexplained.some(({ index }) => index === register)) this.#ahead = undefined;
    // Where there is a quote, values that nobody signed attest nothing.
    const covered = (this.#quote?.selection ?? this.#given).some(({ algorithm, index }) =>
      index === register && extended.some((digest) => digest.algorithm === algorithm)
    );
    if (!covered) return void this.#uncovered++;
    this.#covered++;
    if (this.#ahead !== undefined) this.#ahead = runtime ? this.#ahead + 1 : undefined;
  }

  end(): void {
    if (this.#targets.length === 0) {
      if (this.#quote) this.unchecked.push("The replay: the quote selects no PCR.");
      this.aspects.replay = "not compared; give --pcrs or --quote";
      return;
    }
    this.#tryToMatch();
    this.aspects.replay = this.#ahead === undefined ? "differs" : "matches";
    if (this.#ahead === undefined) return this.#reportDifferences();
    if (this.#covered === 0) {
      this.aspects.replay = "not compared";
      this.unchecked.push("The replay: no measured record lies in a register and bank that was given or quoted.");
    }
    const { rules } = this;
    const ahead = `The log runs ahead: its last ${this.#ahead} measured records are not attested.`;
    rules.broken("cel/4.2.1.1/attested", this.#ahead > 0, ahead);
    const elsewhere = `${this.#uncovered} measured records lie in registers or banks that were not compared.`;
    rules.broken("cel/4.2.1.1/attested", this.#uncovered > 0, elsewhere);
    const unexplained = this.#unexplained.map(nameOf).join(", ");
    if (unexplained) this.unchecked.push(`${unexplained}: extended, and this log has no record of that.`);
  }

  /** Given values stand in for the registers that the log has not extended. */
  #tryToMatch(): void {
    const { replay } = this;
    const inLog = ({ algorithm, index }: Register): boolean => replay.has(algorithm, index);
    const differing = this.#given.filter(({ algorithm, index, value }) =>
      !equal(value, replay.value(algorithm, index))
    );
    if (differing.some(inLog)) return;
    if (this.#hash && !this.#quoted((register) => inLog(register) ? undefined : this.#find(register))) return;
    this.#ahead = 0;
    this.#unexplained = differing;
  }

  #find({ algorithm, index }: Register): Uint8Array | undefined {
    return this.#given.find((one) => one.algorithm === algorithm && one.index === index)?.value;
  }

  #quoted(instead: (register: Register) => Uint8Array | undefined): boolean {
    const values = this.#quote!.selection.map((one) => instead(one) ?? this.replay.value(one.algorithm, one.index));
    return equal(hash(this.#hash!, concatAll(values)), this.#quote!.digest);
  }

  #reportDifferences(): void {
    const { rules, replay } = this;
    const differing = this.#given.filter(({ algorithm, index, value }) =>
      replay.has(algorithm, index) && !equal(value, replay.value(algorithm, index))
    );
    for (const register of differing) {
      const [seen, expected] = [replay.value(register.algorithm, register.index), register.value].map(hex);
      const message = `${nameOf(register)} replays to ${seen}, and its value is ${expected}.`;
      rules.broken("cel/4.2.1.1/replay", true, { message, path: nameOf(register), seen, expected });
    }
    if (differing.length > 0) return;
    const { selection } = this.#quote!;
    const absent = selection.filter(({ algorithm, index }) => !replay.has(algorithm, index)).map(nameOf).join(", ");
    const message = `The replay of ${selection.map(nameOf).join(", ")} does not give the quote's digest. ` +
      `${absent && `The log has no record for ${absent}. `}With --pcrs, the register that differs is named.`;
    rules.broken("cel/4.2.1.1/replay", true, message);
  }

  #judgeQuote(quote: Quote, signature: Uint8Array | undefined, options: VerifyOptions): void {
    const { rules, aspects } = this;
    const keys = options.keys?.flatMap((file) => parseKeys(file)) ?? [];
    Object.assign(aspects, { signature: "not checked", freshness: "not checked" });
    if (options.signature !== false && signature && keys.length > 0) {
      const good = keys.some((key) => isSignedBy(quote, signature, key));
      rules.broken("cel/4.2.1.1/quote", !good, "The quote's signature does not verify with the key.");
      aspects.signature = good ? "good" : "bad";
    } else if (options.signature !== false) {
      this.unchecked.push("The quote's signature: give --quote-signature FILE and the attestation key with --key.");
    }
    const { nonce } = options.extra!;
    if (typeof nonce !== "string") return;
    const fresh = nonce.toLowerCase().replace(/^0x|[\s:]/g, "") === hex(quote.nonce);
    rules.broken("cel/4.2.1.1/quote", !fresh, `The quote's nonce is "${hex(quote.nonce)}", not the one given.`);
    aspects.freshness = fresh ? "fresh" : "stale";
  }
}
