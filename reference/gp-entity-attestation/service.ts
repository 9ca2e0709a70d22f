/** The reference Entity Attestation Service (5.2, 5.3). */
import { mapOf, type Value } from "../common/cbor/value.ts";
import { purposeOf } from "../common/cose/message.ts";
import type { Key } from "../common/crypto/key.ts";
import { type Environment, SIMULATOR_NAME } from "../common/endpoint.ts";
import type { Random } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { sampleClaims } from "../eat/attester.ts";
import type { Token } from "../eat/token.ts";
import { type ClaimKeys, type Claims, claimsSchema } from "./claims.ts";
import { REQUEST_CLAIMS, SAMPLES, SPEC } from "./definitions.ts";
import { endorse, endorseDetached, type Endorsement } from "./endorse.ts";
import { encodeResponse, STATUSES } from "./messages.ts";
import { coreOf, endorsementsOf } from "./parcel.ts";
import { type ClaimMap, pathsOf, type Prompt, valueAt, withValueAt } from "./prompts.ts";
import type { Edition } from "./editions.ts";
import { type Id, requirements } from "./requirements.ts";
import { judgeMessage } from "./judge.ts";

export interface ServiceOptions {
  edition: Edition;
  claimKeys: ClaimKeys;
  /** All that it can say, and of that what it says unasked. */
  claims: ClaimMap;
  unasked: readonly Value[];
  endorsements: readonly Endorsement[];
  /** Sends its submodules as the detached claims sets of a bundle (15). */
  detach?: boolean;
  /** The keys that verify and decrypt requests. */
  requestKeys: readonly Key[];
}

const REFUSALS = {
  signature: `${SPEC}/5.2/bad-signature`,
  mac: `${SPEC}/5.2/bad-mac`,
  cipher: `${SPEC}/5.2/bad-ciphertext`,
} as const;

export class Service {
  constructor(readonly options: ServiceOptions, readonly environment: Environment<Id>) {}

  respond(bytes: Uint8Array): Uint8Array {
    const request = this.accept(bytes);
    const claims = request ? this.evidence(request) : new Map();
    return this.send(claims, request ? STATUSES.SUCCESS : STATUSES.INVALID_ARGUMENT);
  }

  /** The request's claims, unless it is to be refused. */
  accept(bytes: Uint8Array): Claims | undefined {
    const { edition, claimKeys, requestKeys } = this.options;
    const { rules, clock } = this.environment;
    const seen = new Rules(requirements);
    const options = { edition, claimKeys, key: requestKeys, time: clock.now(), expected: "request" } as const;
    const { parcel } = judgeMessage(bytes, seen, options);
    if (!parcel) return undefined;
    if (parcel.kind === "unknown") return rules.broken(`${SPEC}/5.2/unknown-tag`, true) ? undefined : {};
    const failed = endorsementsOf(parcel).find((layer) => layer.kind === "cwt" && !isOpened(layer));
    const { claims, payload } = coreOf(parcel);
    if (failed) {
      return !failed.message || rules.broken(REFUSALS[purposeOf(failed.message.type)], true) ? undefined : claims;
    }
    // Only faults of the encoding and of the request claims matter; any other claim is ignored.
    const faulty = seen.findings.some(({ level, path = "" }) =>
      level === "must" &&
      (!/claims\.|^parcel\.\w/.test(path) || /\.(eat_nonce|gp_(justif|context|important|unnec))/.test(path))
    );
    return faulty || !payload ? undefined : claims;
  }

  evidence(request: Claims): ClaimMap {
    const { claims: all, unasked, claimKeys, edition } = this.options;
    const { rules } = this.environment;
    const paths = (id: Id, prompts: Prompt[] = []): ReturnType<typeof pathsOf> =>
      rules.waived(id) ? [] : prompts.flatMap(pathsOf);
    let claims: ClaimMap = new Map([...all].filter(([key]) => unasked.includes(key)));
    for (const path of paths(`${SPEC}/5.3.4/included`, request.gp_important)) {
      claims = withValueAt(claims, path, valueAt(all, path));
    }
    for (const path of paths(`${SPEC}/5.3.5/omitted`, request.gp_unnecessary)) {
      claims = withValueAt(claims, path, undefined);
    }
    const echoes = claimsSchema(claimKeys, edition).toValue({
      eat_nonce: rules.waived(`${SPEC}/5.3.1/nonce-echo`) ? undefined : request.eat_nonce,
      gp_context: rules.waived(`${SPEC}/5.3.2/context-echo`) ? undefined : request.gp_context,
      gp_justification: rules.waived(`${SPEC}/5.3.3/not-echoed`) ? request.gp_justification : undefined,
    });
    return new Map([...echoes as ClaimMap, ...claims]);
  }

  send(claims: ClaimMap, status: number): Uint8Array {
    const { endorsements, detach } = this.options;
    return encodeResponse((detach ? endorseDetached : endorse)(claims, endorsements, this.environment.random), status);
  }
}

function isOpened({ protection, unverified, payload, inner }: Token): boolean {
  return protection === "good" && !unverified && (payload ?? inner) !== undefined;
}

/** Every claim of EAT and of GlobalPlatform that a response can have, by name. */
export function sampleEvidence(random: Random, claimKeys: ClaimKeys): Claims {
  const own = Object.entries(SAMPLES).filter(([name]) => !REQUEST_CLAIMS.includes(name));
  const modem = mapOf([1, SIMULATOR_NAME], [claimKeys.gp_security_rating, 5], [263, 2]);
  return {
    ...sampleClaims(random),
    eat_nonce: undefined,
    ...Object.fromEntries(own),
    submods: new Map([["modem", modem]]),
  };
}
