import { fromHex, indexOf, utf8 } from "../../../../reference/common/bytes.ts";
import { parseKeys } from "../../../../reference/common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { describe } from "../../../../reference/dpe/print.ts";
import { framer } from "../../../../reference/dpe/client.ts";
import { supports } from "../../../../reference/dpe/descriptor.ts";
import { type CommandName, IN_PLAINTEXT } from "../../../../reference/dpe/editions.ts";
import { Witness } from "../../../../reference/dpe/conversation.ts";
import { judgeSize } from "../../../../reference/dpe/judge.ts";
import { UNJUDGED, unwrap } from "../../../../reference/dpe/messages.ts";
import { Dpe } from "../../../../reference/dpe/server/dpe.ts";
import {
  type Form,
  type FormName,
  FORMS,
  simulatorSecrets,
  withMessageSize,
} from "../../../../reference/dpe/server/forms.ts";
import type { DpeOptions, Session as DpeSession } from "../../../../reference/dpe/server/state.ts";
import type { Session } from "../../../engine/mod.ts";
import type { ClientShape } from "./shape.ts";

/** A client that never stops is followed this far. */
const MAX_MESSAGES = 200;
/** An ephemeral key, and the tag of an empty payload. */
const HANDSHAKE_BYTES = 48;

/** The reference DPE, which judges each command once it has decrypted it. */
class JudgingDpe extends Dpe {
  readonly commands: (CommandName | undefined)[] = [];
  simulated = false;
  readonly #witness: Witness;

  constructor(private readonly given: DpeOptions & { form: Form }, private readonly test: Session<ClientShape>) {
    super(given);
    this.#witness = new Witness(given.form.edition, UNJUDGED, test.rules);
  }

  protected override execute(session: DpeSession, bytes: Uint8Array): Uint8Array {
    const command = this.#witness.command(session.id, bytes);
    const name = command?.name;
    this.commands.push(name);
    this.simulated ||= indexOf(bytes, utf8(SIMULATOR_NAME)) >= 0;
    if (session.channel && name) this.test.wire.explain(describe(name, command.args, name, true));
    // A client may ask for the profile in plaintext, to learn whether it needs a session.
    const exposed = session.id === 0 && !!name && name !== "GetProfile" && !IN_PLAINTEXT.includes(name);
    const encrypts = supports(this.given.form.profile, "encrypted-sessions");
    this.test.rules.broken("dpe/5.7.1/encrypted-only", encrypts && exposed, `${name} is sent in plaintext.`);
    const { handshake, allowDerive } = command?.args ?? {};
    if (name === "OpenSession") {
      this.test.rules.broken("dpe/6.2/empty-payload", !!handshake && handshake.length > HANDSHAKE_BYTES);
    }
    if (name === "DeriveChild") {
      this.test.rules.broken("dpe/6.8/migratable-derives", session.migratable && allowDerive === false);
    }
    const response = super.execute(session, bytes);
    this.#witness.reply(session.id, command, response);
    return response;
  }
}

/** Gives what to send in place of a response, or false to stop there. */
type Change = (response: Uint8Array, name: CommandName | undefined) => Promise<Uint8Array | false>;

export class ClientDriver {
  readonly dpe: JudgingDpe;
  readonly form: Form;

  constructor(private readonly test: Session<ClientShape>, edition: string = test.edition) {
    const { settings, wire, entropy } = test;
    wire.framer = framer;
    const form = FORMS[edition === "r0.6" ? settings.profile : edition as FormName];
    this.form = edition === "r0.6" && settings.messageSize ? withMessageSize(form, settings.messageSize) : form;
    const secrets = simulatorSecrets();
    const key = settings.identityKey ? parseKeys(settings.identityKey)[0] : secrets.identity;
    if (key.type !== "okp" || key.curve !== "X25519" || !key.d) {
      test.inconclusive("identityKey is no X25519 private key.");
    }
    this.dpe = new JudgingDpe({ ...secrets, identity: key as never, form: this.form, random: entropy }, test);
    if (edition === "tf-m") this.dpe.addRoot(fromHex(settings.rootHandle));
  }

  /** Answers until the client falls silent. `first` is a message that has been read already. */
  async serve(change?: Change, first?: Uint8Array): Promise<void> {
    const { wire, rules, settings } = this.test;
    let message: Uint8Array | undefined = first ?? (await wire.receive({ what: "the first command" })).bytes;
    for (let count = 0; message && count < MAX_MESSAGES; count++) {
      unwrap(this.form.edition, message, rules);
      judgeSize(this.form.profile, message.length, rules);
      const response = this.dpe.receive(message);
      const changed = await change?.(response, this.dpe.commands.at(-1)) ?? response;
      if (!changed) return;
      await wire.send(changed);
      message = (await wire.poll({ timeout: settings.patience, closing: true }))?.bytes;
    }
  }
}
