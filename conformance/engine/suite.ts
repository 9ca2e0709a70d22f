/** What a suite and its tests are made of. docs/adding-a-specification.md shows how they fit together. */
import type { ZodObject } from "zod";
import type { Catalogue } from "../../reference/common/catalogue.ts";
import type { Clock } from "../../reference/common/clock.ts";
import type { Environment } from "../../reference/common/endpoint.ts";
import type { Random } from "../../reference/common/random.ts";
import type { Rules } from "../../reference/common/rules.ts";
import type { Annotation, TranscriptEntry } from "../../reference/common/transcript.ts";
import type { Evidence } from "../../reports/model.ts";
import type { Framer } from "../../transports/framed.ts";
import type { Link, LinkKind } from "../../transports/link.ts";
import type { OpenOptions } from "../../transports/options.ts";
import type { Expect } from "./expect.ts";
import type { Fault } from "./faults.ts";
import type { HookArguments, HookCall, HookResult } from "./hooks.ts";
import type { Wire } from "./wire.ts";

/** The types that one suite works with. */
export interface Shape {
  /** The ids of its catalogue. */
  id: string;
  /** The profile's settings, once parsed. */
  settings: object;
  /** What `identify` learns for the tests. */
  facts: unknown;
  /** What `tools` adds to each test's context: the driver, under the name of the role. */
  tools: object;
  /** What a tampering fault hands to `simulate`. */
  tamper: unknown;
}

/** All that a test holds of the device, before the suite's own tools. Its functions can be destructured. */
export interface Session<S extends Shape = Shape> {
  /** The main link. It connects when first used. */
  wire: Wire;
  /** A link that the suite names. The test is skipped where the profile does not give it. */
  link(name: string): Wire;
  /** A further connection to the main target, closed after the test. Not applicable on a terminal or a bus. */
  connect(): Wire;
  /**
   * Makes a client begin afresh on `wire`. With arguments or input it needs the `run` or `start` hook, and the test is
   * skipped without. `ended` gives the outcome of the `run` hook, and is undefined without that hook.
   */
  start(args?: HookArguments, input?: Uint8Array): Promise<{ ended?: Promise<HookResult> }>;
  /** Runs a hook. The test is skipped where it is not set, and inconclusive where it fails. */
  hook(name: string, args?: HookArguments, input?: Uint8Array): Promise<Uint8Array>;
  /** As `hook`, where failure is an answer. */
  tryHook(name: string, args?: HookArguments, input?: Uint8Array): Promise<HookResult>;
  hasHook(name: string): boolean;

  expect: Expect<S["id"]>;
  /** For judges that the verifier shares. A rule broken outside `covers` is reported once, at the end of the run. */
  rules: Rules<S["id"]>;
  settings: S["settings"];
  edition: string;
  /** Milliseconds that an answer may take. */
  timeout: number;
  clock: Clock;
  /** For choices. The seed repeats them. */
  random: Random;
  /** For keys and nonces. The seed repeats them only in a simulation. */
  entropy: Random;

  /** Ends the test for want of something that the user can supply; the reason says what. */
  skip(reason: string): never;
  /** Ends the test because the device lacks an optional feature; the reason says which. */
  notApplicable(reason: string): never;
  /** Ends the test because a precondition is not met. A failure that was already found stands. */
  inconclusive(reason: string): never;
  /** Begins the test's time afresh with this much more, and allows this many more messages, for one long exchange. */
  prolong(more: { ms: number; messages: number }): void;
  note(text: string): void;
  /** Undoes a change after the test, however it ends; the last deferred runs first. */
  defer(action: () => unknown): void;
  /** Keeps a value out of the report, wherever it turns up. */
  secret(value: Uint8Array | string): void;
}

export type Context<S extends Shape> = Session<S> & S["tools"] & { facts: S["facts"] };

/** What is known of a device before its tests run. */
export interface Known<S extends Shape> {
  facts: S["facts"];
  settings: S["settings"];
  edition: string;
}

export interface TestBody<S extends Shape> {
  /** Exactly the requirements that the test expects on. */
  covers: readonly S["id"][];
  /** True, or the reason for which the test is not applicable. */
  applies?(known: Known<S>): true | string;
  /** It erases, locks or uses up something, so it runs only when asked for, and after all others. */
  destructive?: boolean;
  /** It is skipped unless the profile sets these hooks and links. */
  hooks?: readonly string[];
  links?: readonly string[];
  /** Milliseconds for the whole test, where the default is too short. */
  limit?: number;
  run(context: Context<S>): Promise<void> | void;
}

export interface Test<S extends Shape = Shape> extends TestBody<S> {
  /** `topic/slug`; the suite's name before it makes the id. */
  name: string;
  title: string;
}

export type DeclareTest<S extends Shape> = (name: `${string}/${string}`, title: string, body: TestBody<S>) => Test<S>;

/** The `test` function of one suite. */
export function tester<S extends Shape>(): DeclareTest<S> {
  return (name, title, body) => ({ name, title, ...body });
}

export interface Identification<S extends Shape> {
  /** What the device says of itself, for the report. The first entry names the device unless the profile does. */
  identity: Record<string, string>;
  facts: S["facts"];
  /** The edition that its bytes show, if they show one. */
  edition?: string;
  /** Needed only where no value of `identity` holds the simulator's name. */
  simulator?: boolean;
  /** Optional features that it has, by the names that a certification plan can require. */
  features?: readonly string[];
  /** Claims of the profile that it contradicts, a sentence each. */
  contradictions?: readonly string[];
  /** Settings that it has shown, for `assay init` to write. */
  settings?: Record<string, unknown>;
}

export interface SimulatorOptions<S extends Shape> extends Environment<S["id"]> {
  edition: string;
  variant: string;
  tamper?: S["tamper"];
  /** Connects to an address that a test has given the device. */
  dial(uri: string): Promise<Link>;
}

/** Why `serve` is called. */
export interface Visit extends HookCall {
  /** The name of the link; "" for the main one. */
  link: string;
}

/** One simulated device, whose state outlasts its connections. */
export interface Simulator {
  /**
   * A server answers on `link` until it closes. A client does its work once, as `visit` asks, and gives false where it
   * gave up, or its output. The caller closes the link afterwards.
   */
  serve(link: Link, visit: Visit): Promise<void | boolean | HookResult>;
  /** The profile settings that test this device. File settings are given as their bytes. */
  settings?: Record<string, unknown>;
  /** What a vendor's commands would do. Each gives its output, or false where it fails. */
  hooks?: Record<string, (call: HookCall) => void | boolean | Uint8Array | Promise<void | boolean | Uint8Array>>;
  /** The kind of link in process, where this variant departs from the suite's. */
  link?: LinkKind;
  /** Cancels its timers. */
  stop?(): void;
}

export interface NamedLink {
  about: string;
  /** The suite's own kind when absent. */
  kind?: LinkKind;
  /** The device connects to Assay on this link; the wire's `uri` is the address to give it. */
  listen?: boolean;
}

export interface SuiteDefinition<S extends Shape> {
  /** `family.role`, as CLI.md has it. */
  name: string;
  title: string;
  /** The role in the catalogue that this suite tests. */
  role: string;
  device: "server" | "client";
  /** The kind of link that a simulation in process uses. */
  link: LinkKind;
  /** The URI schemes that it runs over, the most usual first. */
  transports: readonly string[];
  /** With the borrowed rules that it checks. */
  catalogue: Catalogue<S["id"]>;
  /** The first is assumed where neither the device nor the profile shows one. */
  editions: readonly string[];
  evidence: Evidence;
  /** Each key has a default or is optional, and has a description. */
  settings: ZodObject & { _output: S["settings"] };
  /** What each hook must do. `reset`, and for a client `run` and `start`, need no entry. */
  hooks?: Readonly<Record<string, string>>;
  links?: Readonly<Record<string, NamedLink>>;
  /** Milliseconds that an answer may take unless the profile says otherwise. */
  timeout?: number;
  /** TLS material and the shape of polled I2C replies, for opening and for listening. */
  linkOptions?(settings: S["settings"]): Pick<OpenOptions, "tls" | "i2c">;

  /**
   * The first valid exchange. It calls `inconclusive` unless the peer plainly speaks the protocol in this role, and is
   * otherwise as lenient as it can be. `chosen` is the edition that the user set.
   */
  identify(session: Session<S>, chosen: string | undefined): Promise<Identification<S>>;
  /** Makes each test's driver. */
  tools(session: Session<S>, facts: S["facts"]): S["tools"] | Promise<S["tools"]>;
  /** Brings a server back in step after a test that did not pass, and throws if it cannot. `identify` when absent. */
  recover?(context: Context<S>): Promise<void>;
  /** Makes a decoder for the messages of one test, which it is given in order. */
  annotator(known: Omit<Known<S>, "facts">): (entry: TranscriptEntry) => Annotation;
  tests: readonly Test<S>[];
  /**
   * For `assay proxy`: the kind that judges this protocol's transcripts, where messages end on a stream, and which end
   * that kind takes for the device (the server when absent).
   */
  traffic?: { kind: string; framer?(settings: S["settings"]): Framer; deviceIs?: "server" | "client" };

  simulate(options: SimulatorOptions<S>): Simulator | Promise<Simulator>;
  /** The forms of the reference device, which together make every test applicable. The first is the default. */
  variants?: readonly { name: string; editions?: readonly string[] }[];
  faults: readonly Fault<S>[];
  /** Why the protocol leaves the simulator nowhere to name itself. */
  anonymous?: string;
}

/** A suite whose types the engine need not know. */
export type Suite = SuiteDefinition<Shape>;

export function defineSuite<S extends Shape>(definition: SuiteDefinition<S>): Suite {
  return definition as unknown as Suite;
}

export function testId(suite: Suite, test: Test): string {
  return `${suite.name}/${test.name}`;
}
