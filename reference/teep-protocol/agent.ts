/** The reference TEEP agent (6.2). */
import { encodeCbor, mapOf, type Value } from "../common/cbor/mod.ts";
import { encrypt0, sign1 } from "../common/cose/mod.ts";
import { type AsymmetricKey, type Key, sha256, type SymmetricKey, toSpki } from "../common/crypto/mod.ts";
import { type Environment, SIMULATOR_NAME } from "../common/endpoint.ts";
import { type Certificate, ocspStatus, parseOcsp } from "../common/x509/mod.ts";
import { digestOf } from "../suit/commands.ts";
import { type ComponentId, componentName } from "../suit/envelope.ts";
import { type ProcessorOptions, SuitProcessor } from "../suit/processor.ts";
import { ERRORS, manifestError, suitEditionOf } from "./editions.ts";
import { asksFor, isFromTam } from "./judge.ts";
import { FRESHNESS, type Message } from "./messages.ts";
import type { Edition, TeepId } from "./requirements.ts";
import { seal, suiteOfKey, validate } from "./wrapper.ts";

/** The cipher of both suites of section 7. */
const AES_CCM_16_64_128 = 10;
export interface AgentOptions {
  edition: Edition;
  /** Signs messages and evidence. Its type decides the cipher suite. */
  key: AsymmetricKey;
  tamKeys: readonly Key[];
  /** A key of 16 bytes that it shares with the verifier of its evidence, which it then encrypts. */
  evidenceKey?: SymmetricKey;
  /** The TAM's certificate and its issuer's, against which stapled OCSP responses are checked. */
  tamChain?: readonly Certificate[];
  suit: ProcessorOptions;
}

/** An EAT that names the holder of `key`, with the nonce or else the time as its proof of freshness. */
export function makeEvidence(
  key: AsymmetricKey,
  time: number,
  nonce?: Uint8Array,
  more: [label: number, value: Value][] = [],
): Uint8Array {
  const ueid = Uint8Array.of(1, ...sha256(toSpki(key)));
  const claims = mapOf([6, Math.floor(time / 1000)], [10, nonce], [256, ueid], [270, SIMULATOR_NAME], ...more);
  return encodeCbor(sign1(encodeCbor(claims), key));
}

export class Agent {
  readonly processor: SuitProcessor;
  readonly #requested = new Map<string, ComponentId>();
  readonly #unneeded = new Set<string>();

  constructor(private readonly environment: Environment<TeepId>, private readonly options: AgentOptions) {
    this.processor = new SuitProcessor({ edition: suitEditionOf(options.edition), ...options.suit }, environment.rules);
  }

  /** An application needs a component. True where the broker should now contact the TAM. */
  requestTa(id: ComponentId): boolean {
    this.#unneeded.delete(componentName(id));
    this.#requested.set(componentName(id), id);
    return !this.#has(id);
  }

  /** No application needs the component any more. True where the broker should now contact the TAM. */
  unrequestTa(id: ComponentId): boolean {
    this.#requested.delete(componentName(id));
    if (this.#has(id)) this.#unneeded.add(componentName(id));
    return this.#has(id);
  }

  /** The signed reply to a TAM's message, or undefined where that is dropped. */
  process(bytes: Uint8Array): Uint8Array | undefined {
    const reply = this.decide(bytes);
    return reply && seal(reply, this.options.key, this.options.edition);
  }

  /** As `process`, before the reply is encoded and signed. */
  decide(bytes: Uint8Array): Message | undefined {
    const { edition, key, tamKeys } = this.options;
    const keys = tamKeys.filter((trusted) => suiteOfKey(trusted) === suiteOfKey(key));
    const { message, fault, foreignSuite } = validate(bytes, keys, edition, this.environment.rules);
    if (foreignSuite) return { type: "Error", code: ERRORS.suite, suites: [suiteOfKey(key)] };
    if (!message || !isFromTam(message.type) || fault) return undefined;
    return { token: message.token, ...message.type === "Update" ? this.#update(message) : this.#query(message) };
  }

  #query(request: Message): Message {
    const { rules } = this.environment;
    const { key, edition } = this.options;
    const suite = suiteOfKey(key);
    const { versions = [0], suites = [suite], freshness = [FRESHNESS.nonce], challenge } = request;
    const attests = asksFor(request, "attestation");
    const mechanisms: number[] = [FRESHNESS.nonce, FRESHNESS.timestamp];
    const error = (code: number, more: Partial<Message>): Message => ({ type: "Error", code, ...more });

    if (rules.broken("teep-protocol/4.6/versions", !versions.includes(0))) {
      return error(ERRORS.version, { versions: [0] });
    }
    if (rules.broken("teep-protocol/4.6/suites", !suites.includes(suite))) {
      return error(ERRORS.suite, { suites: [suite] });
    }
    if (attests && !freshness.some((mechanism) => mechanisms.includes(mechanism))) {
      const code = edition === "draft-06" ? ERRORS.permanent : ERRORS.freshness;
      return error(code, { freshness: mechanisms, text: "No common freshness mechanism." });
    }
    if (challenge && challenge.length > 64) {
      return error(ERRORS.permanent, { text: "An EAT's nonce has 64 bytes at most." });
    }
    if (rules.broken("teep-protocol/9/ocsp", this.#isRevoked(request.ocsp))) {
      return error(ERRORS.certificate, { text: "The TAM's certificate is revoked." });
    }
    const installed = this.processor.installed;
    const stillWanted = (id: ComponentId): boolean => !this.#has(id) || rules.waived("teep-protocol/6.2/request-ta");
    const requested = [...this.#requested.values()].filter(stillWanted).map((id) => ({ id }));
    const unneeded = installed.map(({ id }) => id).filter((id) => this.#unneeded.has(componentName(id)));
    return {
      type: "QueryResponse",
      suite,
      version: 0,
      evidence: attests ? this.#evidence(challenge) : undefined,
      installed: asksFor(request, "components") && installed.length > 0
        ? installed.map(({ id, sequence, image }) => ({ id, sequence, digest: digestOf(image) }))
        : undefined,
      ...requested.length > 0 && { requested },
      ...unneeded.length > 0 && { unneeded },
    };
  }

  #evidence(challenge: Uint8Array | undefined): Uint8Array {
    const { environment: { clock, random, rules }, options: { key, evidenceKey } } = this;
    const signed = makeEvidence(
      key,
      clock.now(),
      challenge,
      this.options.edition === "draft-06" ? [] : this.#description(),
    );
    if (!evidenceKey || rules.waived("teep-protocol/9/encrypted-evidence")) return signed;
    return encodeCbor(encrypt0(signed, evidenceKey, { alg: AES_CCM_16_64_128, random }));
  }

  /** oemid, hwmodel and hwversion, as the later editions suggest. It has no manifest of its own to name. */
  #description(): [number, Value][] {
    const { vendor, class: model } = this.options.suit;
    return vendor?.length === 16 && model?.length === 16 ? [[258, vendor], [259, model], [260, ["1"]]] : [];
  }

  #update({ manifests = [], unneeded, token }: Message): Message {
    const failure = this.processor.apply(manifests, unneeded);
    const reports = token && [mapOf([2, token], [3, []], [4, !failure])];
    if (!failure) return { type: "Success", reports };
    // The text may quote the manifest, so it is cut to the limit by characters that take one byte.
    const text = failure.message.replace(/[^ -~]/g, "?").slice(0, 128);
    return { type: "Error", code: manifestError(this.options.edition), text, reports };
  }

  #has(id: ComponentId): boolean {
    return this.processor.installed.some((component) => componentName(component.id) === componentName(id));
  }

  #isRevoked(stapled: Uint8Array | undefined): boolean {
    const [certificate, issuer] = this.options.tamChain ?? [];
    const response = stapled && parseOcsp(stapled);
    return !!response && !!issuer && ocspStatus([response], certificate, issuer).status === "revoked";
  }
}
