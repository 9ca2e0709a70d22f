import type { Args, CommandName } from "../../../../reference/dpe/editions.ts";
import { Dpe } from "../../../../reference/dpe/server/dpe.ts";
import type { Form } from "../../../../reference/dpe/server/forms.ts";
import type { DpeOptions, Session } from "../../../../reference/dpe/server/state.ts";

type Around = (bytes: Uint8Array, next: (bytes: Uint8Array) => Uint8Array) => Uint8Array;

/** Wrappers around the reference DPE, from the outside in. */
export interface Tamper {
  form?(form: Form): Form;
  message?: Around;
  plaintext?: Around;
  command?(name: CommandName, args: Args, next: (args: Args) => Args, session: Session): Args;
}

export class TamperedDpe extends Dpe {
  constructor(options: DpeOptions & { form: Form }, private readonly tamper: Tamper = {}) {
    super({ ...options, form: tamper.form?.(options.form) ?? options.form });
  }

  override receive(bytes: Uint8Array): Uint8Array {
    return this.tamper.message?.(bytes, (given) => super.receive(given)) ?? super.receive(bytes);
  }

  protected override execute(session: Session, bytes: Uint8Array): Uint8Array {
    return this.tamper.plaintext?.(bytes, (given) => super.execute(session, given)) ?? super.execute(session, bytes);
  }

  protected override run(session: Session, name: CommandName, args: Args): Args {
    const next = (given: Args): Args => super.run(session, name, given);
    return this.tamper.command?.(name, args, next, session) ?? next(args);
  }
}

type Change = (args: Args, next: (args: Args) => Args, session: Session) => Args;

/** Stands around one command. */
export function on(name: CommandName, change: Change): Tamper {
  return { command: (given, args, next, session) => given === name ? change(args, next, session) : next(args) };
}
