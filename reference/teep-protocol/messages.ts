/** The five messages, declared once for all editions. */
import { type Item, lookUp, readCbor, type Value } from "../common/cbor/mod.ts";
import { Rules } from "../common/rules.ts";
import { type Checker, type Member, type Schema, schemas } from "../common/schema/mod.ts";
import { Digest } from "../suit/commands.ts";
import type { ComponentId } from "../suit/envelope.ts";
import { labelIn, type MessageType, typesOf } from "./editions.ts";
import { type Edition, requirements, type TeepId } from "./requirements.ts";

/** The bits of data-item-requested. */
export const ITEMS = { attestation: 1, components: 2, extensions: 4 } as const;
/** Cipher suites go by draft 06's numbers in every edition. */
export const SUITES = { ed25519: 1, p256: 2 } as const;
export const FRESHNESS = { nonce: 0, timestamp: 1, epoch: 2 } as const;

export interface ComponentInfo {
  id: ComponentId;
  sequence?: number | bigint;
  digest?: Digest;
  haveBinary?: boolean;
}

/** Any message. Each type and edition writes only the members that it has. */
export interface Message {
  type: MessageType;
  token?: Uint8Array;
  suites?: number[];
  profiles?: number[][];
  freshness?: number[];
  challenge?: Uint8Array;
  versions?: number[];
  ocsp?: Uint8Array;
  items?: number;
  suite?: number;
  version?: number;
  evidenceFormat?: string;
  evidence?: Uint8Array;
  installed?: ComponentInfo[];
  requested?: ComponentInfo[];
  unneeded?: ComponentId[];
  extensions?: number[];
  manifests?: Uint8Array[];
  text?: string;
  language?: string;
  reports?: Value[];
  code?: number;
  others?: Map<Value, Value>;
}

type Any = Schema<unknown, TeepId>;
type Options = Record<string, Member<unknown, TeepId, false> | false>;
interface Layout {
  whole: Any;
  options: Any;
}

const s = schemas<TeepId>();
const some = <T>(member: Schema<T, TeepId>): Schema<T[], TeepId> => s.list(member).size({ min: 1 });
const uint32 = s.uint().range(0, 2 ** 32 - 1);
const componentId = s.list(s.bytes());
const SIGN1 = 18;

/** Later editions spell a suite as its COSE operations. One that Assay does not know reads as 0. */
const operations = s.convert(
  some(s.array({ type: s.int(), algorithm: s.int() })),
  ([{ type, algorithm }, ...more]): number =>
    type !== SIGN1 || more.length > 0 ? 0 : [-19, -8].includes(algorithm) ? 1 : [-9, -7].includes(algorithm) ? 2 : 0,
  (suite) => [{ type: SIGN1, algorithm: suite === 1 ? -19 : suite === 2 ? -9 : -70000 - suite }],
);

function declare(edition: Edition): Record<MessageType, Layout> {
  const later = edition !== "draft-06";
  const option = <T>(label: number, schema: Schema<T, TeepId>): Member<unknown, TeepId, false> =>
    s.optional(labelIn(edition, label), schema as Any);
  const info = {
    id: s.required(labelIn(edition, 16), componentId),
    sequence: s.optional(labelIn(edition, 17), s.uint64()),
  };
  const claims = s.map({ id: s.required(0, componentId), digest: s.optional(3, s.embedded(Digest)) });
  const requested = s.map({ ...info, haveBinary: s.optional(labelIn(edition, 18), s.bool()) }).where(
    "teep-protocol/4.3/have-binary",
    ({ haveBinary, sequence }) => !haveBinary || sequence !== undefined,
    "have-binary is true, and there is no sequence number.",
  );
  const profiles = some(some(s.int()));
  const words = s.text().size({ min: 1, max: 128 });
  // Section 8 counts from 1 and the grammar from 0, so draft 06 allows both.
  const mechanism = s.uint().range(0, later ? 1 : 3, "teep-protocol/10.3/freshness-values");
  const [token, challenge] = [
    option(20, s.bytes().size({ min: 8, max: 64 })),
    option(2, s.bytes().size({ min: 8, max: 512 })),
  ];
  const offer = { freshness: option(21, some(mechanism)), versions: option(3, some(uint32)) };
  const evidence = { evidenceFormat: option(13, s.text()), evidence: option(7, s.bytes()) };
  const reports = option(19, some(later ? s.embedded(s.any()) : s.any()));
  const unneeded = option(15, some(componentId));
  const language = later && option(22, s.text().size({ min: 1, max: 35 }));

  const layout = (type: MessageType, rule: TeepId, members: Options, tail: Record<string, unknown> = {}): Layout => {
    const present = Object.entries({ token, ...members }).filter(([, member]) => member);
    const options = s.map({ ...Object.fromEntries(present), others: s.others() }).rule(rule) as Any;
    const head = { type: s.enumeration({ [type]: typesOf(edition)[type] }), options };
    return { options, whole: s.array({ ...head, ...tail as Record<string, Any> }).rule(rule) as Any };
  };
  return {
    QueryRequest: layout("QueryRequest", "teep-protocol/4.2/query-request", {
      suites: !later && option(1, some(uint32)),
      challenge,
      ...offer,
      ...later ? { ...evidence, reports } : { ocsp: option(4, s.bytes()) },
    }, { ...later && { suites: some(operations), profiles }, items: s.uint() }),
    QueryResponse: layout("QueryResponse", "teep-protocol/4.3/query-response", {
      suite: !later && option(5, uint32),
      version: option(6, uint32),
      ...evidence,
      // A device with no components has no other way to say so.
      installed: later ? option(8, s.list(claims)) : option(8, s.list(s.map(info))),
      requested: option(14, some(requested)),
      unneeded,
      extensions: option(9, some(uint32)),
      reports: later && reports,
    }),
    Update: layout("Update", "teep-protocol/4.4/update", {
      manifests: option(10, some(s.bytes())),
      ...later && { unneeded, ...evidence, code: option(23, s.uint().range(1, 23)), text: option(12, words), language },
    }),
    Success: layout("Success", "teep-protocol/4.5/success", { text: option(11, words), reports }),
    Error: layout("Error", "teep-protocol/4.6/error", {
      text: option(12, words),
      suites: option(1, some(later ? operations : uint32)),
      ...offer,
      reports,
      ...later && { language, challenge, profiles: option(4, profiles) },
    }, { code: s.uint().range(later ? 1 : 0, 23) }),
  };
}

const layouts = new Map<Edition, Record<MessageType, Layout>>();

export function schemaOf(edition: Edition, type: MessageType): Any {
  return layouts.getOrInsertComputed(edition, declare)[type].whole;
}

/** The SUIT profiles that a later QueryRequest offers unless told otherwise: SHA-256, either signature, ECDH, AES-CTR. */
const PROFILES = [[-16, -9, -29, -65534], [-16, -19, -29, -65534]];

export function encodeMessage(message: Message, edition: Edition): Uint8Array {
  const { type, suites = [SUITES.ed25519, SUITES.p256], profiles = PROFILES, items = 0, code } = message;
  return schemaOf(edition, type).encode({ type, options: message, suites, profiles, items, code });
}

export function typeOf(payload: Item | undefined, edition: Edition): MessageType | undefined {
  const first = payload?.type === "array" ? payload.value.at(0) : undefined;
  const types = Object.entries(typesOf(edition)) as [MessageType, number][];
  return types.find(([, number]) => first?.type === "int" && first.value === number)?.[0];
}

/** Reports what is wrong with a payload, and gives the members that are sound. A token of any size is kept. */
export function readMessage(bytes: Uint8Array, edition: Edition, rules: Checker<TeepId>): Message | undefined {
  const item = s.item().rule("teep-protocol/C/message").encoding({ valid: "teep-protocol/C/message" })
    .examine(bytes, rules).item ?? readCbor(bytes).item;
  const type = typeOf(item, edition);
  rules.broken("teep-protocol/C/message", !!item && !type, `The payload is no TEEP message of ${edition}.`);
  if (item?.type !== "array" || !type) return undefined;
  const { ok, value } = schemaOf(edition, type).examine(item, rules, { path: type });
  const { options: sound, ...outer } = (value ?? {}) as { options?: object };
  const given = item.value.at(1);
  const options = ok || !given
    ? sound
    : layouts.get(edition)![type].options.examine(given, new Rules(requirements)).value;
  const token = lookUp(given, labelIn(edition, 20));
  return { ...options as object, ...outer, type, token: token?.type === "bytes" ? token.value : undefined };
}

/** The nonces of the SUIT reports that have one in the clear. */
export function reportNonces({ reports = [] }: Message): Uint8Array[] {
  return reports.map((report) => report instanceof Map && report.get(2)).filter((nonce) => nonce instanceof Uint8Array);
}
