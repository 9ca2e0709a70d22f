/** Judges one message of either dialect, or a transcript of them. */
import { fromHex } from "../../common/bytes.ts";
import { isPrivate, type Key, parseKeys, sameKey, unlessRefused } from "../../common/crypto/mod.ts";
import { InputError } from "../../common/errors.ts";
import { isObject, signerOf } from "../../common/jose/mod.ts";
import { Rules } from "../../common/rules.ts";
import { type Artefact, conclude, type Verifier, type VerifyOptions } from "../../common/verifier.ts";
import { validatePath } from "../../common/x509/mod.ts";
import { type Turn, turnsOf } from "../sides.ts";
import { Conversation } from "./conversation.ts";
import { errorOf, open, openContent, type Opened, type Plain } from "./envelope.ts";
import { judgeKeySize, parseChain } from "./judge.ts";
import type { Dialect } from "./model.ts";
import { decodedOf, fieldsOfMessage, type Seen } from "./print.ts";
import { Checks } from "./rules.ts";

const UNREAD = "Encrypted content: give its recipient's private key, or --content-key.";

/** How a TEE's message ends its request. Undefined for any other, and for one that cannot be read. */
function outcomeOf(dialect: Dialect, message: Seen): "success" | "refusal" | undefined {
  if (!message) return undefined;
  if ("name" in message) {
    if (message.name === dialect.information.names[0]) return undefined;
    const { status = dialect.success } = isObject(message.body) ? message.body : {};
    return message.error || status !== dialect.success ? "refusal" : "success";
  }
  if (!message.response || (message.jwe && !message.content)) return undefined;
  return errorOf(dialect, message) ? "refusal" : "success";
}

class Observer {
  readonly unchecked = new Set<string>();
  readonly rules: Rules;
  /** By tid, since the sessions of several TAMs may interleave. */
  readonly #conversations = new Map<string | undefined, Conversation>();
  readonly #keys: Key[];
  readonly #cek?: Uint8Array;

  constructor(private readonly dialect: Dialect, private readonly options: VerifyOptions) {
    const given = options.extra?.contentKey;
    this.rules = new Rules(dialect.catalogue);
    this.#keys = (options.keys ?? []).flatMap((file) => parseKeys(file));
    this.#cek = typeof given === "string" ? unlessRefused(() => fromHex(given)) : undefined;
    if (given !== undefined && !this.#cek) throw new InputError("--content-key takes pairs of hexadecimal digits.");
  }

  see({ bytes, fromTam, judged, path }: Omit<Turn, "fromTam"> & { fromTam?: boolean }): Seen {
    const checks = new Checks(this.dialect);
    const message = open(bytes, checks, this.options.edition);
    const unchecked = !message ? [] : "name" in message ? this.#plain(message, checks) : this.#signed(message, checks);
    if (message) {
      const response = "name" in message ? message.name !== this.dialect.information.names[0] : message.response;
      checks.broken("naming", fromTam === response, `A ${fromTam ? "TAM" : "TEE"} sends no such message.`);
    }
    if (!judged) return message;
    for (const entry of unchecked) {
      if (this.options.signature !== false || entry === UNREAD) this.unchecked.add(entry);
    }
    for (const { requirement, level: _, ...detail } of checks.rules.findings) {
      this.rules.broken(requirement, true, { ...detail, path: [path, detail.path].filter(Boolean).join(".") });
    }
    return message;
  }

  #plain({ name, body, error }: Plain, checks: Checks): string[] {
    const { information, codes } = this.dialect;
    const judgeCode = (code?: string): boolean =>
      checks.broken("error-code", code !== undefined && !Object.values(codes).flat().includes(code));
    if (error) return judgeCode(error), [];
    if (name === information.names[0]) {
      const read = information.readRequest(body, checks);
      return checks.broken("naming", !read && !checks.rules.failed, "The query lacks its taid or spid."), [];
    }
    const aiks = [...this.#keys, ...[...this.#conversations.values()].flatMap(({ aiks }) => [...aiks.values()])];
    const judged = this.options.signature !== false && aiks.length > 0;
    judgeCode(information.readResponse(body, checks, judged ? aiks : undefined)?.error);
    return judged || this.dialect.name !== "otrp" ? [] : ["The signature: give the attestation key with --key."];
  }

  #signed(message: Opened, checks: Checks): string[] {
    // A recording is judged long after it was made, so dates count only where a time is given.
    const conversation = this.#conversations.getOrInsertComputed(
      message.head.tid,
      () => new Conversation({ time: this.options.time }),
    );
    const keys = this.#keys;
    const unchecked: string[] = [];
    if (message.jwe && !openContent(message, checks, keys, this.#cek ?? conversation.request?.cek)) {
      const [recipient] = message.response ? conversation.tamChain : conversation.teeChain;
      const held = keys.some((key) => isPrivate(key) && recipient?.key && sameKey(key, recipient.key));
      if (!checks.broken("encrypted", held)) unchecked.push(UNREAD);
    }
    const judging = this.options.signature === false ? withoutSignatures(checks) : checks;
    const carried = message.response
      ? conversation.judgeResponse(message, judging)
      : conversation.judgeRequest(message, judging);
    if (this.options.signature === false) return unchecked;

    const signer = signerOf(message.jws, keys);
    if (signer && !carried) judgeKeySize(signer, checks);
    // A certificate that a message carries vouches for nothing until it leads to a key that the user gave.
    const own = parseChain(message.chain);
    const chain = message.response
      ? conversation.teeChain
      : own.length > 1 || conversation.tamChain.length === 0
      ? own
      : conversation.tamChain;
    const same = own.length === 0 || own[0] === chain[0];
    const anchored = carried && same && validatePath(chain, { broken: (_, condition) => condition }, { anchors: keys });
    const contradicted = !carried && !signer && keys.some((key) => !isPrivate(key)) && unchecked.length === 0;
    if (checks.broken("signed", contradicted, "None of the given keys has signed it.") || signer || anchored) {
      return unchecked;
    }
    return [...unchecked, "Who signed it: give the signer's key or root with --key."];
  }
}

function withoutSignatures(checks: Checks): Checks {
  const broken: Checks["broken"] = (check, ...rest) => check !== "signed" && checks.broken(check, ...rest);
  return Object.assign(Object.create(checks), { broken });
}

function observe(
  dialect: Dialect,
  { bytes, transcript }: Artefact,
  options: VerifyOptions,
): { observer: Observer; seen: [Uint8Array, Seen][] } {
  const observer = new Observer(dialect, options);
  const turns = transcript
    ? turnsOf(transcript, options.side).filter((turn) => turn.bytes.length > 0)
    : [{ bytes, judged: true, path: "" }];
  if (!turns.some(({ judged }) => judged)) observer.unchecked.add("That side sent no message.");
  const seen = turns.map((turn): [Uint8Array, Seen] => [turn.bytes, observer.see(turn)]);
  const outcomes = seen.filter((_, index) => turns[index].judged).map(([, message]) => outcomeOf(dialect, message));
  const teeJudged = outcomes.includes("refusal") || (!!transcript && options.side === "both");
  if (teeJudged && !outcomes.includes("success")) {
    observer.unchecked.add("The TEE is not seen to carry out any request.");
  }
  return { observer, seen };
}

export function verifierFor(dialect: Dialect): Verifier {
  const editions = [...dialect.versions.keys()];
  return {
    kind: dialect.name,
    catalogue: dialect.catalogue,
    editions,
    verify(artefact, options) {
      const { observer, seen } = observe(dialect, artefact, options);
      const shown = seen.map(([, message]) => message && "edition" in message ? message.edition : undefined).findLast(
        Boolean,
      );
      const decoded = seen.map(([, message]) => decodedOf(message));
      return conclude(observer.rules, {
        kind: dialect.name,
        edition: shown ?? options.edition ?? editions[0],
        unchecked: [...observer.unchecked],
        decoded: artefact.transcript ? decoded : decoded[0],
      });
    },
    inspect: (artefact, options) =>
      observe(dialect, artefact, options).seen.flatMap((pair) => fieldsOfMessage(dialect, ...pair)),
  };
}
