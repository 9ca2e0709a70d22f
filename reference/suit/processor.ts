/** A SUIT manifest processor with its store of components. */
import type { Key } from "../common/crypto/mod.ts";
import { Rules } from "../common/rules.ts";
import { type ComponentId, componentName, type Envelope, isSigned, type Phase, readEnvelope } from "./envelope.ts";
import { Machine, type Platform, SuitFailure } from "./machine.ts";
import { type SuitEdition, type SuitId, suitRequirements } from "./requirements.ts";

const MAX_DEPENDENCY_DEPTH = 4;
/** Components that the store remembers, deleted ones included. */
const MAX_STORED_COMPONENTS = 4096;

const UPDATE: readonly Phase[] = ["resolve", "fetch", "install", "validate"];

/** What a processor breaks by going on with an envelope that breaks the rule. */
const REFUSALS: Readonly<Record<string, SuitId>> = {
  "suit/envelope/digest": "suit/processing/digest",
  "suit/envelope/severable": "suit/processing/digest",
  "suit/envelope/signed": "suit/processing/authenticate",
  "suit/manifest/version": "suit/processing/version",
};

export interface ProcessorOptions extends Platform {
  /** The keys of the trusted signers. */
  signers: readonly Key[];
  edition?: SuitEdition;
}

export interface Component {
  id: ComponentId;
  image: Uint8Array;
  sequence: bigint;
}

interface Store {
  images: Map<string, Uint8Array>;
  /** The last manifest of each component. It outlasts a deletion, so that an old one cannot come back. */
  manifests: Map<string, Envelope>;
}

type ProcessorRules = Pick<Rules<SuitId>, "broken" | "waived">;

export class SuitProcessor {
  #store: Store = { images: new Map(), manifests: new Map() };

  constructor(
    private readonly options: ProcessorOptions,
    private readonly rules: ProcessorRules = new Rules(suitRequirements),
  ) {}

  get installed(): Component[] {
    return [...this.#store.images].map(([name, image]) => {
      const { components, sequence } = this.#store.manifests.get(name)!;
      return { id: components.find((id) => componentName(id) === name)!, image, sequence };
    });
  }

  /** Uninstalls the manifests with these ids, then carries out the envelopes: all of it, or none and a failure. */
  apply(envelopes: readonly Uint8Array[], unneeded: readonly ComponentId[] = []): SuitFailure | undefined {
    const draft = { images: new Map(this.#store.images), manifests: new Map(this.#store.manifests) };
    try {
      for (const id of unneeded) this.#uninstall(componentName(id), draft);
      for (const bytes of envelopes) this.#install(bytes, draft, 0);
      this.#store = draft;
      return undefined;
    } catch (error) {
      if (!(error instanceof SuitFailure)) throw error;
      if (this.rules.waived("suit/processing/atomic")) this.#store = draft;
      return error;
    }
  }

  #install(bytes: Uint8Array, store: Store, depth: number): void {
    if (depth > MAX_DEPENDENCY_DEPTH) throw new SuitFailure("The dependencies go too deep.");
    const envelope = this.#authenticate(bytes);
    for (const name of envelope.components.map(componentName)) {
      const older = envelope.sequence < (store.manifests.get(name)?.sequence ?? 0n);
      this.#refuse("suit/processing/sequence", older, "The sequence number is below the installed one.");
      store.manifests.set(name, envelope);
    }
    if (store.manifests.size > MAX_STORED_COMPONENTS) throw new SuitFailure("The store is full.");
    if (!UPDATE.some((phase) => envelope.phases[phase])) throw new SuitFailure("The manifest installs nothing.");
    this.#machine(envelope, store, depth).run(UPDATE);
  }

  #uninstall(name: string, store: Store): void {
    const envelope = store.manifests.values().find(({ id }) => id && componentName(id) === name);
    if (envelope) this.#machine(envelope, store, 0).run(["uninstall"]);
  }

  #authenticate(bytes: Uint8Array): Envelope {
    const found = new Rules(suitRequirements);
    const envelope = readEnvelope(bytes, found, this.options.edition);
    for (const { requirement, message } of found.findings) {
      if (!REFUSALS[requirement]) throw new SuitFailure(message);
      this.#refuse(REFUSALS[requirement], true, message);
    }
    if (!envelope || envelope.unchecked.length > 0) throw new SuitFailure("The envelope cannot be checked.");
    this.#refuse("suit/processing/authenticate", !isSigned(envelope, this.options.signers), "No trusted signer.");
    return envelope;
  }

  #machine(envelope: Envelope, store: Store, depth: number): Machine {
    return new Machine(envelope, {
      rules: this.rules,
      platform: this.options,
      images: store.images,
      processDependency: (bytes) => this.#install(bytes, store, depth + 1),
      manifestOf: (bytes) => readEnvelope(bytes, new Rules(suitRequirements), envelope.edition)?.manifest,
    });
  }

  #refuse(id: SuitId, broken: boolean, message: string): void {
    if (this.rules.broken(id, broken, message)) throw new SuitFailure(message, false, id);
  }
}

/** Whether any device must refuse the envelope, because a payload inside it fails the manifest's own check. */
export function hasWrongPayload(envelope: Envelope): boolean {
  const space = { rules: new Rules(suitRequirements), platform: {}, images: new Map() };
  try {
    new Machine(envelope, { ...space, processDependency: () => {}, manifestOf: () => undefined }).run(UPDATE);
    return false;
  } catch (error) {
    if (error instanceof SuitFailure) return error.requirement === "suit/processing/image";
    throw error;
  }
}
