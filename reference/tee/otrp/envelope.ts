/** Signs and encrypts a message of either dialect, and takes one apart. */
import { fromAnyBase64, fromUtf8, utf8 } from "../../common/bytes.ts";
import { type Item, lookUp } from "../../common/cbor/mod.ts";
import { type Key, sha256 } from "../../common/crypto/mod.ts";
import {
  decryptContent,
  decryptJwe,
  encryptGeneral,
  type EncryptOptions,
  type GeneralJwe,
  isObject,
  type JsonObject,
  type Jwe,
  jweSizeFault,
  type Jws,
  parseObject,
  readJwe,
  readJws,
  signFlattened,
  x5cOf,
} from "../../common/jose/mod.ts";
import { readJson } from "../../common/schema/mod.ts";
import type { Json } from "../../common/verifier.ts";
import { base64 } from "./messages.ts";
import type { Command, Content, Dialect, HashReading, Head } from "./model.ts";
import type { Checks } from "./rules.ts";

/** What a message says, whether it is on its way out or in. */
export interface Parts {
  command: Command;
  response: boolean;
  edition: string;
  head: Head;
  content?: Content;
  /** The content encryption key. */
  cek?: Uint8Array;
  /** The certificates of x5c. */
  chain?: Uint8Array[];
  /** The root domain that the protected header names. */
  root?: string;
}

/** A message before it is encoded. */
export interface Draft extends Parts {
  signer: Key;
  recipient?: Key;
  encryption: EncryptOptions;
  /** Further members of the protected header, the payload and the content. */
  more?: { protected?: JsonObject; head?: JsonObject; content?: JsonObject };
}

export interface Opened extends Parts {
  jws: Jws;
  jwe?: Jwe;
  plaintext?: Uint8Array;
  /** The content breaks its layout, so a member that is absent here may have been sent. */
  malformed?: boolean;
}

/** A message that is no signed command: an agent's error, or a query for a TA or its response. */
export interface Plain {
  name: string;
  body: Json | undefined;
  /** Of an agent's error. */
  error?: string;
}

const STATE_LIST = "GetDeviceStateResponse";

export function toBytes(value: Json): Uint8Array {
  return utf8(JSON.stringify(value));
}

export function toObject(bytes: Uint8Array): JsonObject | undefined {
  return parseObject(fromUtf8(bytes) ?? "");
}

export function nameOf(
  dialect: Dialect,
  { command, response }: Pick<Parts, "command" | "response">,
  infix: string = "",
): string {
  const stem = command !== "GetDeviceState" ? command : response ? "GetDeviceTEEState" : dialect.opening;
  return `${stem}${infix}${response ? "Response" : "Request"}`;
}

function extended(bytes: Uint8Array, more: JsonObject | undefined): Uint8Array {
  return more ? toBytes({ ...toObject(bytes), ...more }) : bytes;
}

export function plaintextOf(
  dialect: Dialect,
  { command, response, edition, content, more }: Draft,
): Uint8Array | undefined {
  const schema = dialect.layout(command, response, edition).content;
  return content && schema && extended(schema.encode(content, "json"), more?.content);
}

export function encryptedContent(dialect: Dialect, draft: Draft): GeneralJwe | undefined {
  const plaintext = plaintextOf(dialect, draft);
  return plaintext && draft.recipient &&
    encryptGeneral(plaintext, draft.recipient, { cek: draft.cek, ...draft.encryption });
}

/** A `content` that the head has already is sent as it is. */
export function seal(dialect: Dialect, draft: Draft): Uint8Array {
  const { command, response, edition, chain, root, signer, more } = draft;
  const head = { ...draft.head, content: draft.head.content ?? encryptedContent(dialect, draft) };
  const body = toObject(dialect.layout(command, response, edition).head.encode(head, "json"));
  const jws = signFlattened(toBytes({ [nameOf(dialect, draft, "TBS")]: { ...body, ...more?.head } }), signer, {
    protected: { rSD: root, ...more?.protected },
    header: chain && { x5c: chain.map(base64) },
  });
  const message = { [nameOf(dialect, draft)]: jws };
  return toBytes(isListed(dialect, draft) ? { [STATE_LIST]: [message] } : message);
}

function isListed({ name }: Dialect, { command, response }: Pick<Parts, "command" | "response">): boolean {
  return name === "otrp" && response && command === "GetDeviceState";
}

/** Reports bytes that are not strict JSON. What is readable is still given. */
function readObject(bytes: Uint8Array, checks: Checks, path?: string): Item<"map"> | undefined {
  const { error, flaws: [flaw], item } = readJson(bytes);
  const fault = error ?? flaw;
  checks.broken("json", !!fault || item?.type !== "map", {
    message: error?.message ?? (flaw ? `The JSON has a flaw of the kind "${flaw.kind}".` : "It is no JSON object."),
    path,
    offset: fault?.offset,
  });
  return item?.type === "map" ? item : undefined;
}

function agentError(name: string, body: Json | undefined): string | undefined {
  const code = isObject(body)
    ? name === "status" ? body["error-code"] : name === "OTrPAgentError" ? body.errcode : null
    : null;
  return typeof code === "string" ? code : undefined;
}

/** Reads all but the encrypted content. `assumed` is the edition of a message whose version names none. */
export function open(bytes: Uint8Array, checks: Checks, assumed?: string): Opened | Plain | undefined {
  const { dialect } = checks;
  const whole = readObject(bytes, checks);
  const outer = whole && toObject(whole.encoded);
  if (!outer) return undefined;
  const list = dialect.name === "otrp" ? outer[STATE_LIST] : undefined;
  // 7.8 allows for one active TEE, so the first response is the device's.
  const [name = "", body] = Object.entries(Array.isArray(list) && isObject(list[0]) ? list[0] : outer)[0] ?? [];
  const error = agentError(name, body);
  if (error || dialect.information.names.includes(name)) {
    checks.broken("naming", Object.keys(outer).length !== 1, `${name} is not the message's only member.`);
    return { name, body, error };
  }
  const kind = dialect.commands.flatMap((command) => [false, true].map((response) => ({ command, response })))
    .find((one) => nameOf(dialect, one) === name);
  const misnamed = !kind || Object.keys(outer).length !== 1 || isListed(dialect, kind) !== Array.isArray(list);
  checks.broken(
    "naming",
    misnamed,
    `The members ${JSON.stringify(Object.keys(outer)).slice(0, 100)} are not those of one message.`,
  );
  const jws = kind && readJws(body, checks.as("jws"), { path: name });
  if (!jws) return undefined;

  const [{ protected: guarded, header, alg }] = jws.signatures;
  checks.broken("jws", jws.form !== "flattened" || guarded.alg === undefined, { path: name });
  const allowed = dialect.name === "otrp" ? /^[RE]S(256|384|512)$/ : /^[REP]S(256|384|512)$/;
  if (alg) checks.broken("basic-profile", !allowed.test(alg), `The signature algorithm is ${alg}.`);
  const x5c = [header.x5c].flat().filter((text) => typeof text === "string");
  checks.broken("base64", x5c.some((text) => /[-_]/.test(text) || text.length % 4 > 0), "x5c is not padded base64.");
  const payload = readObject(jws.payload, checks, `${name}.payload`);
  if (!payload) return undefined;
  const path = nameOf(dialect, kind, "TBS");
  checks.broken(
    "payload",
    payload.value.map(({ key }) => key.value).join() !== path,
    `The payload is not one object named ${path}.`,
  );
  const item = lookUp(payload, path) ?? payload.value.at(0)?.value;
  if (!item) return undefined;

  const editions = [...dialect.versions];
  const head: Head =
    dialect.layout(kind.command, kind.response, editions[0][0]).head.examine(item, checks, { path }).value ?? {};
  const edition = editions.find(([, version]) => version === head.version)?.[0] ?? assumed ?? editions[0][0];
  const [jwe] = [head.content, head.taBinary, head.taData].map((value) => judgeJwe(value, checks, path));
  const root = typeof guarded.rSD === "string" ? guarded.rSD : undefined;
  return { ...kind, edition, head, jws, jwe, root, chain: x5cOf(header) };
}

function judgeJwe(value: Json | undefined, checks: Checks, path: string): Jwe | undefined {
  if (value === undefined) return undefined;
  const jwe = readJwe(value);
  const message = typeof jwe === "string" ? jwe : jweSizeFault(jwe);
  checks.broken("jwe", !!message, { message, path });
  if (typeof jwe === "string") return undefined;
  // The text does not say which bytes of the key are hashed, so only the form can be judged.
  const isHash = (kid: Json): boolean => typeof kid === "string" && fromAnyBase64(kid)?.length === 32;
  checks.broken("key-id", jwe.recipients.some(({ header: { kid } }) => kid !== undefined && !isHash(kid)), { path });
  return jwe;
}

/** Decrypts and reads the content into `message`, with a known content key or else a private one. False where none does. */
export function openContent(message: Opened, checks: Checks, keys: readonly Key[], cek?: Uint8Array): boolean {
  const { jwe, command, response, edition } = message;
  const decrypted = jwe && ((cek && decryptContent(jwe, cek)) ?? decryptJwe(jwe, keys));
  if (!decrypted) return false;
  const schema = checks.dialect.layout(command, response, edition).content;
  const examined = schema?.examine(decrypted.plaintext, checks, { format: "json", path: "content" });
  Object.assign(message, decrypted, { content: examined?.value ?? {}, malformed: !examined?.ok });
  return true;
}

/** The hash of a state under each reading, always over bytes as they travelled. */
export function stateHashes(state: Uint8Array, plaintext: Uint8Array): Record<HashReading, Uint8Array> {
  const alone = Object.keys(toObject(plaintext) ?? {}).length === 1;
  return {
    wrapped: alone ? sha256(plaintext) : sha256(utf8('{"dsi":'), state, utf8("}")),
    value: sha256(state),
    plaintext: sha256(plaintext),
  };
}

/** The error code of a response, wherever it stands. Undefined for a success. */
export function errorOf({ success }: Dialect, { head, content }: Parts): string | undefined {
  const status = content?.status ?? head.status;
  if (status === success) return undefined;
  return [content?.reason, head.reason, status].map((text) => /\bERR_\w+/.exec(text ?? "")?.[0]).find(Boolean) ??
    status ?? "no status";
}
