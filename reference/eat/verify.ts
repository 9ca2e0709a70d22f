import { bytesOption } from "../common/cose/verify.ts";
import type { Field, Verification, Verifier, VerifyOptions } from "../common/verifier.ts";
import { fileOption, trustOptions } from "./kind_options.ts";
import { type Edition, EDITIONS } from "./editions.ts";
import { requirements } from "./requirements.ts";
import { type EatOptions, judgeEat, verifyEat } from "./judge.ts";
import { tokenField } from "./print.ts";

export const eatVerifier: Verifier = {
  kind: "eat",
  catalogue: requirements,
  editions: EDITIONS,
  verify({ bytes }, options): Verification {
    const { claims: _, ...verification } = verifyEat(bytes, optionsOf(options));
    return verification;
  },
  inspect: ({ bytes }, options) => inspectEat(bytes, optionsOf(options)),
};

function inspectEat(bytes: Uint8Array, options: EatOptions): Field[] {
  const { token, walker, rules } = judgeEat(bytes, { ...options, signature: false });
  const fields = [tokenField(token, "token", walker.schema, bytes)];
  if (token.kind !== "unknown") return fields;
  return [...fields, ...rules.findings.map(({ message, offset }) => ({ name: "error", value: message, offset }))];
}

function optionsOf(options: VerifyOptions): EatOptions {
  const { nonce, constrained, profile, attester, externalAad } = options.extra ?? {};
  return {
    ...trustOptions(options),
    edition: options.edition as Edition | undefined,
    signature: options.signature,
    nonce: typeof nonce === "boolean" ? undefined : nonce,
    profile: constrained ? "constrained" : fileOption(profile, "profile"),
    attester: attester === true,
    externalAad: bytesOption(externalAad, "externalAad"),
  };
}
