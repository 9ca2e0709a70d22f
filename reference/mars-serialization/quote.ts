/** Checks a quote away from the device, as a verifier that shares its primary seed does. */
import { firstParent, type Profile, snapshot, verifies } from "./profiles.ts";

/** Register values by index. They are the selection. */
export type Registers = ReadonlyMap<number, Uint8Array>;

export interface Quote {
  registers: Registers;
  nonce: Uint8Array;
  context: Uint8Array;
  signature: Uint8Array;
  /** Each DpDerive since reset, with the registers that it selected. */
  derivations?: readonly { registers: Registers; context: Uint8Array }[];
  /** False for a production part. */
  debug?: boolean;
}

function snapshotOf(profile: Profile, registers: Registers, context: Uint8Array): Uint8Array {
  const indexes = [...registers.keys()].sort((a, b) => a - b);
  const selection = indexes.reduce((sum, index) => sum + 2 ** index, 0);
  return snapshot(profile.hash, selection, indexes.map((index) => registers.get(index)!), context);
}

/** Whether the device with this seed signed these registers and this nonce. */
export function verifyQuote(profile: Profile, seed: Uint8Array, quote: Quote): boolean {
  const { registers, nonce, context, signature, derivations = [], debug } = quote;
  // A snapshot joins its parts with no lengths, so a register of another size could borrow bytes from its neighbour.
  const values = [quote, ...derivations].flatMap((step) => [...step.registers.values()]);
  if (values.some(({ length }) => length !== profile.capabilities.digest)) return false;
  const parent = derivations.reduce(
    (parent, step) => profile.kdf(parent, "D", snapshotOf(profile, step.registers, step.context)),
    firstParent(profile, seed, debug),
  );
  return verifies(profile, profile.kdf(parent, "R", context), snapshotOf(profile, registers, nonce), signature);
}
