/** The rules on one message: its code, its outputs, and the limits of the profile. */
import { type Attributes, limitOf } from "./descriptor.ts";
import { type ArgName, type Args, type CommandName, type Edition, ERRORS } from "./editions.ts";
import { codeName, type Command, missingFrom } from "./messages.ts";
import type { Id, Reporter } from "./requirements.ts";

export const FIRST_VENDOR_COMMAND = 128;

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

export function judgeOutputs(edition: Edition, name: CommandName, args: Args, out: Args, server: Reporter): void {
  const wrong = Object.entries(outputsFor(edition, name, args))
    .filter(([one, wanted]) => one in out !== wanted).map(([one, wanted]) => `${wanted ? "no" : "a"} ${one}`);
  server.broken("dpe/6/outputs", wrong.length > 0, `The response to ${name} has ${wrong.join(", ")}.`);
}

/** `isPart` is true within a multi-part operation. */
export function judgeCode(edition: Edition, command: Command, code: number, isPart: boolean, server: Reporter): void {
  const { id, name, unknown, mistyped } = command;
  const gets = `gets ${codeName(code)}.`;
  if (!name) {
    const wrong = id < FIRST_VENDOR_COMMAND && code !== ERRORS.command;
    return void server.broken("dpe/6/unknown-command", wrong, `The command ${id} ${gets}`);
  }
  const missing = isPart ? [] : missingFrom(edition, command);
  const lacked = code !== ERRORS.argument && code !== ERRORS.command;
  if (missing.length > 0) server.broken("dpe/6/required-argument", lacked, `${name} with no ${missing[0]} ${gets}`);
  if (mistyped.length > 0) {
    server.broken("dpe/5.9.4/types", code === 0, `${name} with a mistyped ${mistyped[0]} ${gets}`);
  }
  if (unknown.length > 0) server.broken("dpe/6/argument-code", code === ERRORS.notSupported);
}

/** `length` is that of a whole session message, as the transport carries it. */
export function judgeSize(profile: Attributes, length: number, rules: Reporter): void {
  const most = limitOf(profile, "message-size");
  rules.broken("dpe/7.2/message-size", length > most, `The message has ${length} bytes; the profile allows ${most}.`);
}

export function judgeLimits(profile: Attributes, { handle, parentHandle, chain = [] }: Args, server: Reporter): void {
  const within = (id: Id, ending: string, size: number): boolean =>
    server.broken(id, size > limitOf(profile, ending), `${size} is above max-${ending}, ${limitOf(profile, ending)}.`);
  for (const one of [handle, parentHandle]) if (one) within("dpe/5.6/handle-limit", "context-handle-size", one.length);
  for (const { length } of chain) within("dpe/7.2/certificate-size", "certificate-size", length);
  // Those that are appended are not the context's, and Assay cannot tell how many they are.
  if (chain.length > 0 && profile["appends-more-certificates"] !== true) {
    within("dpe/7.2/chain-size", "certificate-chain-size", chain.length);
  }
}
