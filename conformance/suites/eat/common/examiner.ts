/** Submits tokens to a verifier, over the binding of reference/eat/verifier_binding.ts. */
import { fromUtf8, utf8 } from "../../../../reference/common/bytes.ts";
import { parseObject } from "../../../../reference/common/jose/json.ts";
import type { Annotation, TranscriptEntry } from "../../../../reference/common/transcript.ts";
import { appraisalJson, type Decision } from "../../../../reference/eat/verifier_binding.ts";
import { lines } from "../../../../transports/framed.ts";
import type { Session } from "../../../engine/mod.ts";
import type { Trial, VerifierShape } from "./trials.ts";

export class Examiner {
  /** What the verifier calls itself, if it does. */
  name?: string;

  constructor(private readonly session: Pick<Session<VerifierShape>, "wire" | "settings" | "random" | "inconclusive">) {
    session.wire.framer = lines;
  }

  async submit({ what: _, accept: __, barred: ___, ...appraisal }: Trial): Promise<Decision> {
    const { wire, settings, random } = this.session;
    if (settings.oneShot) await wire.reconnect();
    const id = random.int(1, 2 ** 31 - 1);
    const http = { method: "POST", path: "", headers: { "content-type": "application/json" } };
    const request = utf8(`${JSON.stringify({ id, ...appraisalJson(appraisal) })}\n`);
    await wire.send(request, wire.kind === "http" ? http : undefined);
    return await wire.waitFor(({ bytes, http }) => {
      const reply = parseObject(fromUtf8(bytes) ?? "");
      const ours = reply && (reply.id ?? id) === id;
      if (ours && typeof reply.accepted === "boolean") {
        if (typeof reply.verifier === "string") this.name = reply.verifier;
        return { accepted: reply.accepted, reason: typeof reply.reason === "string" ? reply.reason : undefined };
      }
      // An error is no refusal: a verifier that has broken down must not pass for a strict one.
      if (!http && !(ours && "error" in reply)) return undefined;
      const said = typeof reply?.error === "string" ? `: ${reply.error.slice(0, 200)}` : ".";
      return this.session.inconclusive(`The answer has no "accepted" of true or false${said}`);
    }, { what: "the verifier's decision" });
  }

  async accepts(trial: Trial): Promise<boolean> {
    return (await this.submit(trial)).accepted;
  }
}

export function annotateTrial({ dir, bytes }: TranscriptEntry): Annotation {
  const message = parseObject(fromUtf8(bytes) ?? "");
  if (!message) return { text: "a line that is no JSON object" };
  if (dir === "to-device") {
    return { text: `request ${message.id}: a token of ${String(message.token).length / 2} bytes` };
  }
  return { text: JSON.stringify(message).slice(0, 400) };
}
