/** The reference host. */
import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { utf8 } from "../common/bytes.ts";
import { cborFramer, type Value } from "../common/cbor/mod.ts";
import { type Clock, systemClock } from "../common/clock.ts";
import { type Environment, SIMULATOR_NAME } from "../common/endpoint.ts";
import { Rules } from "../common/rules.ts";
import { codeName, type CommandName, encodeCommand, RC, readResponse, type Response } from "./messages.ts";
import { CAPABILITIES, type Capabilities, hashFor, snapshot } from "./profiles.ts";
import { type Id, requirements } from "./requirements.ts";

/** A refusal, which has its response code, or a response that is wrong or missing. */
export class MarsError extends Error {
  override name = "MarsError";

  constructor(message: string, readonly code?: number) {
    super(message);
  }
}

const CHUNK_BYTES = 512;

/** Sends commands one at a time. It never sends one again, since a repeated PcrExtend or DpDerive would count twice. */
export class MarsHost {
  readonly #link: FramedLink;
  #known: Partial<Capabilities> = {};
  #turn: Promise<unknown> = Promise.resolve();
  #lost = false;

  constructor(link: Link, private readonly timeout: number = 2000, private readonly clock: Clock = systemClock) {
    this.#link = new FramedLink(link, cborFramer({ bytes: 65536 }));
  }

  /** The command's output, if it has one. Throws a `MarsError` unless it succeeds. */
  call(name: CommandName, ...parameters: Value[]): Promise<Response["output"]> {
    const result = this.#turn.then(() => this.#exchange(name, parameters));
    this.#turn = result.catch(() => {});
    return result;
  }

  /** Later outputs are held to these lengths. */
  async capabilities(): Promise<Capabilities> {
    for (const [index, name] of CAPABILITIES.entries()) {
      this.#known[name] = await this.call("CapabilityGet", index + 1) as number;
    }
    return this.#known as Capabilities;
  }

  async hash(data: Uint8Array): Promise<Uint8Array> {
    await this.call("SequenceHash");
    for (let at = 0; at < data.length; at += CHUNK_BYTES) {
      await this.call("SequenceUpdate", data.subarray(at, at + CHUNK_BYTES));
    }
    return await this.call("SequenceComplete") as Uint8Array;
  }

  async #exchange(name: CommandName, parameters: Value[]): Promise<Response["output"]> {
    if (this.#lost) throw new MarsError("A response was lost, and could yet be taken for another's; open a new link.");
    await this.#link.write(encodeCommand(name, ...parameters));
    const wait = new AbortController();
    const cancel = this.clock.after(this.timeout, () => {
      this.#lost = true;
      wait.abort(new MarsError(`${name} got no response within ${this.timeout} ms.`));
    });
    const { bytes } = await this.#link.read(wait.signal).finally(cancel);
    const rules = new Rules(requirements);
    const { code, output } = readResponse(bytes, name, this.#known, rules);
    if (rules.failed) throw new MarsError(rules.findings[0].message);
    if (code !== RC.success) throw new MarsError(`${name} was refused with ${codeName(code)}.`, code);
    return output;
  }
}

/** A measured boot and an attestation, with every command that the device has. False where it had to give up. */
export async function runHost(link: Link, { clock, random }: Environment<Id>): Promise<boolean> {
  const host = new MarsHost(link, 2000, clock);
  const [context, nonce] = [utf8("AK1"), random.bytes(16)];
  try {
    await host.call("SelfTest", true);
    const capabilities = await host.capabilities();
    const digest = await host.hash(utf8(SIMULATOR_NAME));
    await host.call("PcrExtend", 0, digest);
    const register = await host.call("RegRead", 0) as Uint8Array;
    await host.call("Derive", 1, utf8("storage"));
    await host.call("DpDerive", 1, utf8("child"));
    if (capabilities.publicKey > 0) await host.call("PublicRead", true, context);
    const quote = await host.call("Quote", 1, nonce, context);
    const signature = await host.call("Sign", context, digest);
    const digestOf = hashFor(capabilities);
    const quoted = !digestOf ||
      await host.call("SignatureVerify", true, context, snapshot(digestOf, 1, [register], nonce), quote);
    const signed = await host.call("SignatureVerify", false, context, digest, signature);
    await host.call("DpDerive", 0, null);
    return quoted === true && signed === true;
  } catch (error) {
    if (error instanceof MarsError) return false;
    throw error;
  }
}
