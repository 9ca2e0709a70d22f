/** OTrP's JSON (section 9). */
import { fromHex, hex } from "../common/bytes.ts";
import {
  type AsymmetricKey,
  keyFromPoint,
  keyFromSpki,
  rsaKey,
  subjectPublicKey,
  toSpki,
  unlessRefused,
} from "../common/crypto/mod.ts";
import type { Schema } from "../common/schema/mod.ts";
import { Der, ifWellFormed } from "../common/x509/mod.ts";
import { binary, json, member, type Members, object, s } from "../tee/otrp/messages.ts";
import {
  type Changes,
  type Command,
  type Content,
  type DeviceState,
  type DomainEntry,
  type Head,
  type Layout,
  STEMS,
} from "../tee/otrp/model.ts";
import type { Check } from "../tee/otrp/rules.ts";

const text = s.text();
const SAMPLE_FORM = "A string stands where JSON has a type of its own.";

// Appendix A writes booleans and one-member lists as strings.
const flag = s.convert(
  s.choice(s.bool(), text.matches(/^(true|false|0|1)$/, "a boolean")).where(
    "json-types",
    (value) => typeof value === "boolean",
    SAMPLE_FORM,
  ),
  (value) => [true, "true", "1"].includes(value),
  (value) => value,
);
const list = <T>(one: Schema<T, Check>): Schema<T[], Check> =>
  s.convert(
    s.choice(s.list(one), one).where("json-types", Array.isArray, SAMPLE_FORM),
    (value) => (Array.isArray(value) ? value : [value]) as T[],
    (value) => value,
  );

/** The text gives an attestation key no encoding: RSA goes as PKCS#1 and ECC as SPKI, and more is read. */
function readAik(bytes: Uint8Array): AsymmetricKey | undefined {
  const numbers = ifWellFormed(() => Der.read(bytes).children().map((number) => number.unsigned()));
  return numbers?.length === 2
    ? rsaKey(numbers[0], numbers[1])
    : unlessRefused(() => keyFromSpki(bytes)) ?? keyFromPoint("P-256", bytes);
}

const aik = s.convert(
  binary().where("new-aik", (bytes) => !!readAik(bytes), "The attestation key is no PKCS#1, SPKI or P-256 point."),
  (bytes) => readAik(bytes)!,
  (key) => key.type === "rsa" ? subjectPublicKey(key) : toSpki(key),
);
const aikType = s.literal("RSA", "ECC");

const reason = s.convert(
  s.choice(text, s.map({ code: s.optional("error-code", text), message: s.optional("error-message", text) })),
  (value) => typeof value === "string" ? value : value.code ?? value.message ?? "",
  (code) => ({ code }),
);

const domain = object<DomainEntry>({
  id: member("name", text),
  provider: member("spid", text),
  apps: member("talist", s.list(object({ id: member("taid", text), name: member("taname?", text) }))),
});

const domains = s.convert(
  object<{ count: number | string; domains: DomainEntry[] }>({
    count: member("cnt", s.choice(s.uint(), text)),
    domains: member("sd", s.list(domain)),
  }).where(
    "state-response",
    ({ count, domains }) => Number(count) === domains.length,
    "cnt is not the number of domains.",
  ),
  ({ domains }) => domains,
  (domains) => ({ count: domains.length, domains }),
);

const aikEntry = s.convert(
  object<{ key: AsymmetricKey; type: string; provider: string }>({
    key: member("spaik", aik),
    type: member("spaiktype", aikType),
    provider: member("spid", text),
  }),
  ({ key, provider }) => ({ key, provider }),
  (entry) => ({ ...entry, type: entry.key.type === "rsa" ? "RSA" : "ECC" }),
);

export const State: Schema<DeviceState, Check> = object<DeviceState>({
  firmware: member("tfwdata", json),
  tee: member(
    "tee",
    object<DeviceState["tee"]>({
      name: member("name", text),
      version: member("ver", text),
      certificate: member("cert", binary()),
      authorities: member("cacert", list(binary())),
      domains: member("sdlist", domains),
      aiks: member("teeaiklist", s.list(aikEntry)),
    }),
  ),
});

const ids = { version: member("ver", text), rid: member("rid", text), tid: member("tid", text) };
const owner = member("tamid", text);
const provider = member("spid", text);
const name = member("sdname", text);
const did = member("did", binary(32));
const app = { owner, provider, domain: name, signer: member("spcert?", binary()), app: member("taid", text) };

const REQUEST_CONTENTS: Partial<Record<Command, Members>> = {
  CreateSD: { provider, domain: name, signer: member("spcert", binary()), owner, did },
  UpdateSD: {
    owner,
    provider,
    domain: name,
    changes: member(
      "changes",
      object<Changes>({
        newName: member("newsdname?", text),
        newProvider: member("newspid?", text),
        addSigners: member("spcert?", list(binary())),
        dropSigners: member(
          "deloldspcert?",
          list(s.convert(text.matches(/^[0-9a-f]{64}$/i, "a hash in hex"), fromHex, hex)),
        ),
        renewAik: member("renewteespaik?", flag),
      }),
    ),
  },
  DeleteSD: { owner, domain: name, cascade: member("deleteta?", flag) },
  InstallTA: app,
  UpdateTA: app,
  DeleteTA: { owner, domain: name, app: member("taid", text) },
};

function encryptedTa(binaryName: string, dataName: string): Members[string] {
  const parts = { binary: member(binaryName, binary()), data: member(dataName, binary()) };
  return member(
    "encrypted_ta",
    object({ key: member("key", text), iv: member("iv", text), alg: member("alg", text), ...parts }),
  );
}

function request(command: Command): Layout {
  const rule = `${STEMS[command]}-request` as const;
  if (command === "GetDeviceState") {
    const lists = { staples: member("ocspdat", list(binary())), algorithms: member("supportedsigalgs?", list(text)) };
    return { head: object<Head>({ ...ids, ...lists }, rule) };
  }
  const head = object<Head>({
    ...ids,
    tee: member("tee", text),
    wantsState: member("nextdsi", flag),
    stateHash: member("dsihash", binary(32)),
    // 7.4.1 has OCSP data sent again where signerreq is set, and gives it no place.
    staples: member("ocspdat?", list(binary())),
    content: member("content", json),
    ta: command === "InstallTA"
      ? encryptedTa("ciphertadata", "cipherpdata?")
      : command === "UpdateTA" && encryptedTa("ciphernewtadata?", "ciphernewpdata?"),
  }, rule);
  return { head, content: object<Content>(REQUEST_CONTENTS[command]!, rule) };
}

function response(command: Command): Layout {
  const rule = `${STEMS[command]}-response` as const;
  const opening = command === "GetDeviceState";
  const head = object<Head>({
    ...ids,
    status: member("status", text),
    reason: member("reason?", reason),
    signerRequired: opening && member("signerreq?", flag),
    algorithms: member("supportedsigalgs?", list(text)),
    content: member(opening ? "edsi?" : "content?", json),
  }, rule);
  const keyed = command === "CreateSD" || command === "UpdateSD";
  const content = object<Content>(
    opening ? { state: member("dsi", s.received(State)) } : {
      reason: member("reason?", reason),
      did,
      certificate: member("cert?", binary()),
      domain: command === "CreateSD" && member("sdname?", text),
      aik: keyed && member("teespaik?", aik),
      aikType: keyed && member("teespaiktype?", aikType),
      state: member("dsi?", s.received(State)),
    },
    rule,
  );
  return { head, content };
}

const layouts = new Map<string, Layout>();

export function layout(command: Command, isResponse: boolean): Layout {
  return layouts.getOrInsertComputed(`${command} ${isResponse}`, () => (isResponse ? response : request)(command));
}
