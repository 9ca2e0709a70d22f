import { type Appraisal, type Decision, serveVerifier } from "../../../../reference/eat/verifier_binding.ts";
import { type Edition, EDITIONS, requirements } from "../../../../reference/psa-token/requirements.ts";
import { decide } from "../../../../reference/psa-token/verifier.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { annotateTrial, Examiner } from "../../eat/common/examiner.ts";
import { testsOf } from "../../eat/common/trials.ts";
import { cases } from "./cases.ts";
import { faults } from "./faults.ts";
import { tests as indicator } from "./indicator.ts";
import { Maker } from "./maker.ts";
import { type PsaVerifier, settings } from "./shape.ts";

export const suite: Suite = defineSuite<PsaVerifier>({
  name: "psa.verifier",
  title: "PSA token verifier",
  role: "verifier",
  device: "server",
  link: "stream",
  transports: ["exec", "http", "tcp"],
  catalogue: requirements,
  editions: EDITIONS,
  evidence: {
    kind: "single layers",
    text:
      "Its envelopes are checked by Veraison's go-cose and by python-cwt, and its claims against recorded tokens. " +
      "It has met no independent verifier of PSA claims.",
  },
  settings,
  links: {
    service: { about: "Where Assay listens as a verification service that nobody trusts.", kind: "http", listen: true },
  },

  async identify(session, chosen) {
    const verifier = new Examiner(session);
    let known: Maker | undefined;
    for (const edition of chosen ? [chosen as Edition] : EDITIONS) {
      const maker = new Maker(session.entropy, edition);
      if (!known && await verifier.accepts(maker.good())) known = maker;
    }
    const found = !known ? [] : [
      ...await verifier.accepts(known.good(undefined, {}, known.another("HS256"))) ? ["mac"] : [],
      ...await verifier.accepts(known.certified()) ? ["x5chain"] : [],
    ];
    const features = [...new Set([...session.settings.features, ...found])];
    return {
      identity: { verifier: verifier.name ?? "unnamed" },
      facts: { features },
      features,
      edition: known?.edition,
    };
  },
  tools: (session) => ({ verifier: new Examiner(session) }),
  annotator: () => annotateTrial,
  tests: [
    ...testsOf<PsaVerifier, Maker>(cases, ({ entropy, edition }) => new Maker(entropy, edition as Edition)),
    ...indicator,
  ],

  simulate(options) {
    const { edition, tamper } = options;
    const rightly = (appraisal: Appraisal): Decision => decide(appraisal, edition as Edition, options);
    return {
      serve: (link) => serveVerifier(link, tamper ? (appraisal) => tamper(appraisal, rightly, options.dial) : rightly),
      settings: { features: ["reference-values", "relying-party"] },
    };
  },
  faults,
});
