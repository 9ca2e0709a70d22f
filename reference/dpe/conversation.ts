/** Follows the plaintext of a conversation, live or recorded, and judges each side by what has gone before. */
import { hex } from "../common/bytes.ts";
import type { Edition } from "./editions.ts";
import { FIRST_VENDOR_COMMAND, judgeCode, judgeOutputs } from "./judge.ts";
import { type Command, missingFrom, readCommand, readReply, type Reply, type SessionId } from "./messages.ts";
import type { Reporter } from "./requirements.ts";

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
    judgeCode(this.edition, command, reply.code, isPart, this.server);
    if (reply.code !== 0 || !command.name || isPart) return reply;
    judgeOutputs(this.edition, command.name, command.args, reply.out, this.server);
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
