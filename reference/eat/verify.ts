import { bytesOption } from "../common/cose/verify.ts";
import type { Verification, Verifier, VerifyOptions } from "../common/verifier.ts";
import { fileOption, trustOptions } from "./kind_options.ts";
import { type Edition, EDITIONS, requirements } from "./requirements.ts";
import { type EatOptions, inspectEat, verifyEat } from "./judge.ts";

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
