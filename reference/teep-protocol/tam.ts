/** The reference TAM (6.1). */
import { equal, hex } from "../common/bytes.ts";
import type { AsymmetricKey, Key } from "../common/crypto/mod.ts";
import type { Environment } from "../common/endpoint.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { verifyEat } from "../eat/mod.ts";
import { componentName, type Envelope, isSigned } from "../suit/envelope.ts";
import { judgeEnvelope } from "../suit/judge.ts";
import { suitRequirements } from "../suit/requirements.ts";
import type { TamEndpoint } from "../tee/http.ts";
import { Outstanding } from "../tee/outstanding.ts";
import { ERRORS } from "./editions.ts";
import { isFromTam } from "./judge.ts";
import { type ComponentInfo, FRESHNESS, ITEMS, type Message, reportNonces } from "./messages.ts";
import type { Edition, TeepId } from "./requirements.ts";
import { seal, suiteOfKey, validate } from "./wrapper.ts";

/** A component that the TAM manages. */
export interface Offering {
  /** The envelope that installs it. */
  install: Uint8Array;
  /** The envelope that deletes it, for an agent that no longer needs it. */
  remove?: Uint8Array;
  /** It goes only to agents that request it. */
  onRequest?: boolean;
}

export interface TamOptions {
  edition: Edition;
  /** One for each cipher suite. The first signs until the agent's suite is known. */
  keys: readonly AsymmetricKey[];
  agentKeys: readonly Key[];
  /** The keys of the authorised signers of components. */
  signers: readonly Key[];
  offerings: readonly Offering[];
  /** Asks for evidence, which the agent signs with its own key. */
  attest?: boolean;
  /** The symmetric keys with which agents may encrypt it. */
  evidenceKeys?: readonly Key[];
  /** The DER OCSP response to staple. */
  ocsp?(): Uint8Array;
}

/** A message and the key that is to sign it. */
export interface Outgoing {
  message: Message;
  key: AsymmetricKey;
}

interface Pending {
  type: Message["type"];
  /** Follows an Update or a change of suite, so that neither can go round for ever. */
  after?: "update" | "retry";
}

export class Tam implements TamEndpoint {
  /** By token, or by challenge. */
  readonly #pending: Outstanding<Pending>;
  readonly #offerings: (Offering & { envelope: Envelope })[];

  /** Throws an `InputError` for an envelope that it must not relay. */
  constructor(private readonly environment: Environment<TeepId>, private readonly options: TamOptions) {
    this.#pending = new Outstanding(environment.clock);
    this.#offerings = options.offerings.map((offering) => {
      if (offering.remove) this.#vet(offering.remove);
      return { ...offering, envelope: this.#vet(offering.install) };
    });
  }

  connect(): Uint8Array {
    return this.#seal(this.open());
  }

  process(bytes: Uint8Array): Uint8Array | undefined {
    const next = this.decide(bytes);
    return next && this.#seal(next);
  }

  /** As `connect`, before the message is encoded and signed. */
  open(key: AsymmetricKey = this.options.keys[0], after?: Pending["after"]): Outgoing {
    const { attest, keys, ocsp } = this.options;
    const value = this.#remember({ type: "QueryRequest", after });
    const message: Message = {
      type: "QueryRequest",
      ...attest ? { challenge: value, freshness: [FRESHNESS.nonce] } : { token: value },
      suites: keys.map(suiteOfKey),
      versions: [0],
      ocsp: ocsp?.(),
      items: ITEMS.components | (attest ? ITEMS.attestation : 0),
    };
    return { message, key };
  }

  /** As `process`, before the message is encoded and signed. */
  decide(bytes: Uint8Array): Outgoing | undefined {
    const { rules } = this.environment;
    const { agentKeys, edition, keys } = this.options;
    const { message, signer = agentKeys[0], fault } = validate(bytes, agentKeys, edition, rules);
    const key = keys.find((own) => suiteOfKey(own) === suiteOfKey(signer));
    if (!message || fault || isFromTam(message.type) || !key) return undefined;
    const { type, token, code, suites } = message;
    // An agent that cannot verify the request cannot trust its token either.
    if (code === ERRORS.suite && key !== keys[0] && suites?.includes(suiteOfKey(key))) {
      return this.#take(token)?.after === "retry" ? undefined : this.open(key, "retry");
    }
    const foreign = reportNonces(message).some((nonce) => !token || !equal(nonce, token));
    if (type !== "QueryResponse" && rules.broken("teep-protocol/6.1/report-nonce", foreign)) return undefined;

    const pending = type === "QueryResponse" && this.options.attest
      ? this.#appraise(message, signer)
      : this.#take(token);
    if (type === "Success" && pending?.type === "Update") return this.open(key, "update");
    if (type !== "QueryResponse" || pending?.type !== "QueryRequest" || pending.after === "update") return undefined;
    const manifests = this.#manifestsFor(message);
    if (manifests.length === 0) return undefined;
    return { message: { type: "Update", token: this.#remember({ type: "Update" }), manifests }, key };
  }

  #remember(pending: Pending): Uint8Array {
    const value = this.environment.random.bytes(16);
    this.#pending.set(hex(value), pending);
    return value;
  }

  #take(value: Uint8Array | undefined): Pending | undefined {
    const { rules } = this.environment;
    const name = value ? hex(value) : "";
    const pending = this.#pending.get(name);
    if (!rules.waived("teep-protocol/6.1/expire-token")) this.#pending.delete(name);
    return rules.broken("teep-protocol/6.1/match-token", !pending) ? undefined : pending ?? { type: "QueryRequest" };
  }

  #appraise({ evidence }: Message, key: Key): Pending | undefined {
    if (this.environment.rules.waived("teep-protocol/6.1/appraise")) return { type: "QueryRequest" };
    const result = evidence &&
      verifyEat(evidence, { key: [key, ...this.options.evidenceKeys ?? []], time: this.environment.clock.now() });
    const nonce = result?.verdict === "pass" ? result.claims.eat_nonce : undefined;
    return nonce instanceof Uint8Array ? this.#take(nonce) : undefined;
  }

  #manifestsFor({ installed = [], requested = [], unneeded = [] }: Message): Uint8Array[] {
    return this.#offerings.flatMap(({ install, remove, onRequest, envelope }) => {
      const names = [...envelope.components, ...envelope.id ? [envelope.id] : []].map(componentName);
      const isIt = ({ id }: ComponentInfo): boolean => names.includes(componentName(id));
      if (unneeded.some((id) => isIt({ id }))) return remove ? [remove] : [];
      const present = installed.find(isIt);
      return (present ? isOutdated(present, envelope) : !onRequest || requested.some(isIt)) ? [install] : [];
    });
  }

  #vet(bytes: Uint8Array): Envelope {
    const found = new Rules(suitRequirements);
    const envelope = judgeEnvelope(bytes, found);
    if (envelope && !found.failed && isSigned(envelope, this.options.signers)) return envelope;
    throw new InputError(
      `The TAM cannot offer an envelope: ${found.findings[0]?.message ?? "no authorised key signed it."}`,
    );
  }

  #seal({ message, key }: Outgoing): Uint8Array {
    return seal(message, key, this.options.edition);
  }
}

function isOutdated({ sequence, digest }: ComponentInfo, envelope: Envelope): boolean {
  if (sequence !== undefined) return sequence < envelope.sequence;
  const wanted = envelope.shared.find(({ parameters }) => parameters?.digest)?.parameters?.digest;
  return !!digest && !!wanted && digest.algorithm === wanted.algorithm && !equal(digest.value, wanted.value);
}
