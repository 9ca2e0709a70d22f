/** What the two suites for verifiers share: their driver, and the cases that are both their tests and the corpus. */
import { fromUtf8, utf8 } from "../../../../reference/common/bytes.ts";
import { parseObject } from "../../../../reference/common/jose/json.ts";
import type { Annotation, TranscriptEntry } from "../../../../reference/common/transcript.ts";
import { type Appraisal, appraisalJson, type Decision } from "../../../../reference/eat/verifier_binding.ts";
import { lines } from "../../../../transports/framed.ts";
import type { Link } from "../../../../transports/link.ts";
import type { Context, Session, Shape, Test } from "../../../engine/mod.ts";

export interface Trial extends Appraisal {
  /** Completes "a token with …". */
  what: string;
  accept: boolean;
  /** It is good, but has a claim that the verifier's own profile prohibits. */
  barred?: boolean;
}

/** One duty of a verifier, and the tokens that show whether it is kept. */
export interface Case<Id extends string, Maker> {
  name: `${string}/${string}`;
  title: string;
  requirement: Id;
  /** The optional feature that it needs. */
  feature?: string;
  /** Where some are to be refused, those to be accepted are the controls, and come first. */
  trials(maker: Maker): Trial[];
}

/** Changes what the reference decides. */
export type Misjudge = (
  appraisal: Appraisal,
  decide: (appraisal: Appraisal) => Decision,
  dial: (uri: string) => Promise<Link>,
) => Decision;

export interface VerifierShape extends Shape {
  settings: { oneShot: boolean };
  facts: { features: string[] };
  tools: { verifier: Examiner };
  tamper: Misjudge;
}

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

export function testsOf<S extends VerifierShape, Maker>(
  cases: readonly Case<S["id"], Maker>[],
  makerFor: (context: Context<S>) => Maker,
): Test<S>[] {
  return cases.map(({ name, title, requirement, feature, trials }) => ({
    name,
    title,
    covers: [requirement],
    applies: ({ facts }) =>
      !feature || facts.features.includes(feature) ||
      `The verifier lacks "${feature}", as far as the profile and its answers show.`,
    async run(context): Promise<void> {
      const all = trials(makerFor(context)).filter(({ barred }) => !barred);
      if (!all.some(({ accept }) => accept)) context.notApplicable("The verifier's profile prohibits the claims.");
      const controlled = all.some(({ accept }) => !accept);
      for (const trial of all) {
        const { accepted, reason } = await context.verifier.submit(trial);
        const word = (yes: boolean): string =>
          yes ? "accepted" : `refused${!accepted && reason ? ` (${reason.slice(0, 200)})` : ""}`;
        if (controlled && trial.accept) {
          if (!accepted) {
            context.inconclusive(`A good token with ${trial.what} is ${word(false)}, so refusals prove nothing.`);
          }
        } else context.expect(requirement, accepted, `a token with ${trial.what}`, word).toBe(trial.accept);
      }
    },
  }));
}

export function annotateTrial({ dir, bytes }: TranscriptEntry): Annotation {
  const message = parseObject(fromUtf8(bytes) ?? "");
  if (!message) return { text: "a line that is no JSON object" };
  if (dir === "to-device") {
    return { text: `request ${message.id}: a token of ${String(message.token).length / 2} bytes` };
  }
  return { text: JSON.stringify(message).slice(0, 400) };
}
