/** Opening, closing, synchronising and migrating sessions (6.2 to 6.6). */
import { bigEndian, concat, fromHex, hex, toBigInt } from "../../common/bytes.ts";
import { encodeCbor, readCbor, type Value, valueOf } from "../../common/cbor/mod.ts";
import { keyFromSpki, SCHEMES, sign, toSpki, unlessRefused } from "../../common/crypto/mod.ts";
import { ATTEST_LOC } from "../certificates.ts";
import { keyPair } from "../derivation.ts";
import { ERRORS } from "../editions.ts";
import { hpkeOpen, hpkeSeal } from "../hpke.ts";
import type { SessionId } from "../messages.ts";
import { CipherState } from "../noise.ts";
import { issue } from "../pki.ts";
import { certifyLayer } from "./contexts.ts";
import { type Context, type Handler, LIMITS, refuse, type State } from "./state.ts";

export const OpenSession: Handler = (state, _, args) => ({
  handshake: state.accept(state.options.identity, args).handshake,
});

export const CloseSession: Handler = ({ sessions, rules }, session) => {
  if (rules.waived("dpe/6.3/closes")) return {};
  session.contexts.clear();
  if (session.id !== 0) sessions.delete(session.id);
  for (const other of sessions.values()) {
    if (other.exportedBy !== session) continue;
    if (rules.waived("dpe/5.7.2/closed-with")) other.exportedBy = undefined;
    else sessions.delete(other.id);
  }
  return {};
};

export const SyncSession: Handler = (state, session, { sessionId, counter = 0 }) => {
  state.check("dpe/6.4/plaintext", session.id !== 0, ERRORS.command);
  const target = state.sessions.get(sessionId!);
  const { commands, responses } = (target?.exportedBy ? undefined : target?.channel) ?? refuse();
  if (counter > commands.counter || state.rules.waived("dpe/6.4/never-lowers")) commands.counter = BigInt(counter);
  return { counter: responses.counter };
};

/** A short key is filled with zeros. */
function paddedPsk(state: State, psk: Uint8Array = new Uint8Array(0)): Uint8Array {
  if (state.rules.waived("dpe/5.7.2/psk")) return new Uint8Array(32);
  return concat(psk, new Uint8Array(Math.max(0, 32 - psk.length)));
}

/** The two CDIs, the chain, whether it is a simulation, and each layer's svn. */
type ExportedContext = [Uint8Array, Uint8Array, boolean, Map<number, number>];
/** Both keys and counters and the contexts, as in 7.3; then the session's id and binding token, which it omits. */
type Exported = [
  Uint8Array,
  Uint8Array,
  Uint8Array,
  Uint8Array,
  Map<Uint8Array, ExportedContext>,
  SessionId,
  Uint8Array,
];

function exportContext(state: State, context: Context, identity: Uint8Array): ExportedContext {
  const cdis = state.scheme.next(context, { attest: identity, seal: identity });
  const leaf = issue(keyPair(cdis.attest, "Attest"), context.issuer, {
    policies: [ATTEST_LOC],
    extensions: [...context.pending, { oid: state.oids.preMigration, value: identity }],
    ...state.rules.waived("dpe/5.7.2/export-leaf") && { ca: true },
  });
  const whole = state.rules.waived("dpe/5.7.2/new-keys") || state.rules.waived("dpe/5.7.2/withheld") ? context : cdis;
  const chain = concat(leaf, ...state.rules.waived("dpe/5.7.2/each-migration") ? [] : context.chain);
  return [concat(whole.attest, whole.seal), chain, context.simulation, new Map(context.versions)];
}

export const ExportSession: Handler = (state, session, { sessionId, identity, psk }) => {
  const target = state.sessions.get(sessionId!);
  const key = keyFromSpki(identity!);
  if (!target?.channel || key?.type !== "okp" || key.curve !== "X25519") refuse();
  state.check("dpe/5.7.2/other-session", target === session);
  state.check("dpe/5.7.2/migratable", !target.migratable);
  state.check("dpe/5.7.2/exclusive", target.exportedBy !== undefined && target.exportedBy !== session);
  const { commands, responses, binding } = target.channel;
  const contexts = new Map(
    [...target.contexts].map(([handle, context]) => [fromHex(handle), exportContext(state, context, identity!)]),
  );
  const counters = [commands, responses].map(({ counter }) => bigEndian(counter, 8));
  const data: Exported = [commands.key, counters[0], responses.key, counters[1], contexts, target.id, binding];
  const exported = hpkeSeal(key, encodeCbor(data as Value, "bytewise"), state.random, { psk: paddedPsk(state, psk) });
  if (!exported) refuse();
  target.exportedBy = session;
  return { exported };
};

/** The certificate is made at once, so that the migration CDI need not be kept. */
function importContext(state: State, parent: Context, [cdis, chain, simulation, versions]: ExportedContext): Context {
  const migration = { attest: cdis.slice(0, 32), seal: cdis.slice(32) };
  const context = {
    ...parent,
    ...state.rules.waived("dpe/5.7.2/new-keys") ? migration : state.scheme.next(parent, migration),
    ...state.rules.waived("dpe/5.7.2/mixing") && { attest: parent.attest },
    simulation: parent.simulation || simulation,
    // The exporter's word does not overrule what this DPE has measured.
    versions: new Map([...versions, ...parent.versions]),
  };
  return certifyLayer(state, context, (subject) => {
    const proof = sign(keyPair(migration.attest, "Attest"), SCHEMES.EdDSA, subject);
    const value = encodeCbor([chain, proof]);
    return state.rules.waived("dpe/5.7.2/represented") ? [] : [{ oid: state.oids.postMigration, value }];
  });
}

export const ImportSession: Handler = (state, session, args) => {
  const parent = state.find(session, args.handle);
  const cdi = state.rules.waived("dpe/6.5/for-importer") ? state.options.internalSeed : parent.attest;
  const key = keyPair(cdi, "Migration");
  if (!args.exported) {
    const retain = args.retain || !state.rules.waived("dpe/6.6/identity");
    return state.release(session, { ...args, retain }, parent, { identity: toSpki(key) });
  }
  if (parent.simulation || !parent.mayDerive) refuse();
  const plaintext = hpkeOpen(key, args.exported, { psk: paddedPsk(state, args.psk) }) ?? refuse();
  // Anyone can encrypt to the identity, so the content may be of any shape.
  const { id, channel, contexts } = unlessRefused(() => {
    const [k1, n1, k2, n2, given, id, binding] = valueOf(readCbor(plaintext).item!) as Exported;
    const sizes = [k1, n1, k2, n2, binding].map((part) => part instanceof Uint8Array && part.length).join();
    if (sizes !== "32,8,32,8,32" || typeof id === "string" || !(id > 0) || given.size > LIMITS.contexts) {
      return undefined;
    }
    const channel = {
      commands: new CipherState(k1, toBigInt(n1)),
      responses: new CipherState(k2, toBigInt(n2)),
      binding,
    };
    const contexts = [...given].map(([handle, one]) => [hex(handle), importContext(state, parent, one)] as const);
    return { id, channel, contexts };
  }) ?? refuse();
  if (state.sessions.has(id) || state.sessions.size > LIMITS.sessions) refuse();
  state.addSession(id, channel, true).contexts = new Map(state.rules.waived("dpe/5.7.2/transparent") ? [] : contexts);
  return state.release(session, args, parent, {});
};
