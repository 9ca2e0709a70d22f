import { InputError } from "../common/errors.ts";
import type { VerifyOptions } from "../common/verifier.ts";
import type { TrustOptions } from "./trust.ts";

/** The options of `verify` that all three kinds of token share. */
export function trustOptions({ keys, time, extra = {} }: VerifyOptions): TrustOptions {
  const { keyFolder } = extra;
  const crl = fileOption(extra.crl, "crl");
  return { key: keys, time, keyFolder: typeof keyFolder === "string" ? keyFolder : undefined, crls: crl && [crl] };
}

export function fileOption(value: string | boolean | Uint8Array | undefined, name: string): Uint8Array | undefined {
  if (value === undefined || value instanceof Uint8Array) return value;
  throw new InputError(`The option ${name} takes the content of a file.`);
}
