/** Judges and prints one message, in DER or JSON, or a transcript. */
import { combine } from "../common/catalogue.ts";
import { Rules } from "../common/rules.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import { type Artefact, conclude, type Field, type Verifier } from "../common/verifier.ts";
import { Judgement } from "../gp-ofl/judge.ts";
import { fieldJson } from "../gp-ofl/print.ts";
import { requirements as oflRequirements } from "../gp-ofl/requirements.ts";
import { judgeAgreement, judgeAnswer, judgeRequestHead, judgeResponseHead, readMessage } from "./judge.ts";
import { imagesIn, type Int4Message, isRequest, Outcome } from "./messages.ts";
import { print } from "./print.ts";
import { int4, requirements } from "./requirements.ts";
import { type Format, formatOf } from "./wire.ts";

export const EDITION = "1.0.3";
const catalogue = combine(requirements, oflRequirements);

function inspect({ bytes, transcript }: Artefact): Field[] {
  return transcript?.map((entry, index) => print(entry.bytes, `messages[${index}]`, false)) ??
    [print(bytes, "message", true)];
}

/** The verifier of `ids`. */
export const idsVerifier: Verifier = {
  kind: "ids",
  catalogue,
  editions: [EDITION],

  verify(artefact, options) {
    const rules = new Rules(catalogue);
    const judgement = new Judgement(rules, options);
    const { transcript } = artefact;
    const { side = "device" } = options;
    const entries: TranscriptEntry[] = transcript ?? [{ dir: "from-device", bytes: artefact.bytes }];
    const asked: Format[] = [];
    let request: Int4Message | undefined;
    let judged = 0;
    for (const [index, entry] of entries.entries()) {
      const { bytes, http, dir } = entry;
      const path = transcript ? `messages[${index}]` : "";
      const plain = readMessage(bytes);
      const requesting = http ? http.status === undefined : !!plain && isRequest(plain);
      if (requesting) asked.push(formatOf(bytes));
      if (requesting) request = plain;
      if (transcript && side !== "both" && (side === "device") !== (dir === "from-device")) continue;
      if (requesting) rules.broken(int4("3.3/one-format"), asked[0] !== asked.at(-1), { path });
      if (http?.headers && requesting) judgeRequestHead(entry, rules, path);
      if (http?.headers && !requesting) judgeResponseHead(entry, asked.at(-1), rules, path);
      if (http?.status === 200 || http?.status === 204 || requesting || !http) judged++;
      if (http && !requesting && (bytes.length === 0 || http.status !== 200)) continue;
      const message = readMessage(bytes, rules, path) ?? {};
      if (request && plain && !requesting) judgeAnswer(request, plain, rules, path);
      const offered = message.getCertificateResponse;
      if (offered?.aStatus === Outcome.ok) judgement.path(offered.aCertificates, "ids1-ecka");
      for (const image of imagesIn(message)) {
        const binder = judgement.binder(image.aDoOperateParameter);
        if (binder) judgeAgreement(image, binder, rules, path);
      }
    }
    const unchecked = judged > 0 ? judgement.unchecked : ["That side sent no message, or only HTTP errors."];
    return conclude(rules, { kind: "ids", edition: EDITION, unchecked, decoded: inspect(artefact).map(fieldJson) });
  },

  inspect,
};
