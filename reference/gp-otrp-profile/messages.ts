/** The profile's JSON (sections 4 and 5), in both forms. */
import { base64url, fromAnyBase64, fromUtf8, utf8 } from "../common/bytes.ts";
import { type AsymmetricKey, isPrivate, keyFromJwk, toJwk } from "../common/crypto/mod.ts";
import { parseObject } from "../common/jose/mod.ts";
import type { Schema } from "../common/schema/mod.ts";
import type { Json } from "../common/verifier.ts";
import { base64Text, binary, json, member, type Members, object, s } from "../tee/otrp/messages.ts";
import {
  type Aik,
  type Changes,
  type Command,
  type Content,
  type DeviceState,
  type DomainEntry,
  type Head,
  type Layout,
  type Preserved,
  STEMS,
} from "../tee/otrp/model.ts";
import type { Check } from "../tee/otrp/rules.ts";
import { needsProof } from "./identifiers.ts";

const text = s.text();
export const uuid: Schema<string, Check> = base64Text(16);
export const version: Schema<string, Check> = text.matches(
  /^GPD\.TEE(\.(0|[1-9]\d*)){3}\.0$/,
  "GPD.TEE.x.y.z.0",
  "version-form",
);

/** 4.11 makes an entry the base64url of a header. A bare name is read too. */
const algorithm = s.convert(
  text,
  (entry) => String(parseObject(fromUtf8(fromAnyBase64(entry) ?? utf8("")) ?? "")?.alg ?? entry),
  (alg) => base64url(utf8(JSON.stringify({ alg }))),
);

function isPublicKey(jwk: Json): boolean {
  const key = keyFromJwk(jwk);
  return !!key && !isPrivate(key);
}

const publicKey = s.convert(
  json.where("public-key", isPublicKey, "It is no public JWK of a type that Assay knows."),
  (jwk) => keyFromJwk(jwk) as AsymmetricKey,
  (key) => toJwk(key),
);

const keysByRole = s.convert(
  s.list(
    object<{ role: string; key: AsymmetricKey }>({
      role: member("role", s.literal("Enc", "Ver", "All")),
      key: member("key", publicKey),
    }),
  )
    .size({ min: 1 }).rule("key-roles"),
  (keys): Aik => {
    const encrypting = keys.find(({ role }) => role !== "Ver") ?? keys[0];
    return { ...encrypting.key, verifying: keys.find((other) => other !== encrypting && other.role !== "Enc")?.key };
  },
  (key) => key.verifying ? [{ role: "Enc", key }, { role: "Ver", key: key.verifying }] : [{ role: "All", key }],
);

const aikOf = (edition: string): Schema<Aik, Check> => edition === "1.0" ? publicKey : keysByRole;

const domain = object<DomainEntry>({
  id: member("sdid", uuid),
  provider: member("spid", text),
  protocol: member("protocol?", binary()),
  apps: member("talist", s.list(object({ id: member("taid", uuid), version: member("taver", text) }).rule("ta-entry"))),
}).rule("domain-entry");

const states = new Map<string, Schema<DeviceState, Check>>();

export function state(edition: string): Schema<DeviceState, Check> {
  return states.getOrInsertComputed(edition, () =>
    object<DeviceState>({
      firmware: member("tfwdata?", json),
      tee: member(
        "tee",
        object<DeviceState["tee"]>({
          name: member("name", text),
          version: member("teever", text),
          certificate: member("cert", binary()),
          authorities: member("cacert", s.list(binary())),
          domains: member("sdlist?", s.list(domain)),
          aiks: member(
            "teeaiklist?",
            s.list(object({ key: member("spaik", aikOf(edition)), provider: member("spid", text) })),
          ),
          instructionSets: member("isaset?", json),
          properties: member("teeImplementationProperty?", s.list(json)),
        }),
      ),
    }));
}

const ids = { version: member("ver", version), tid: member("tid", text), rid: member("rid", text) };
const did = member("did", binary(32));
const addressed = { owner: member("tsmid", text), did };
const provider = member("spid", base64Text());
const sdid = member("sdid", uuid);
// 5.8 has this in base64url, and 5.10 in base64.
const domainData = member("sd_data?", s.convert(text, (given) => fromAnyBase64(given) ?? utf8(given), base64url));
const proof = object({ key: member("popkey", json), alg: member("alg", text), signature: member("pop", binary()) });
const app = {
  provider,
  domain: sdid,
  signer: member("spcert?", binary()),
  app: member("taid", uuid),
  proof: member("pop_data?", proof),
};
const uuids = s.list(uuid).rule("uuid-list");

const REQUEST_CONTENTS: Partial<Record<Command, Members>> = {
  CreateSD: { provider, domain: sdid, signer: member("spcert", binary()), domainData },
  UpdateSD: {
    provider,
    domain: sdid,
    changes: member(
      "changes",
      object<Changes>({
        // Form 1.1 deprecates it, and does not forbid it.
        newProvider: member("newspid?", base64Text()),
        addSigners: member("spcert?", s.list(binary())),
        dropSigners: member("deloldspcert?", s.list(binary(32))),
        domainData,
      }),
    ),
  },
  DeleteSD: { domain: sdid, cascade: member("deletetas", s.bool()) },
  InstallTA: { ...app, appVersion: member("taver", text) },
  UpdateTA: { ...app, appVersion: member("newtaver?", text) },
  DeleteTA: { domain: sdid, app: member("taid", uuid) },
  StoreTEEProperty: {
    property: member("property", text),
    preserved: member("value", object<Preserved>({ apps: member("taids", uuids), domains: member("sdids", uuids) })),
  },
};

function request(command: Command): Layout {
  const rule = `${STEMS[command]}-request` as const;
  if (command === "GetDeviceState") {
    const lists = {
      staples: member("ocspdat", s.list(binary())),
      algorithms: member("supportedsigalgs?", s.list(algorithm)),
    };
    return { head: object<Head>({ ...ids, ...lists }, rule) };
  }
  const carriesTa = command === "InstallTA" || command === "UpdateTA";
  const head = object<Head>({
    ...ids,
    tee: member("tee", text),
    wantsState: member("nextdsi", s.bool()),
    stateHash: member("dsihash", binary(32)),
    nonce: member("nonce", text),
    // 5.8.1 has OCSP data sent again on request, and gives it no place.
    staples: member("ocspdat?", s.list(binary())),
    content: member("content", json),
    taBinary: carriesTa && member(command === "InstallTA" ? "encrypted_ta_bin" : "encrypted_ta_bin?", json),
    taData: carriesTa && member("encrypted_ta_data?", json),
  }, rule);
  const content = object<Content>({ ...addressed, ...REQUEST_CONTENTS[command] }, rule)
    .where(rule, ({ app, proof }) => !carriesTa || !needsProof(app) || !!proof, "A taid of version 5 has no pop_data.");
  return { head, content };
}

function response(command: Command, edition: string): Layout {
  const rule = `${STEMS[command]}-response` as const;
  const opening = command === "GetDeviceState";
  // A request that is not trusted has no key to which a status could be encrypted, so any response may have a clear one.
  const head = object<Head>({
    ...ids,
    status: member(opening ? "status" : "status?", text),
    signerRequired: member("signerreq?", s.bool()),
    content: member("content?", json),
  }, rule);
  const content = object<Content>({
    status: !opening && member("status", text),
    // 5.8.1 has a command's response set this, and gives it no place.
    signerRequired: !opening && member("signerreq?", s.bool()),
    did: !opening && did,
    domain: command === "CreateSD" && member("sdid?", uuid),
    aik: (command === "CreateSD" || command === "UpdateSD") && member("spaik?", aikOf(edition)),
    state: member(opening ? "dsi" : "dsi?", s.received(state(edition))),
    nonce: member("nextnonce", text),
  }, rule);
  return { head, content };
}

const layouts = new Map<string, Layout>();

export function layout(command: Command, isResponse: boolean, edition: string): Layout {
  return layouts.getOrInsertComputed(
    `${command} ${isResponse} ${edition}`,
    () => isResponse ? response(command, edition) : request(command),
  );
}
