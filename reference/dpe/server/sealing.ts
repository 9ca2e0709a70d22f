/**
 * Seal, Unseal and DeriveSealingPublicKey (6.11 to 6.13). Unseal has no policy argument, so data with a policy is the
 * CBOR array of that policy and the sealed bytes, and the policy is bound to those.
 */
import { concat } from "../../common/bytes.ts";
import { encodeCbor, readCbor } from "../../common/cbor/mod.ts";
import { aesGcmSiv, type OkpKey, sha256, toSpki } from "../../common/crypto/mod.ts";
import { keyPair, secretOf } from "../derivation.ts";
import { hpkeOpen } from "../hpke.ts";
import { type Context, type Handler, refuse, type State } from "./state.ts";

const NONE = new Uint8Array(0);
const NONCE_BYTES = 12;

/** The least svn of each layer. */
function readPolicy(state: State, policy: Uint8Array | undefined): [number, number][] {
  if (!policy) return [];
  state.needs("unseal-policy", true);
  const { item } = readCbor(policy);
  if (item?.type !== "map") refuse();
  return item.value.map(({ key, value }) =>
    key.type === "int" && value.type === "int" ? [Number(key.value), Number(value.value)] : refuse()
  );
}

function symmetricKey(state: State, context: Context, label: Uint8Array): Uint8Array {
  const cdi = context.simulation && state.rules.waived("dpe/5.6.2/same-keys") ? context.attest : context.seal;
  return secretOf(cdi, "AES_Seal", state.rules.waived("dpe/6.12/bound") ? NONE : label);
}

function sealingKey(context: Context, label: Uint8Array, policy: Uint8Array | undefined): OkpKey {
  // Mixed into the CDI and not into the label, so that no label can stand for a policy.
  return keyPair(policy ? sha256(context.seal, policy) : context.seal, "Seal", label);
}

export const Seal: Handler = (state, session, args) => {
  const { label = NONE, unsealPolicy, data = NONE } = args;
  const context = state.find(session, args.handle);
  readPolicy(state, unsealPolicy);
  const nonce = state.rules.waived("dpe/7.3/sealed-data")
    ? new Uint8Array(NONCE_BYTES)
    : state.random.bytes(NONCE_BYTES);
  const sealed = concat(nonce, aesGcmSiv.seal(symmetricKey(state, context, label), nonce, data, unsealPolicy));
  return state.release(session, args, context, { data: unsealPolicy ? encodeCbor([unsealPolicy, sealed]) : sealed });
};

export const Unseal: Handler = (state, session, args) => {
  const { label = NONE, asymmetric, data = NONE } = args;
  const context = state.find(session, args.handle);
  state.needs("asymmetric-unseal", asymmetric);
  state.check("dpe/6.12/simulation", context.simulation);
  const open = (sealed: Uint8Array, policy?: Uint8Array): Uint8Array | undefined =>
    asymmetric ? hpkeOpen(sealingKey(context, label, policy), sealed) : aesGcmSiv.open(
      symmetricKey(state, context, label),
      sealed.subarray(0, NONCE_BYTES),
      sealed.subarray(NONCE_BYTES),
      policy,
    );
  let unsealed = open(data);
  if (!unsealed) {
    const { item, flaws } = readCbor(data);
    const [policy, sealed, more] = item?.type === "array" ? item.value : [];
    if (policy?.type !== "bytes" || sealed?.type !== "bytes" || more || flaws.length > 0) refuse();
    const unmet = readPolicy(state, policy.value).some(([layer, least]) => !(context.versions.get(layer)! >= least));
    state.check("dpe/7.3/unseal-policy", unmet);
    unsealed = open(sealed.value, policy.value) ?? refuse();
  }
  return state.release(session, args, context, { data: unsealed });
};

export const DeriveSealingPublicKey: Handler = (state, session, args) => {
  const { label = NONE, unsealPolicy } = args;
  const context = state.find(session, args.handle);
  readPolicy(state, unsealPolicy);
  const key = state.rules.waived("dpe/6.13/separate-key")
    ? keyPair(context.attest, "Attest", label)
    : sealingKey(context, label, unsealPolicy);
  return state.release(session, args, context, { publicKey: toSpki(key) });
};
