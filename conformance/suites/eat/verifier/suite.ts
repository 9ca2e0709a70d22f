import type { Format } from "../../../../reference/common/cbor/mod.ts";
import { type Appraisal, type Decision, serveVerifier } from "../../../../reference/eat/verifier_binding.ts";
import { requirements } from "../../../../reference/eat/requirements.ts";
import { decide } from "../../../../reference/eat/verifier.ts";
import { defineSuite, type Session, type Suite } from "../../../engine/mod.ts";
import { annotateTrial, Examiner } from "../common/examiner.ts";
import { testsOf } from "../common/trials.ts";
import { cases } from "./cases.ts";
import { faults } from "./faults.ts";
import { type Form, Maker } from "./maker.ts";
import { encrypted, maced } from "./protection.ts";
import { type EatVerifier, FEATURES, settings } from "./shape.ts";
import { bundle } from "./submodules.ts";

export const suite: Suite = defineSuite<EatVerifier>({
  name: "eat.verifier",
  title: "EAT verifier",
  role: "verifier",
  device: "server",
  link: "stream",
  transports: ["exec", "http", "tcp"],
  catalogue: requirements,
  // A verifier's duties are the same in both, so its answers cannot tell them apart.
  editions: ["draft-27", "rfc9711"],
  variants: [{ name: "default", editions: ["draft-27"] }],
  evidence: {
    kind: "single layers",
    text:
      "It has been run on python-cwt, which judges CWTs and knows some of EAT's claims. It has met no whole EAT verifier.",
  },
  settings,

  async identify(session) {
    const verifier = new Examiner(session);
    const form = await findForm(verifier, session);
    const maker = new Maker(session.entropy, session.clock.now(), form);
    const features = new Set<string>(session.settings.features);
    for (const [feature, trial] of Object.entries({ mac: maced, encryption: encrypted, bundles: bundle })) {
      if (await verifier.accepts(trial(maker))) features.add(feature);
    }
    const identity = { verifier: verifier.name ?? "unnamed", formats: form.formats.join(", ") };
    const found = { formats: form.formats, tags: form.tags };
    return { identity, facts: { features: [...features], form }, features: [...features], settings: found };
  },
  tools: (session) => ({ verifier: new Examiner(session) }),
  annotator: () => annotateTrial,
  tests: testsOf<EatVerifier, Maker>(cases, ({ entropy, clock, facts }) => new Maker(entropy, clock.now(), facts.form)),

  simulate(options) {
    const { tamper } = options;
    const rightly = (appraisal: Appraisal): Decision => decide(appraisal, options);
    return {
      serve: (link) => serveVerifier(link, tamper ? (appraisal) => tamper(appraisal, rightly, options.dial) : rightly),
      settings: { features: [...FEATURES] },
    };
  },
  faults,
});

/** Where the verifier accepts nothing, the tests go ahead with the most usual form, and fail. */
async function findForm(verifier: Examiner, { settings, entropy, clock }: Session<EatVerifier>): Promise<Form> {
  const { profile, required, forbidden } = settings;
  const demands = { profile, required, forbidden };
  const takes = (format: Format, tags: Form["tags"]): Promise<boolean> =>
    verifier.accepts(new Maker(entropy, clock.now(), { formats: [format], tags, ...demands }).good());
  let tags: Form["tags"] | undefined;
  for (const form of settings.tags ? [settings.tags] : ["cwt", "cose", "none"] as const) {
    if (!tags && await takes("cbor", form)) tags = form;
  }
  const json = await takes("json", "cwt");
  const found: Format[] = !json ? ["cbor"] : tags ? ["cbor", "json"] : ["json"];
  return { formats: settings.formats ?? found, tags: tags ?? settings.tags ?? "cwt", ...demands };
}
