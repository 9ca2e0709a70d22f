import { concat, flip } from "../../../../reference/common/bytes.ts";
import { holdsIn } from "../../../../reference/common/catalogue.ts";
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { symmetricKey } from "../../../../reference/common/crypto/mod.ts";
import { makeToken } from "../../../../reference/psa-token/attester.ts";
import type { Component } from "../../../../reference/psa-token/claims.ts";
import { type Edition, requirements } from "../../../../reference/psa-token/requirements.ts";
import { type Fault, faultMakers, type FaultPlace } from "../../../engine/mod.ts";
import { slug } from "../../eat/common/edits.ts";
import { OTHER_WRONGS, WRONG_ENCODINGS, WRONG_MACS, WRONG_SIGNATURES, wrongClaims, type WrongToken } from "../wrong.ts";
import type { Attester } from "./shape.ts";

const { waive, tamper } = faultMakers<Attester>();

function sending(wrongs: readonly WrongToken[], place?: FaultPlace): Fault<Attester>[] {
  const prefix = place?.edition === "legacy" ? "legacy-" : "";
  return wrongs.map(({ what, breaks, make }) =>
    tamper(prefix + slug(what), breaks, `sends a token with ${what}`, make, place)
  );
}

/** One for each rule: the last, which is the subtlest. */
function claimFaults(edition: Edition, wanted: RegExp): Fault<Attester>[] {
  const held = wrongClaims(edition).filter(({ breaks }) =>
    wanted.test(breaks) && holdsIn(requirements.get(breaks)!, edition)
  );
  return sending([...new Map(held.map((wrong) => [wrong.breaks, wrong])).values()], { edition });
}

export const faults: Fault<Attester>[] = [
  ...sending([...WRONG_ENCODINGS, ...WRONG_SIGNATURES, OTHER_WRONGS.algorithm, OTHER_WRONGS.developmentId]),
  ...sending([OTHER_WRONGS.rareAlgorithm], { edition: "2.0.0" }),
  ...sending(WRONG_MACS, { variant: "mac" }),
  ...claimFaults("draft-22", /4\.\d/),
  ...claimFaults("legacy", /4\.6/),
  waive("psa-token/4.1.1/challenge-size"),
  waive("psa-token/10/trusted-challenger"),
  tamper(
    "unlisted-component",
    "psa-token/4.4.1/as-loaded",
    "leaves its boot loader out of the components",
    (device, nonce) => makeToken(device, { nonce, components: device.claims.components!.slice(1) }),
  ),
  tamper(
    "first-signer-only",
    "psa-token/4.4.1.4/signer-id",
    "gives only its first component a signer id",
    (device, nonce) => {
      const [first, ...rest] = device.claims.components!;
      const unsigned = rest.map(({ signerId: _, ...component }) => component as Component);
      return makeToken(device, { nonce, components: [first, ...unsigned] });
    },
  ),
  tamper(
    "constant-measurement",
    "psa-token/4.4.1.2/true-hash",
    "reports zeros for each measurement",
    (device, nonce) => {
      const components = device.claims.components!.map((one) => ({ ...one, measurement: new Uint8Array(32) }));
      return makeToken(device, { nonce, components });
    },
  ),
  tamper(
    "maced",
    "psa-token/10/avoid-mac",
    "MACs its tokens",
    (device, nonce) => makeToken({ ...device, alg: "HS256", key: symmetricKey(nonce) }, { nonce }),
  ),
  tamper(
    "padded-nonce",
    "psa-token/5.1.2/expected-nonce",
    "pads each challenge to 64 bytes",
    (device, nonce) => makeToken(device, { nonce: concat(nonce, new Uint8Array(64 - nonce.length)) }),
  ),
  tamper(
    "secure-client-id",
    "psa-token/4.1.2/caller",
    "gives a non-secure caller a positive id",
    (device, nonce) => makeToken(device, { nonce, clientId: 1 }),
  ),
  tamper(
    "changing-instance-id",
    "psa-token/4.2.1/stable",
    "changes its instance id",
    (device, nonce, { tokens }) => makeToken(device, { nonce, instanceId: flip(device.claims.instanceId, -1, tokens) }),
  ),
  tamper(
    "changing-implementation-id",
    "psa-token/4.2.2/stable",
    "changes its implementation id",
    (device, nonce, { tokens }) =>
      makeToken(device, { nonce, implementationId: flip(device.claims.implementationId, -1, tokens) }),
  ),
  tamper(
    "instance-id-per-boot",
    "psa-token/4.2.1/stable",
    "has no boot seed, and a new instance id after each boot",
    (device, nonce, { boots }) =>
      makeToken(device, { nonce, bootSeed: undefined, instanceId: flip(device.claims.instanceId, -1, boots) }),
  ),
  tamper(
    "implementation-id-per-boot",
    "psa-token/4.2.2/stable",
    "has a new implementation id after each boot",
    (device, nonce, { boots }) =>
      makeToken(device, { nonce, implementationId: flip(device.claims.implementationId, -1, boots) }),
  ),
  tamper(
    "shared-instance-id",
    "psa-token/4.2.1/unique",
    "has a key of its own, and the instance id of every other unit",
    (device, nonce, { sibling }) => makeToken(device, { nonce, instanceId: sibling.claims.instanceId }),
  ),
  tamper(
    "always-secured",
    "psa-token/4.3.1/current-state",
    "says that it is secured while debug is open",
    (device, nonce) => makeToken(device, { nonce, lifecycle: 0x3000 }),
  ),
  tamper(
    "drops-leading-zero",
    "cose/4.4/signature",
    "leaves out a zero byte with which r or s begins",
    (device, nonce) => {
      const token = makeToken(device, { nonce });
      const numbers = [token.subarray(-64, -32), token.subarray(-32)].map((one) => one.subarray(one[0] === 0 ? 1 : 0));
      return concat(token.subarray(0, -66), encodeCbor(concat(...numbers)));
    },
  ),
  tamper(
    "long-challenge-signature",
    "cose/4.4/signature",
    "signs wrongly where the challenge has 64 bytes",
    (device, nonce) => flip(makeToken(device, { nonce }), -1, nonce.length === 64 ? 1 : 0),
  ),
  tamper(
    "boot-seed-per-token",
    "psa-token/4.3.2/one-per-boot",
    "makes a boot seed for each token",
    (device, nonce) => makeToken(device, { nonce, bootSeed: nonce.subarray(0, 32) }),
  ),
  tamper(
    "fixed-boot-seed",
    "psa-token/4.3.2/one-per-boot",
    "has the same boot seed after every boot",
    (device, nonce) => makeToken(device, { nonce, bootSeed: new Uint8Array(32) }),
  ),
];
