/** GetTAInformation (6.4.2), whose response the provider's attestation key signs. */
import { type AsymmetricKey, publicKey, toJwk } from "../common/crypto/mod.ts";
import { isObject, type JsonObject, readJws, signerOf, signFlattened } from "../common/jose/mod.ts";
import { toBytes } from "../tee/otrp/envelope.ts";
import { base64, binary, json, member, object, s } from "../tee/otrp/messages.ts";
import type { InformationCodec, TaInformation } from "../tee/otrp/model.ts";

const Signed = object<{ information: TaInformation }>({
  information: member(
    "TAInformationTBS",
    object({
      app: member("taid", s.text()),
      owner: member("tamid", s.text()),
      provider: member("spid", s.text()),
      signer: member("signercert", binary()),
      // The text's form of both chains is not JSON, so any is read.
      signerAuthorities: member("signercacerts?", json),
      ownerCertificate: member("tamcert", binary()),
      ownerAuthorities: member("tamcacerts?", json),
    }),
  ),
}, "ta-information");

export const information: InformationCodec = {
  names: ["TAQuery", "TAInformation"],
  request: (taid, spid) => ({ TAQuery: { spid, taid } }),
  readRequest: (body) =>
    isObject(body) && typeof body.taid === "string" && typeof body.spid === "string"
      ? { app: body.taid, provider: body.spid }
      : undefined,
  response({ app, provider, owner, signer = new Uint8Array(0), ownerChain = [], error }, _, aik): JsonObject {
    if (error || !aik) return { status: { result: "fail", "error-code": error } };
    const [tamcert, ...tamcacerts] = ownerChain.map(base64);
    const body = {
      taid: app,
      tamid: owner,
      spid: provider,
      signercert: base64(signer),
      signercacerts: [],
      tamcert,
      tamcacerts,
    };
    const header = { signer: toJwk(publicKey(aik as AsymmetricKey)) };
    return { TAInformation: signFlattened(toBytes({ TAInformationTBS: body }), aik, { header }) };
  },
  readResponse(body, checks, aiks) {
    const jws = readJws(body, checks.as("ta-information"));
    if (jws && aiks) checks.broken("ta-information", !signerOf(jws, aiks), "The attestation key has not signed it.");
    return jws && Signed.decode(jws.payload, checks, { format: "json" })?.information;
  },
};
