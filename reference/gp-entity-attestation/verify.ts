import { readCbor } from "../common/cbor/read.ts";
import { bytesOption } from "../common/cose/verify.ts";
import { InputError } from "../common/errors.ts";
import { DumpReader } from "../common/input/console.ts";
import type { Artefact, Field, Verification, Verifier, VerifyOptions } from "../common/verifier.ts";
import { fileOption, trustOptions } from "../eat/kind_options.ts";
import { ASSAY_KEYS, EXAMPLE_KEYS, readClaimKeys } from "./claims.ts";
import { readConfiguration, TEE_EXAMPLE } from "./configuration.ts";
import { messagesIn, verifyConversation } from "./conversation.ts";
import { type EapOptions, verifyEap } from "./judge.ts";
import { beginsResponse } from "./messages.ts";
import { inspectMessage } from "./print.ts";
import { type Edition, EDITIONS } from "./editions.ts";
import { requirements } from "./requirements.ts";

/** Takes a request, a response, a parcel, a console's output that holds a response, or a transcript. */
export const eapVerifier: Verifier = {
  kind: "gp-eap",
  catalogue: requirements,
  editions: EDITIONS,

  verify({ bytes, transcript }, given): Verification {
    const options = optionsOf(given);
    return transcript ? verifyConversation(transcript, options, given.side) : verifyEap(messageIn(bytes), options);
  },

  inspect({ bytes, transcript }: Artefact, given): Field[] {
    const all = transcript ? messagesIn(transcript).map(({ bytes }) => bytes) : [messageIn(bytes)];
    return all.flatMap((message) => inspectMessage(message, optionsOf(given)));
  },
};

/** A response may be among a console's output. */
export function messageIn(bytes: Uint8Array): Uint8Array {
  return bytes[0] < 0x80 && readCbor(bytes).item?.length !== bytes.length &&
      new DumpReader(beginsResponse).addAll(bytes) || bytes;
}

function optionsOf(options: VerifyOptions): EapOptions {
  const { nonce, context, claimKeys, assayKeys, configuration, teeExample, attester, externalAad } = options.extra ??
    {};
  const [table, rules] = [fileOption(claimKeys, "claimKeys"), fileOption(configuration, "configuration")];
  const request = { eat_nonce: bytesOption(nonce, "nonce"), gp_context: bytesOption(context, "context") };
  const keys = table ? readClaimKeys(table) : assayKeys ? ASSAY_KEYS : EXAMPLE_KEYS;
  if (request.gp_context && !("gp_context" in keys)) {
    throw new InputError("The context claim has no key in the text; give a table of claim keys that has gp_context.");
  }
  return {
    ...trustOptions(options),
    edition: options.edition as Edition | undefined,
    signature: options.signature,
    claimKeys: keys,
    configuration: rules ? readConfiguration(rules) : teeExample ? TEE_EXAMPLE : undefined,
    request: request.eat_nonce || request.gp_context ? request : undefined,
    attester: attester === true,
    externalAad: bytesOption(externalAad, "externalAad"),
  };
}
