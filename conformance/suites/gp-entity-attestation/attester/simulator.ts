import { utf8 } from "../../../../reference/common/bytes.ts";
import { encodeCbor, mapOf } from "../../../../reference/common/cbor/mod.ts";
import { sign1 } from "../../../../reference/common/cose/mod.ts";
import { generateKey } from "../../../../reference/common/crypto/mod.ts";
import { randomUeid } from "../../../../reference/eat/attester.ts";
import { serveAttester } from "../../../../reference/eat/attester_binding.ts";
import { KEYS } from "../../../../reference/eat/editions.ts";
import { eatEdition, type Edition } from "../../../../reference/gp-entity-attestation/editions.ts";
import { ASSAY_KEYS, claimsSchema } from "../../../../reference/gp-entity-attestation/claims.ts";
import { TEE_EXAMPLE } from "../../../../reference/gp-entity-attestation/configuration.ts";
import type { Endorsement } from "../../../../reference/gp-entity-attestation/endorse.ts";
import { encodeResponse } from "../../../../reference/gp-entity-attestation/messages.ts";
import type { ClaimMap } from "../../../../reference/gp-entity-attestation/prompts.ts";
import { sampleEvidence, Service } from "../../../../reference/gp-entity-attestation/service.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import { keyFile, makeKeyring, openingKeys } from "../common.ts";
import type { Attester } from "./shape.ts";

/** How each variant of the simulator endorses its responses. */
const ENDORSEMENTS: Record<string, Endorsement["how"][]> = {
  "signed": ["sign"],
  "unendorsed": [],
  "maced": ["mac"],
  "signed-encrypted": ["sign", "encrypt"],
  "console": ["sign"],
  "bundle": ["sign"],
};

export const VARIANTS: readonly string[] = Object.keys(ENDORSEMENTS);

export function simulate(environment: SimulatorOptions<Attester>): Simulator {
  const { clock, random, variant, tamper } = environment;
  const edition = environment.edition as Edition;
  const [keyring, client] = [makeKeyring(random, "service"), makeKeyring(random, "client")];
  const sample = sampleEvidence(random, ASSAY_KEYS);
  const [{ format, body }] = sample.manifests!;
  const signedManifest = encodeCbor(sign1(body as Uint8Array, generateKey("P-256", random)));
  const manifests = [{ format, body: signedManifest }];
  const claims = claimsSchema(ASSAY_KEYS, edition).toValue({ ...sample, manifests }) as ClaimMap;
  const { bootseed, bootcount, uptime } = KEYS[eatEdition(edition)];
  const { iss, ueid, oemid, hwmodel, swname, swversion, location, submods, dbgstat } = KEYS[eatEdition(edition)];
  const own = ["gp_security_rating", "gp_tee_internal_core_api_version", "gp_tee_device_id"].map((name) =>
    ASSAY_KEYS[name]
  );
  const options = {
    edition,
    claimKeys: ASSAY_KEYS,
    claims,
    unasked: [iss, ueid, oemid, hwmodel, swname, swversion, location, submods, ...own],
    endorsements: ENDORSEMENTS[variant].map((how) => ({ how, key: keyring[how] })),
    detach: variant === "bundle",
    requestKeys: openingKeys(client),
  };
  const service = new Service(options, environment);
  const others = {
    ueid: randomUeid(random),
    hwmodel: random.bytes(8),
    deviceId: random.bytes(16),
    cardNumber: random.bytes(8),
  };
  const simulated = { options, environment, keyring, others, restarts: 0, factoryResets: 0 };
  const debugOff = claims.get(dbgstat);
  const answer = tamper?.(simulated) ?? ((request: Uint8Array) => [service.respond(request)]);
  let booted = clock.now() - 1000 * Number(claims.get(uptime));
  const respond: typeof answer = (request) => {
    claims.set(uptime, Math.floor((clock.now() - booted) / 1000));
    return answer(request);
  };
  const framing = variant === "console" ? "console" : "binary";
  return {
    serve: (link) => serveAttester(link, framing, respond),
    settings: {
      framing,
      ...variant !== "unendorsed" && { key: keyFile(...openingKeys(keyring)) },
      ...variant.startsWith("signed") && { configuration: utf8(JSON.stringify(TEE_EXAMPLE)) },
      claimKeys: utf8(JSON.stringify(ASSAY_KEYS)),
      otherUnit: encodeResponse(
        mapOf(
          [ueid, others.ueid],
          [ASSAY_KEYS.gp_tee_device_id, others.deviceId],
          [ASSAY_KEYS.gp_se_isd_issuer_id_number, claims.get(ASSAY_KEYS.gp_se_isd_issuer_id_number)],
          [ASSAY_KEYS.gp_se_isd_card_image_number, others.cardNumber],
        ),
        0,
      ),
      signedManifest,
      otherModel: encodeResponse(mapOf([oemid, claims.get(oemid)], [hwmodel, others.hwmodel]), 0),
      onRequest: [ASSAY_KEYS.gp_mud_file_url, ASSAY_KEYS.gp_cert_dloa],
      requests: variant === "maced" ? "mac" : "unendorsed",
      requestSigningKey: keyFile(client.sign),
      requestMacKey: keyFile(client.mac),
      requestEncryptionKey: keyFile(client.encrypt),
    },
    hooks: {
      reset(): void {
        claims.set(bootseed, random.bytes(16)).set(bootcount, Number(claims.get(bootcount)) + 1);
        booted = clock.now();
        simulated.restarts++;
      },
      debug: ({ args }) => void claims.set(dbgstat, args.state === "on" ? 0 : debugOff),
      factoryReset: () => void simulated.factoryResets++,
    },
  };
}
