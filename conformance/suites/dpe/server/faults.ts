import { flip, fromHex, hex } from "../../../../reference/common/bytes.ts";
import { encodeCbor, Float, odd, readCbor, type Value, valueOf } from "../../../../reference/common/cbor/mod.ts";
import { type Attributes, flags, SAMPLE, writeDescriptor } from "../../../../reference/dpe/descriptor.ts";
import { IMPLICATIONS } from "../../../../reference/dpe/implications.ts";
import type { Id } from "../../../../reference/dpe/requirements.ts";
import { refuse } from "../../../../reference/dpe/server/state.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { oversights } from "./oversights.ts";
import type { ServerShape } from "./shape.ts";
import { on, type Tamper } from "./tampering.ts";

const { waive, tamper } = faultMakers<ServerShape>();

/** Faults that need no session are tried without one, which saves the handshakes. */
const PLAIN = { variant: "plain" };
const DERIVE_CHILD = 8;

const decode = (bytes: Uint8Array): Value[] => valueOf(readCbor(bytes).item!) as Value[];

/** Rewrites the response to DeriveChild. */
function derived(change: (code: Value, outputs: Map<Value, Value>) => Value): Tamper {
  return {
    plaintext(bytes, next) {
      const [code, outputs] = decode(next(bytes));
      return encodeCbor(bytes[1] === DERIVE_CHILD ? change(code, outputs as Map<Value, Value>) : [code, outputs]);
    },
  };
}

const withOutput = (key: Value, value: Value): Tamper => derived((code, outputs) => [code, outputs.set(key, value)]);

function recodes(from: number, to: number): Tamper {
  return {
    plaintext(bytes, next) {
      const response = next(bytes);
      return response[1] === from && bytes[1] !== 1 ? response.with(1, to) : response;
    },
  };
}

/** Says one thing and does another. */
function claims(changes: Attributes, inherits: boolean = true): Tamper {
  return {
    form: (form) => ({
      ...form,
      descriptor: inherits
        ? writeDescriptor({ name: "example.wrong", ...changes }, form.profile)
        : writeDescriptor(changes),
    }),
  };
}

/** Rewrites the session message that answers DeriveChild in plaintext. */
function wrapped(change: (id: Value, message: Value) => Value): Tamper {
  return {
    message(bytes, next) {
      const [id, message] = decode(next(bytes));
      return encodeCbor((decode(bytes)[1] as Uint8Array)[1] === DERIVE_CHILD ? change(id, message) : [id, message]);
    },
  };
}

function table(place: { variant?: string }, rows: [string, string, string, Tamper][]): Fault<ServerShape>[] {
  return rows.map(([id, rule, about, change]) => tamper(id, `dpe/${rule}` as Id, about, change, place));
}

const messages = table(PLAIN, [
  ["no-derive", "5.8/interface", "fails every DeriveChild", on("DeriveChild", () => refuse(1))],
  ["huge", "5.9.2/size", "pads a response past 65535 bytes", withOutput(50, new Uint8Array(65536))],
  ["long-head", "5.9.2/deterministic", "writes a code in two bytes", derived((code, all) => [odd.longHead(code), all])],
  ["float", "5.9.2/plain-types", "adds a float", withOutput(50, new Float(1.5))],
  ["text-key", "5.9.2/integer-keys", "adds an output by name", withOutput("took", 3)],
  ["third-item", "5.9.3/session-message", "adds to the session message", wrapped((id, message) => [id, message, 0])],
  ["plaintext-1", "5.7.1/plaintext", "answers in plaintext as session 1", wrapped((_, message) => [1, message])],
  ["bare-error", "5.9.4/header", "sends an error with no map", derived((code, all) => code ? [code] : [code, all])],
  ["parent-anyway", "6/outputs", "gives a parent's handle unasked", withOutput(3, new Uint8Array(16))],
  ["internal-for-unknown", "6/unknown-command", "answers an unknown command with internal-error", recodes(2, 1)],
  ["internal-for-missing", "6/required-argument", "answers a missing argument with internal-error", recodes(3, 1)],
  ["not-supported", "6/argument-code", "answers with argument-not-supported", recodes(3, 4)],
  ["no-rotate", "5.4/profile", "lacks a command that it claims", on("RotateContextHandle", () => refuse(2))],
  [
    "secret-seal",
    "5.4/profile",
    "has a command that it denies",
    claims(flags(false, "sealing-public asymmetric-unseal")),
  ],
]);

const behaviour = [
  ...table(PLAIN, [
    ["handle-prefix", "5.6/handle-integrity", "compares only the start of a handle", {
      command(_, args, next, { contexts }) {
        const like = args.handle && [...contexts.keys()].find((key) => key.startsWith(hex(args.handle!).slice(0, 8)));
        return next(like ? { ...args, handle: fromHex(like) } : args);
      },
    }],
    [
      "other-kdf",
      "7.3/derivations",
      "adds to the seed",
      on("InitializeContext", (all, next) => next({ ...all, seed: fromHex("01") })),
    ],
    [
      "sign-unlabelled",
      "6.9/same-key",
      "signs without the label",
      on("Sign", (all, next) => next({ ...all, label: undefined })),
    ],
    [
      "mac-unlabelled",
      "6.10/symmetric",
      "has one MAC key",
      on("Sign", (all, next) => next({ ...all, label: undefined })),
    ],
    [
      "leaf-alone",
      "6.9/chain",
      "leaves out the ECA certificates",
      on("CertifyKey", (args, next) => {
        const out = next(args);
        return { ...out, chain: out.chain!.slice(0, 1) };
      }),
    ],
    [
      "own-curve-only",
      "7.2/external-key",
      "certifies only keys of its own type",
      on("CertifyKey", (args, next) => args.publicKey && args.publicKey.length !== 44 ? refuse() : next(args)),
    ],
    [
      "garbles",
      "6.11/round-trip",
      "changes what it seals",
      on("Seal", (all, next) => next({ ...all, data: flip(all.data!) })),
    ],
    [
      "public-unlabelled",
      "6.13/asymmetric",
      "derives a sealing public key without the label",
      on("DeriveSealingPublicKey", (args, next) => next({ ...args, label: undefined })),
    ],
  ]),
  ...table({}, [
    [
      "one-way-sync",
      "6.4/recovers",
      "does not tell its own counter",
      on("SyncSession", (all, next) => next(all) && { counter: 0 }),
    ],
    ["few-sessions", "7.2/capacity", "announces more sessions than it holds", {
      form: (form) => claims({ "max-sessions": 8 }).form!({ ...form, profile: { ...form.profile, "max-sessions": 2 } }),
    }],
  ]),
];

const descriptors = table(PLAIN, [
  ["text-for-truth", "7.4/form", "gives an attribute as text", claims({ "supports-symmetric-sign": "it.does" })],
  ["nameless", "7.4/full-list", "gives neither a name nor its attributes", claims({ "dpe-spec-version": 1 }, false)],
  ["name-alone", "7.4/well-known", "gives only a name of its own", claims({ name: "example.private" }, false)],
  ["bare-name", "7.1/namespace", "has a name with no namespace", claims({ name: "mine" })],
  ["tcg-name", "7.1/tcg-names", "names its profile in TCG's namespace", claims({ name: "tcg.mine" })],
  [
    "name-and-more",
    "7.4/name-alone",
    "adds a version to a name",
    claims({ "name": "a.b", "dpe-spec-version": 1 }, false),
  ],
  [
    "large-certificates",
    "7.2/certificate-size",
    "announces small certificates",
    claims({ "max-certificate-size": 99 }),
  ],
  ["no-sync", "5.7.1/sync", "has Noise sessions without SyncSession", claims(flags(true, "encrypted-sessions"))],
  ["borrowed-name", "7.1/reserved", "takes the sample's name without its sessions", claims({ name: SAMPLE.name })],
  ["unnamed-labels", "7.2/labels", "has fixed labels and does not name them", claims(flags(false, "any-label"))],
  ["idle-attribute", "7.2/irrelevant", "limits sessions that it lacks", claims({ "max-sessions": 4 })],
  [
    "idle-derivation",
    "7.2/irrelevant",
    "names a derivation for keys that it lacks",
    claims({ ...flags(false, "attestation asymmetric-unseal"), "asymmetric-derivation": "example.own" }),
  ],
  ["few-contexts", "7.2/capacity", "announces more contexts than it holds", {
    ...claims({ "max-contexts-per-session": 3 }),
    ...on("DeriveChild", (args, next, { contexts }) => contexts.size > 1 ? refuse(1) : next(args)),
  }],
  ["no-use", "5.2/use-case", "neither signs nor unseals", claims(flags(false, "sign unseal"))],
  ["handles-only", "5.6.1/offered", "has no default context", claims(flags(false, "default-context"))],
  ["small-messages", "5.9.2/4096", "takes only 1024 bytes", claims({ "max-message-size": 1024 })],
  [
    "own-protocol",
    "5.7.1/noise",
    "has a session protocol of its own",
    claims({ "supports-encrypted-sessions": true, "session-protocol": "example.own" }),
  ],
  ...[...IMPLICATIONS].map(([name, { when, is, then: [other], are }]): [string, string, string, Tamper] => [
    `inconsistent-${name}`,
    `7.2/${name}`,
    `says that ${when} is ${is} and ${other} is ${!are}`,
    claims({ [when]: is, [other]: !are }),
  ]),
]);

const waived = (place: { variant?: string }, rules: string): Fault<ServerShape>[] =>
  rules.split(/\s+/).map((rule) => waive(`dpe/${rule}` as Id, place));

export const faults: Fault<ServerShape>[] = [
  ...messages,
  ...behaviour,
  ...descriptors,
  ...oversights,
  ...waived({ variant: "narrow" }, "6.2/migratable-ignored 7.2/message-size 7.2/chain-size"),
  ...waived(
    PLAIN,
    `5.6/single-use 5.6/unguessable 5.6/handle-length 5.6/handle-limit 5.6.1/exclusive 5.6.1/gone 5.6.2/same-keys
    5.6.3/seed-lock 5.9.4/types 5.9.5/same-result 5.9.5/repeated 5.9.5/late-data 5.9.5/operation-handle
    6/unknown-argument 6/consumed 6.8/derivation 6.8/parent-kept 6.8/no-derive 6.8/path-length 6.8/accumulates
    6.8/internal-inputs 6.9/accumulated 6.9/simulation 6.10/simulation 6.12/bound 6.12/simulation 6.13/separate-key
    6.14/same-context 6.15/destroys 7.3/sealing-cdi 7.3/unseal-policy 7.3/eca-usage 7.3/eca-policy 7.3/tcb-info
    7.3/internal-extension 7.3/leaf-usage 7.3/leaf-policy 7.3/sealed-data 5.9.5/unguessable`,
  ),
  ...waived(
    {},
    `5.6.1/per-session 5.7/binding 5.7.1/encrypted-only 5.7.1/integrity 5.7.1/order 5.7.1/fresh-keys 5.7.1/exhausted
    5.7.1/derived-psk 5.7.2/migratable 5.7.2/other-session 5.7.2/quiescent 5.7.2/exclusive 5.7.2/closed-with 5.7.2/psk
    5.7.2/transparent 5.7.2/new-keys 5.7.2/represented 5.7.2/export-leaf 5.7.2/may-derive 5.7.2/unique-ids
    5.7.1/unique-identity 5.7.2/mixing 5.7.2/each-migration 5.7.2/withheld 5.7.2/same-profile 5.6.3/seed-use
    6.2/session-id 6.3/closes 6.4/plaintext 6.4/never-lowers 6.5/for-importer 6.6/identity 6.8/new-session`,
  ),
];
