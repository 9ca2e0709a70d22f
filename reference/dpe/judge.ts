/** Follows the plaintext of a conversation, live or recorded, and judges each side by what has gone before. */
import { hex } from "../common/bytes.ts";
import { type ArgName, type Args, type CommandName, type Edition, ERRORS } from "./editions.ts";
import { codeName, type Command, missingFrom, readCommand, readReply, type Reply, type SessionId } from "./messages.ts";
import type { Reporter } from "./requirements.ts";

const FIRST_VENDOR_COMMAND = 128;

/** For each output that is settled, whether it has to be there. */
function outputsFor(edition: Edition, name: CommandName, args: Args): Partial<Record<ArgName, boolean>> {
  const byHandle = args.handle !== undefined;
  // For a retained default context, the text can be read as calling for a handle, though 5.6.1 forbids one.
  const kept = byHandle ? { handle: args.retain === true } : {};
  const certified = edition.name === "r0.6" ? { chain: true } : { certificate: true };
  const outputs: Partial<Record<CommandName, Partial<Record<ArgName, boolean>>>> = {
    GetProfile: { descriptor: true },
    OpenSession: { handshake: true },
    SyncSession: { counter: true },
    ExportSession: { exported: true },
    ImportSession: args.exported ? { ...kept, identity: false } : {},
    InitializeContext: { handle: !args.useDefault },
    DeriveChild: args.exportCdi ? {} : {
      ...!args.handshake && { handle: byHandle, parentHandle: byHandle && args.retain === true },
      handshake: args.handshake !== undefined,
    },
    CertifyKey: { ...kept, ...certified, ...edition.name === "r0.6" && { publicKey: !args.publicKey } },
    Sign: { ...kept, signature: true },
    Seal: { ...kept, data: true },
    Unseal: { ...kept, data: true },
    DeriveSealingPublicKey: { ...kept, publicKey: true },
    RotateContextHandle: { handle: !args.toDefault },
    GetCertificateChain: { ...kept, chain: true },
  };
  return outputs[name] ?? {};
}

export class Witness {
  readonly #spent = new Set<string>();
  /** Sessions in the middle of a multi-part operation, whose messages need not be whole commands. */
  readonly #inParts = new Set<SessionId>();

  constructor(readonly edition: Edition, private readonly server: Reporter, private readonly client: Reporter) {}

  command(session: SessionId, bytes: Uint8Array): Command | undefined {
    const { client, edition } = this;
    const command = readCommand(edition, bytes, client);
    if (!command) return undefined;
    const { id, name, args } = command;
    client.broken("dpe/5.9.6/reserved", !name && id < FIRST_VENDOR_COMMAND, `No command has the id ${id}.`);
    const missing = this.#isPart(session, command) ? [] : missingFrom(edition, command);
    client.broken("dpe/6/required-argument", missing.length > 0, `${name} lacks ${missing.join(", ")}.`);
    client.broken("dpe/5.6/single-use", this.#isSpent(args.handle), `${name} has a handle that was used before.`);
    client.broken("dpe/6.4/plaintext", name === "SyncSession" && session !== 0);
    return command;
  }

  reply(session: SessionId, command: Command | undefined, bytes: Uint8Array): Reply | undefined {
    const reply = readReply(this.edition, command?.name, bytes, this.server);
    if (!reply || !command) return reply;
    const isPart = this.#isPart(session, command) || reply.out.moreData === true;
    if (reply.code === 0 && (command.args.moreData || reply.out.moreData)) this.#inParts.add(session);
    else this.#inParts.delete(session);
    this.#judgeCode(command, reply.code, isPart);
    if (reply.code !== 0 || !command.name || isPart) return reply;
    const wrong = Object.entries(outputsFor(this.edition, command.name, command.args))
      .filter(([name, wanted]) => name in reply.out !== wanted).map(([name, wanted]) =>
        `${wanted ? "no" : "a"} ${name}`
      );
    this.server.broken("dpe/6/outputs", wrong.length > 0, `The response to ${command.name} has ${wrong.join(", ")}.`);
    this.#followHandles(command, reply);
    return reply;
  }

  /** After a reset, old handles mean nothing. */
  forget(): void {
    this.#spent.clear();
  }

  #isPart(session: SessionId, { args }: Command): boolean {
    return args.moreData === true || args.operation !== undefined || this.#inParts.has(session);
  }

  #isSpent(handle: Uint8Array | undefined): boolean {
    return handle !== undefined && this.#spent.has(hex(handle));
  }

  #judgeCode(command: Command, code: number, isPart: boolean): void {
    const { server } = this;
    const { id, name, unknown, mistyped } = command;
    const gets = `gets ${codeName(code)}.`;
    if (!name) {
      const wrong = id < FIRST_VENDOR_COMMAND && code !== ERRORS.command;
      return void server.broken("dpe/6/unknown-command", wrong, `The command ${id} ${gets}`);
    }
    const missing = isPart ? [] : missingFrom(this.edition, command);
    const lacked = code !== ERRORS.argument && code !== ERRORS.command;
    if (missing.length > 0) server.broken("dpe/6/required-argument", lacked, `${name} with no ${missing[0]} ${gets}`);
    if (mistyped.length > 0) {
      server.broken("dpe/5.9.4/types", code === 0, `${name} with a mistyped ${mistyped[0]} ${gets}`);
    }
    if (unknown.length > 0) server.broken("dpe/6/argument-code", code === ERRORS.notSupported);
  }

  #followHandles({ name, args }: Command, { out }: Reply): void {
    const { server } = this;
    server.broken("dpe/5.6/single-use", this.#isSpent(args.handle), `${name} succeeds with a spent handle.`);
    if (args.handle) this.#spent.add(hex(args.handle));
    for (const handle of [out.handle, out.parentHandle].filter((one) => one !== undefined)) {
      const same = args.handle !== undefined && hex(args.handle) === hex(handle);
      server.broken("dpe/5.6/single-use", same, `${name} gives back the handle that it was given.`);
      server.broken("dpe/5.6/handle-length", handle.length < 16, `A handle has ${handle.length} bytes.`);
      this.#spent.delete(hex(handle));
    }
  }
}
