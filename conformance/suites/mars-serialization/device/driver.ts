import { encodeCbor, type Value } from "../../../../reference/common/cbor/mod.ts";
import { Witness } from "../../../../reference/mars-serialization/conversation.ts";
import {
  codeName,
  command,
  type CommandName,
  RC,
  type Response,
} from "../../../../reference/mars-serialization/messages.ts";
import { type Capabilities, hashFor, selected, snapshot } from "../../../../reference/mars-serialization/profiles.ts";
import type { Session } from "../../../engine/mod.ts";
import { framer } from "../common.ts";
import type { DeviceShape } from "./shape.ts";

/** Every exchange goes through the verifier's judge, which knows what each wrong command has to get. */
export class MarsDriver {
  readonly #witness: Witness;

  constructor(private readonly session: Session<DeviceShape>, known?: Capabilities) {
    session.wire.framer = framer;
    this.#witness = new Witness(session.rules, known);
  }

  async send(value: Value): Promise<Response> {
    const sent = encodeCbor(value);
    const { bytes } = await this.session.wire.request(sent);
    return this.#witness.exchange(sent, bytes);
  }

  /** Sends commands that the device has to refuse. */
  async sendWrong(...values: Value[]): Promise<void> {
    for (const value of values) await this.send(value);
  }

  /** The output of a valid command. The test ends where the device lacks the command, or refuses it. */
  async call(name: CommandName, ...parameters: Value[]): Promise<Response["output"]> {
    const { code, output } = await this.send(command(name, ...parameters));
    const optional = name !== "SelfTest" && name !== "CapabilityGet";
    if (code === RC.command && optional) this.session.notApplicable(`It does not implement ${name}.`);
    const said = `A valid ${name} gets ${codeName(code)}.`;
    // The least length in Appendix A is a profile's to raise.
    if (code === RC.value && parameters.some((one) => one instanceof Uint8Array && one.length === 0)) {
      this.session.inconclusive(`It takes no empty byte string in ${name}.`);
    }
    if (code !== undefined) this.session.rules.broken("mars-serialization/3.3/answer", code !== RC.success, said);
    return code === RC.success ? output : this.session.inconclusive(said);
  }

  async bytes(name: CommandName, ...parameters: Value[]): Promise<Uint8Array> {
    const output = await this.call(name, ...parameters);
    if (!(output instanceof Uint8Array)) return this.session.inconclusive(`${name} gives no byte string.`);
    if (name === "Derive") this.session.secret(output);
    return output;
  }

  /** Random bytes of a digest's length. */
  digest(): Uint8Array {
    return this.session.random.bytes(this.#witness.known.digest!);
  }

  async registers(selection: number): Promise<Uint8Array[]> {
    const values: Uint8Array[] = [];
    for (const index of selected(selection)) values.push(await this.bytes("RegRead", index));
    return values;
  }

  /** The test is skipped where Assay lacks the device's hash. */
  hash(): (data: Uint8Array) => Uint8Array {
    const { known } = this.#witness;
    return hashFor(known) ?? this.session.skip(`Assay does not have the hash algorithm ${known.hashAlgorithm}.`);
  }

  async snapshot(selection: number, context: Uint8Array): Promise<Uint8Array> {
    return snapshot(this.hash(), selection, await this.registers(selection), context);
  }
}
