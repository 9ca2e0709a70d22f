/** Faults that keep a rule for one command, session or argument, and overlook it for another. */
import { flip, hex } from "../../../../reference/common/bytes.ts";
import { keyFromSpki, type OkpKey } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import type { Args, CommandName } from "../../../../reference/dpe/editions.ts";
import { hpkeSeal } from "../../../../reference/dpe/hpke.ts";
import type { Id } from "../../../../reference/dpe/requirements.ts";
import { type Context, Refusal, refuse, type Session } from "../../../../reference/dpe/server/state.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import type { ServerShape } from "./shape.ts";
import { on, type Tamper } from "./tampering.ts";

const { tamper } = faultMakers<ServerShape>();

const given = (name: CommandName, change: (args: Args) => Args): Tamper =>
  on(name, (args, next) => next({ ...args, ...change(args) }));

function orElse(work: () => Args, instead: Args): Args {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return instead;
    throw error;
  }
}

function keepsHandle(name: CommandName): Tamper {
  return on(name, (args, next, { contexts }) => {
    const held = contexts.get(hex(args.handle!));
    const out = next(args);
    contexts.set(hex(args.handle!), held!);
    return out;
  });
}

/** Alters the context that the command is about to use, where `when` holds. */
function alters(name: CommandName, change: Partial<Context>, when: (args: Args) => unknown = () => true): Tamper {
  return on(name, (args, next, { contexts }) => {
    const key = hex(args.handle!);
    if (contexts.has(key) && when(args)) contexts.set(key, { ...contexts.get(key)!, ...change });
    return next(args);
  });
}

function locksEachSession(): Tamper {
  const used = new WeakSet<Session>();
  return on("InitializeContext", (args, next, session) => {
    if (used.has(session)) return next(args);
    used.add(session);
    return orElse(() => next(args), { handle: new Uint8Array(16) });
  });
}

function leavesContexts(): Tamper {
  let left: [string, Context][] = [];
  return {
    command(name, args, next, { contexts }) {
      if (name === "CloseSession") left = [...contexts];
      if (name === "DestroyContext") { for (const [key, context] of left.splice(0)) contexts.set(key, context); }
      return next(args);
    },
  };
}

function exportsOneContext(): Tamper {
  let deriving: Session | undefined;
  return {
    command(name, args, next, session) {
      if (name === "DeriveChild" && session.migratable) deriving = session;
      if (name === "ExportSession" && deriving) deriving.contexts = new Map([...deriving.contexts].slice(0, 1));
      return next(args);
    },
  };
}

const exportsOwnKey: Tamper = on("ExportSession", (args, next, { channel }) => {
  next(args);
  const key = keyFromSpki(args.identity!) as OkpKey;
  return { exported: hpkeSeal(key, channel!.commands.key, seededRandom("export"), { psk: args.psk }) };
});

/** By variant: a fault's id, the rule that it breaks, what the DPE does, and how. */
const ROWS: Record<string, [string, string, string, Tamper][]> = {
  plain: [
    ["sign-keeps-handle", "5.6/single-use", "leaves the old handle valid after Sign", keepsHandle("Sign")],
    ["seal-retains", "6/consumed", "always retains the context of Seal", keepsHandle("Seal")],
    [
      "rotated-derives",
      "6.8/no-derive",
      "lets a rotated context derive",
      alters("RotateContextHandle", { mayDerive: true }),
    ],
    [
      "rotated-is-real",
      "6.10/simulation",
      "takes a rotated context for real",
      alters("RotateContextHandle", { simulation: false }),
    ],
    [
      "simulation-decrypts",
      "6.12/simulation",
      "unseals in simulation with a private key",
      alters("Unseal", { simulation: false }, (args) => args.asymmetric),
    ],
    [
      "simulation-seeded",
      "5.6.2/same-keys",
      "simulates from another seed",
      given("InitializeContext", (args) => args.simulation ? { seed: Uint8Array.of(1) } : {}),
    ],
    [
      "own-default-label",
      "6.9/empty-label",
      "has a default label",
      given("CertifyKey", (args) => ({ label: args.label ?? Uint8Array.of(0) })),
    ],
    [
      "no-default-certificate",
      "6.8/default-certificate",
      "certifies a layer only when told to",
      given("DeriveChild", (args) => ({ createCertificate: !!args.createCertificate })),
    ],
    [
      "all-policies",
      "7.3/leaf-policy",
      "gives all policies for any",
      given("CertifyKey", (args) => ({ policies: args.policies && [6, 7, 8, 9] })),
    ],
    [
      "ignores-policy",
      "6/unknown-argument",
      "ignores a policy that it lacks",
      given("CertifyKey", (args) => ({ policies: args.policies?.filter((one) => one < 10) })),
    ],
    [
      "other-mac",
      "7.3/derivations",
      "derives its MAC key in its own way",
      given("Sign", (args) => args.symmetric ? { label: flip(args.label!) } : {}),
    ],
    [
      "seals-in-clear",
      "7.3/sealed-data",
      "seals without encrypting",
      on("Seal", (args, next) => {
        const out = next(args);
        return { ...out, data: Uint8Array.of(...out.data!, ...args.data!) };
      }),
    ],
    [
      "small-buffer",
      "5.9.2/4096",
      "takes less than it announces",
      on("Sign", (args, next) => args.toBeSigned!.length > 1024 ? refuse() : next(args)),
    ],
  ],
  sample: [
    ["exports-one", "5.7.2/transparent", "exports only one context of a session", exportsOneContext()],
    ["exports-own-key", "5.7.2/withheld", "exports the migration session's key", exportsOwnKey],
    ["lock-per-session", "5.6.3/seed-lock", "locks its seed for one session only", locksEachSession()],
    ["leaves-contexts", "6.3/closes", "leaves a closed session's contexts to the next", leavesContexts()],
    [
      "one-default",
      "6.8/default-session",
      "moves its one default context to a new session",
      given("DeriveChild", (args) => args.handshake ? { retain: false } : {}),
    ],
    [
      "migratable-if-present",
      "5.7.2/migratable",
      "takes any is-migratable for true",
      given("OpenSession", (args) => ({ migratable: args.migratable !== undefined })),
    ],
    [
      "derived-stays",
      "6.8/migratable",
      "never makes a derived session migratable",
      given("DeriveChild", () => ({ migratable: false })),
    ],
    [
      "syncs-exported",
      "5.7.2/quiescent",
      "answers SyncSession for an exported session",
      on("SyncSession", (args, next) => orElse(() => next(args), { counter: 0 })),
    ],
  ],
};

export const oversights: Fault<ServerShape>[] = Object.entries(ROWS).flatMap(([variant, rows]) =>
  rows.map(([id, rule, about, change]) => tamper(id, `dpe/${rule}` as Id, about, change, { variant }))
);
