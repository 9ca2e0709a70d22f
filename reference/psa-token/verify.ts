import { bytesOption } from "../common/cose/verify.ts";
import { InputError } from "../common/errors.ts";
import type { Artefact, Verification, Verifier } from "../common/verifier.ts";
import { joined } from "../eat/aspects.ts";
import { fileOption, trustOptions } from "../eat/kind_options.ts";
import { tokenIn } from "../common/input/console.ts";
import { type Exchange, exchangesIn } from "./conversation.ts";
import { type Edition, EDITIONS, requirements } from "./requirements.ts";
import { verifyPsaToken } from "./judge.ts";
import defer * as print from "./print.ts";

/** Takes a token, a console's output that holds one, or a transcript of challenges and their answers. */
export const psaVerifier: Verifier = {
  kind: "psa",
  catalogue: requirements,
  editions: EDITIONS,
  verify(artefact, options): Verification {
    const results = exchanges(artefact).map(({ token, challenge }) =>
      verifyPsaToken(token, {
        ...trustOptions(options),
        edition: options.edition as Edition | undefined,
        signature: options.signature,
        nonce: bytesOption(options.extra?.nonce, "nonce") ?? challenge,
        reference: fileOption(options.extra?.reference, "reference"),
      }).toJSON()
    );
    return artefact.transcript ? joined(results) : results[0];
  },
  inspect: (artefact, { edition }) => exchanges(artefact).flatMap(({ token }) => print.inspectToken(token, edition)),
};

function exchanges({ bytes, transcript }: Artefact): Exchange[] {
  const found = transcript ? exchangesIn(transcript) : [{ token: tokenIn(bytes) }];
  if (found.length === 0) throw new InputError("The device sends no PSA token anywhere in the transcript.");
  return found;
}
