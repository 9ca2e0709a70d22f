import { splitStream } from "../../transports/framed.ts";
import { concatAll } from "../common/bytes.ts";
import { fieldOf, fieldsOf } from "../common/cbor/print.ts";
import { cborFramer, readCbor } from "../common/cbor/read.ts";
import { bytesOption } from "../common/cose/verify.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import type { Artefact, Field, Verification, Verifier, VerifyOptions } from "../common/verifier.ts";
import { joined } from "../eat/aspects.ts";
import { dumpedBytes, DumpReader, linesOf } from "../common/input/console.ts";
import { fileOption, trustOptions } from "../eat/kind_options.ts";
import { tokenField } from "../eat/print.ts";
import { ASSAY_KEYS, type Claims, EXAMPLE_KEYS, readClaimKeys } from "./claims.ts";
import { readConfiguration, TEE_EXAMPLE } from "./configuration.ts";
import { beginsResponse, type Direction, STATUSES } from "./messages.ts";
import { coreOf } from "./parcel.ts";
import { type Edition, EDITIONS, requirements } from "./requirements.ts";
import { type EapOptions, judgeMessage, verifyEap } from "./judge.ts";

/** Takes a request, a response, a parcel, a console's output that holds a response, or a transcript. */
export const eapVerifier: Verifier = {
  kind: "gp-eap",
  catalogue: requirements,
  editions: EDITIONS,

  verify(artefact, given): Verification {
    const options = optionsOf(given);
    if (!artefact.transcript) return verifyEap(messageIn(artefact.bytes), options);
    const { side = "device" } = given;
    let request: Claims | undefined;
    const results = messagesIn(artefact.transcript).flatMap(({ expected, bytes }) => {
      if (expected === "request") {
        const { parcel } = judgeMessage(bytes, new Rules(requirements), { ...options, expected, signature: false });
        request = parcel && coreOf(parcel).claims;
      }
      if (side === (expected === "request" ? "device" : "host")) return [];
      return [verifyEap(bytes, { ...options, expected, request, errors: true })];
    });
    if (results.length === 0) throw new InputError("The transcript has no message from that side.");
    return joined(results);
  },

  inspect({ bytes, transcript }: Artefact, given): Field[] {
    const all = transcript ? messagesIn(transcript).map(({ bytes }) => bytes) : [messageIn(bytes)];
    return all.flatMap((message) => inspectMessage(message, optionsOf(given)));
  },
};

function inspectMessage(bytes: Uint8Array, options: EapOptions): Field[] {
  const { type, status, parcel, walker } = judgeMessage(bytes, new Rules(requirements), {
    ...options,
    signature: false,
  });
  return fieldsOf(readCbor(bytes), (item) => {
    if (!parcel) return fieldOf(item, "message");
    const field = tokenField(parcel, "parcel", walker.schema, bytes);
    const name = Object.entries(STATUSES).find(([, code]) => code === status)?.[0] ?? "undefined";
    const children = status === undefined ? [field] : [field, { name: "status", value: `${status} (${name})` }];
    return type ? { name: type, offset: 0, length: item.length, children } : field;
  });
}

/** A response may be among a console's output. */
function messageIn(bytes: Uint8Array): Uint8Array {
  return bytes[0] < 0x80 && readCbor(bytes).item?.length !== bytes.length &&
      new DumpReader(beginsResponse).addAll(bytes) || bytes;
}

/** The messages of a transcript in either framing, however its stream was cut. */
function messagesIn(transcript: readonly TranscriptEntry[]): { expected: Direction; bytes: Uint8Array }[] {
  const turns: { expected: Direction; parts: Uint8Array[] }[] = [];
  for (const { dir, bytes } of transcript) {
    const expected = dir === "to-device" ? "request" : "response";
    if (turns.at(-1)?.expected !== expected) turns.push({ expected, parts: [] });
    turns.at(-1)!.parts.push(bytes);
  }
  return turns.flatMap(({ expected, parts }) => {
    const all = concatAll(parts);
    const typed = expected === "request" && all[0] < 0x80 && dumpedBytes(linesOf(all)[0]);
    return [...splitStream(typed || messageIn(all), cborFramer())].map(({ bytes }) => ({ expected, bytes }));
  });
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
