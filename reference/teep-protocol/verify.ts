/** Judges one TEEP message, or a transcript of them. */
import { parseKeys } from "../common/crypto/mod.ts";
import { type Artefact, conclude, type Field, type Verification, type Verifier } from "../common/verifier.ts";
import { turnsOf } from "../tee/sides.ts";
import { Conversation } from "./conversation.ts";
import { editionOf, quiet } from "./judge_bytes.ts";
import { decodedOf, fieldsOfMessage } from "./print.ts";
import { type Edition, EDITIONS, requirements } from "./requirements.ts";

function messagesOf({ bytes, transcript }: Artefact): Uint8Array[] {
  return transcript ? turnsOf(transcript).map((turn) => turn.bytes).filter(({ length }) => length > 0) : [bytes];
}

/** Judges one message, or a transcript in which the agent is the device. */
export const teepVerifier: Verifier = {
  kind: "teep",
  catalogue: requirements,
  editions: EDITIONS,
  verify(artefact, { edition: chosen, keys = [], signature = true, side, extra }): Verification {
    const messages = messagesOf(artefact);
    const shown = editionOf(messages);
    const edition = chosen as Edition | undefined ?? shown ?? EDITIONS[0];
    const rules = quiet(edition);
    const conversation = new Conversation(rules, edition, {
      signature,
      keys: signature && keys.length > 0 ? keys.flatMap((file) => parseKeys(file)) : undefined,
      signers: extra?.signer instanceof Uint8Array ? parseKeys(extra.signer) : undefined,
    });
    const turns = artefact.transcript && turnsOf(artefact.transcript, side);
    (turns ?? [{ bytes: artefact.bytes, judged: true, path: "" }]).forEach((turn) => conversation.see(turn));
    if (turns?.every(({ judged, bytes }) => !judged || bytes.length === 0)) {
      conversation.unchecked.add("That side sent no message.");
    }
    if (shown && shown !== edition && rules.failed) {
      rules.findings[0].message += ` Its shape suggests --edition ${shown}.`;
    }
    const decoded = messages.map((bytes) => decodedOf(bytes, edition));
    return conclude(rules, {
      kind: "teep",
      edition,
      unchecked: [...conversation.unchecked],
      decoded: turns ? decoded : decoded[0],
    });
  },
  inspect(artefact, options): Field[] {
    const messages = messagesOf(artefact);
    const edition = options.edition as Edition | undefined ?? editionOf(messages) ?? EDITIONS[0];
    return messages.flatMap((bytes) => fieldsOfMessage(bytes, edition));
  },
};
