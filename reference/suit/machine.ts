/** SUIT's abstract machine: it runs the commands of one manifest against the images of its components. */
import { equal } from "../common/bytes.ts";
import type { Rules } from "../common/rules.ts";
import { type Command, matches, type Parameters } from "./commands.ts";
import { componentName, type Envelope, type Phase } from "./envelope.ts";
import type { SuitId } from "./requirements.ts";

/** Commands that one manifest may run, which bounds nested sequences over many components. */
const MAX_STEPS = 10_000;
/** Bytes that one manifest may have hashed. */
const MAX_HASHED_BYTES: number = 1024 * 1024 * 1024;

/** Why a manifest was not carried out. Only a failed condition lets "try each" go on to its next branch. */
export class SuitFailure extends Error {
  constructor(message: string, readonly condition: boolean = false, readonly requirement?: SuitId) {
    super(message);
  }
}

/** What the machine needs of a device. An identifier that is absent matches any. */
export interface Platform {
  vendor?: Uint8Array;
  class?: Uint8Array;
  device?: Uint8Array;
  /** Gives what a URI outside the envelope names. */
  fetch?(uri: string): Uint8Array | undefined;
}

export interface Workspace {
  rules: Pick<Rules<SuitId>, "broken">;
  platform: Platform;
  /** By component name. The machine changes it. */
  images: Map<string, Uint8Array>;
  /** Authenticates and installs a dependency's envelope. */
  processDependency(envelope: Uint8Array): void;
  /** The manifest of a dependency's envelope, as its digest covers it. */
  manifestOf(envelope: Uint8Array): Uint8Array | undefined;
}

/** A component or a dependency. */
interface Target {
  name: string;
  parameters: Parameters;
  dependency?: boolean;
  fetched?: Uint8Array;
  processed?: boolean;
}

export class Machine {
  readonly #components: Target[];
  readonly #dependencies: Target[];
  #steps = 0;
  #hashed = 0;

  constructor(private readonly envelope: Envelope, private readonly space: Workspace) {
    this.#components = envelope.components.map((id) => ({ name: componentName(id), parameters: {} }));
    this.#dependencies = envelope.dependencies.map((digest, index) => (
      { name: `dependency ${index}`, parameters: { digest }, dependency: true }
    ));
  }

  /** Runs each phase that the manifest has, after the shared sequence. Throws a `SuitFailure`. */
  run(phases: readonly Phase[]): void {
    for (const phase of phases) {
      const commands = this.envelope.phases[phase];
      if (commands === "severed") throw new SuitFailure(`The ${phase} sequence has been severed.`);
      // Nothing is left to validate of a component that has been unlinked.
      const gone = phase === "validate" && !this.#components.some(({ name }) => this.space.images.has(name));
      if (!commands || gone) continue;
      for (const sequence of [this.envelope.shared, commands]) this.#sequence(sequence, this.#components.slice(0, 1));
    }
  }

  #sequence(commands: readonly Command[], selected: Target[]): void {
    for (const command of commands) {
      const { name, indexes } = command;
      if (!indexes) {
        if (selected.length === 0) throw new SuitFailure("A command has no component to act on.");
        selected.forEach((target) => this.#step(command, target));
        continue;
      }
      const all = name === "set component" ? this.#components : this.#dependencies;
      this.#count(indexes === true ? 1 : indexes.length);
      selected = indexes === true ? all : indexes.map((index) => all[index] ?? fail("Dependencies are not supported."));
    }
  }

  #count(steps: number): void {
    if ((this.#steps += steps) > MAX_STEPS) fail(`The manifest runs more than ${MAX_STEPS} commands.`);
  }

  #step({ name, code, parameters: given, branches = [] }: Command, target: Target): void {
    this.#count(1);
    const { images, platform } = this.space;
    const { parameters } = target;
    const differs = (own?: Uint8Array, wanted?: Uint8Array): boolean => !!own && !(wanted && equal(own, wanted));
    switch (name) {
      case "check vendor":
        return this.#check("suit/processing/vendor", differs(platform.vendor, parameters.vendor), "Wrong vendor.");
      case "check class":
        return this.#check("suit/processing/class", differs(platform.class, parameters.class), "Wrong class.");
      case "check image":
        return this.#checkImage(target);
      case "check device":
        return void (differs(platform.device, parameters.device) && fail("Wrong device.", true));
      case "check slot":
        return void (parameters.slot !== 0 && fail("The component has only slot 0.", true));
      case "abort":
        return fail("The manifest aborts.", true);
      case "set parameters":
        return void (target.parameters = { ...given, ...parameters });
      case "override parameters":
        return void (target.parameters = { ...parameters, ...given });
      case "fetch":
        return this.#store(target, this.#fetch(parameters.uri));
      case "copy":
        return this.#store(target, images.get(this.#components[parameters.source ?? -1]?.name));
      case "write":
        return this.#store(target, parameters.content instanceof Uint8Array ? parameters.content : undefined);
      case "unlink":
        return void images.delete(target.name);
      case "run":
        return void (images.has(target.name) || fail("There is no image to run."));
      case "run sequence":
        return this.#sequence(branches[0], [target]);
      case "try each":
        return void (branches.some((branch) => this.#attempt(branch, target)) || fail("No alternative holds.", true));
      case "process dependency":
        return this.#processDependency(target);
      default:
        return this.#check("suit/processing/unknown", true, `The command ${code.value} is not supported.`, false);
    }
  }

  #check(id: SuitId, broken: boolean, message: string, condition: boolean = true): void {
    if (this.space.rules.broken(id, broken, message)) throw new SuitFailure(message, condition, id);
  }

  #checkImage({ name, dependency, fetched, parameters: { digest, size } }: Target): void {
    const image = dependency ? fetched && this.space.manifestOf(fetched) : this.space.images.get(name);
    if (!image || !digest) fail("There is no image, or no digest to check it by.", true);
    if ((this.#hashed += image.length) > MAX_HASHED_BYTES) fail("The manifest checks too many bytes.");
    const same = matches(digest, image) ?? fail(`The hash algorithm ${digest.algorithm} is not supported.`);
    const wrong = !same || (size !== undefined && size !== image.length);
    this.#check("suit/processing/image", wrong, "The image does not match its digest and size.");
  }

  #fetch(uri: string = ""): Uint8Array | undefined {
    return uri.startsWith("#") ? this.envelope.payloads.get(uri) : this.space.platform.fetch?.(uri);
  }

  #store(target: Target, content: Uint8Array | undefined): void {
    if (!content) fail("The content to store cannot be had.");
    if (target.dependency) target.fetched = content;
    else this.space.images.set(target.name, content);
  }

  #attempt(branch: readonly Command[], target: Target): boolean {
    try {
      this.#sequence(branch, [target]);
      return true;
    } catch (error) {
      if (error instanceof SuitFailure && error.condition) return false;
      throw error;
    }
  }

  #processDependency(target: Target): void {
    if (!target.fetched) fail("The dependency has not been fetched.");
    if (target.processed) return;
    this.#checkImage(target);
    target.processed = true;
    this.space.processDependency(target.fetched);
  }
}

function fail(message: string, condition?: boolean): never {
  throw new SuitFailure(message, condition);
}
