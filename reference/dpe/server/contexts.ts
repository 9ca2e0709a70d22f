/** The commands that make, use and end contexts (6.7 to 6.10, 6.14, 6.15). */
import { concat } from "../../common/bytes.ts";
import { encodeCbor } from "../../common/cbor/mod.ts";
import { hmac, keyFromSpki, SCHEMES, sign, toSpki } from "../../common/crypto/mod.ts";
import type { Extension } from "../../common/x509/mod.ts";
import { ATTEST_LOC, ECA_POLICY, POLICY_NAMES } from "../certificates.ts";
import { initialCdis, keyPair, secretOf } from "../derivation.ts";
import { type Args, ERRORS } from "../editions.ts";
import { derivedPsk } from "../noise.ts";
import { issue } from "../pki.ts";
import { type Context, DEFAULT, type Handler, LIMITS, refuse, type Session, type State } from "./state.ts";

const NONE = new Uint8Array(0);
const [DPE_INFO, DPE_DICE] = [1, 2];

function isFull(state: State, { contexts }: Session): boolean {
  return contexts.size >= state.limit("contexts-per-session", LIMITS.contexts);
}

export const InitializeContext: Handler = (state, session, { simulation = false, useDefault, seed }) => {
  state.needs("simulation", simulation);
  state.needs(useDefault ? "default-context" : "context-handles", true);
  if (seed && seed.length > 32 && state.form.edition.name === "r0.6") refuse();
  state.check("dpe/5.6.1/exclusive", useDefault ? session.contexts.size > 0 : session.contexts.has(DEFAULT));
  const retained = !state.form.forgetsSeed && (state.seedUser === session || state.rules.waived("dpe/5.6.3/seed-use"));
  const locked = state.seedUser !== undefined && !(simulation && retained);
  state.check("dpe/5.6.3/seed-lock", locked, state.form.edition.seedLocked);
  if (isFull(state, session)) refuse(ERRORS.internal);
  if (!simulation) state.seedUser = session;
  return { handle: state.keep(session, state.initialContext(seed, simulation), !useDefault) };
};

/** Gives the context an ECA certificate, which takes in all that was pending. */
export function certifyLayer(
  state: State,
  context: Context,
  more: (subject: Uint8Array) => Extension[] = () => [],
): Context {
  const { rules } = state;
  const key = state.scheme.caKey(context.attest);
  const certificate = issue(key, context.issuer, {
    ca: context.mayDerive || rules.waived("dpe/6.8/path-length") ? true : 0,
    policies: rules.waived("dpe/7.3/eca-policy") ? [ECA_POLICY, ATTEST_LOC] : [ECA_POLICY],
    extensions: rules.waived("dpe/7.3/tcb-info") ? [] : [...context.pending, ...more(toSpki(key))],
    ...rules.waived("dpe/7.3/eca-usage") && { keyUsage: ["keyCertSign", "digitalSignature"] },
  });
  return { ...context, issuer: key, chain: [certificate, ...context.chain], pending: [] };
}

/** For each internal input, what the derivation takes and what the certificate shows. */
function internalInput(state: State, type: number): { mixed: Uint8Array; shown: Uint8Array } {
  state.needs(type === DPE_INFO ? "internal-dpe-info" : type === DPE_DICE ? "internal-dpe-dice" : "", true);
  const descriptor = encodeCbor(state.form.descriptor);
  if (type === DPE_INFO) return { mixed: descriptor, shown: descriptor };
  const { attest } = initialCdis(state.options.internalSeed, descriptor);
  const key = keyPair(attest, "ECA");
  return { mixed: attest, shown: issue(key, key, { ca: true, policies: [] }) };
}

function childOf(state: State, parent: Context, args: Args): Context {
  const { rules, scheme } = state;
  const { allowDerive = true, createCertificate = true, internalInputs = [] } = args;
  state.needs("eca-certificates", createCertificate);
  const measured = scheme.measure(args.input!) ?? refuse();
  const types = [...new Set(internalInputs)].sort();
  const internal = types.map((type) => internalInput(state, type));
  const mixed = rules.waived("dpe/6.8/internal-inputs") ? [] : internal.map((input) => input.mixed);
  const shown = encodeCbor(new Map(types.map((type, index) => [type, internal[index].shown])));
  const hidden = types.length === 0 || rules.waived("dpe/7.3/internal-extension");
  const { layer, svn } = measured;
  const child: Context = {
    ...parent,
    ...scheme.next(parent, {
      attest: concat(rules.waived("dpe/6.8/derivation") ? NONE : measured.attest, ...mixed),
      seal: rules.waived("dpe/7.3/sealing-cdi") ? measured.attest : measured.seal,
    }),
    mayDerive: allowDerive,
    pending: [
      ...rules.waived("dpe/6.8/accumulates") ? [] : parent.pending,
      measured.extension,
      ...hidden ? [] : [{ oid: state.oids.internal, value: shown }],
    ],
    // A later layer cannot raise the version of an earlier one by claiming its number.
    versions: layer === undefined || svn === undefined
      ? parent.versions
      : new Map(parent.versions).set(layer, Math.min(svn, parent.versions.get(layer) ?? svn)),
  };
  return createCertificate ? certifyLayer(state, child) : child;
}

export const DeriveChild: Handler = (state, session, args) => {
  const { handle, retain, handshake, allowDerive = true } = args;
  const parent = state.find(session, handle);
  state.needs("derived-sessions", handshake);
  state.check("dpe/6.8/no-derive", !parent.mayDerive);
  state.check("dpe/5.6.1/exclusive", !handle && retain === true && !handshake);
  state.check(
    "dpe/5.7.2/may-derive",
    !allowDerive && (session.migratable || (!!handshake && !!args.migratable && state.has("session-migration"))),
  );
  const full = retain && !handshake && isFull(state, session);
  if (full || parent.chain.length + parent.pending.length >= LIMITS.layers) refuse(ERRORS.internal);
  const child = childOf(state, parent, args);
  const { channel } = session;
  const opened = handshake &&
    state.accept(derivedPsk(state.form.edition, channel!, channel!.commands.counter - 1n), args);
  const kept = state.release(session, args, state.rules.waived("dpe/6.8/parent-kept") ? child : parent, {});
  const home = state.rules.waived("dpe/6.8/new-session") ? session : opened?.session ?? session;
  return {
    handle: state.keep(home, child, handle !== undefined),
    parentHandle: kept.handle,
    handshake: opened?.handshake,
    certificate: args.returnCertificate && child.chain !== parent.chain ? child.chain[0] : undefined,
  };
};

export const CertifyKey: Handler = (state, session, args) => {
  const { rules } = state;
  const { publicKey, label = NONE, policies = [] } = args;
  const context = state.find(session, args.handle);
  state.needs("external-key", publicKey);
  for (const policy of policies) state.needs(POLICY_NAMES[policy - 6], true);
  state.check("dpe/6.9/simulation", context.simulation && publicKey !== undefined);
  state.check("dpe/7.2/chain-size", context.chain.length >= state.limit("certificate-chain-size"), ERRORS.internal);
  const key = publicKey ? keyFromSpki(publicKey) ?? refuse() : keyPair(context.attest, "Attest", label);
  const certificate = issue(key, context.issuer, {
    policies: policies.length > 0 && !rules.waived("dpe/7.3/leaf-policy") ? [...new Set(policies)] : [ATTEST_LOC],
    extensions: context.pending,
    ...rules.waived("dpe/7.3/leaf-usage") && { omit: [] },
  });
  const out = { certificate, chain: [certificate, ...context.chain], publicKey: publicKey ? undefined : toSpki(key) };
  return state.release(session, args, rules.waived("dpe/6.9/accumulated") ? { ...context, pending: [] } : context, out);
};

export const GetCertificateChain: Handler = (state, session, args) => {
  const context = state.find(session, args.handle);
  return state.release(session, args, args.clear ? { ...context, chain: [] } : context, { chain: context.chain });
};

export const Sign: Handler = (state, session, args) => {
  const { label = NONE, symmetric, toBeSigned = NONE } = args;
  const context = state.find(session, args.handle);
  state.needs("symmetric-sign", symmetric);
  if (toBeSigned.length !== (state.form.signedBytes ?? toBeSigned.length)) refuse();
  state.check("dpe/6.10/simulation", context.simulation);
  const signature = symmetric
    ? hmac("sha256", secretOf(context.attest, "HMAC_Sign", label), toBeSigned)
    : sign(keyPair(context.attest, "Attest", label), SCHEMES.EdDSA, toBeSigned);
  return state.release(session, args, context, { signature });
};

export const RotateContextHandle: Handler = (state, session, { handle, toDefault = false }) => {
  const context = state.find(session, handle);
  state.check("dpe/5.6.1/exclusive", toDefault && session.contexts.size > 1);
  state.drop(session, handle);
  const kept = state.rules.waived("dpe/6.14/same-context") ? state.initialContext(Uint8Array.of(1)) : context;
  return { handle: state.keep(session, kept, !toDefault) };
};

export const DestroyContext: Handler = (state, session, { handle }) => {
  state.find(session, handle);
  if (!state.rules.waived("dpe/6.15/destroys")) state.drop(session, handle);
  return {};
};
