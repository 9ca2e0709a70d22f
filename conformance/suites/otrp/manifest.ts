import type { Manifest } from "../../engine/manifest.ts";
import { CONTENT_KEY_OPTION, dialectShown } from "./marks.ts";

export const manifest: Manifest = {
  name: "otrp",
  title: "Open Trust Protocol",
  page: "otrp.md",
  catalogues: async () => [(await import("../../../reference/otrp/requirements.ts")).requirements],
  suites: {
    "otrp.tam": () => import("./tam/suite.ts"),
    "otrp.tee": () => import("./tee/suite.ts"),
  },
  kinds: {
    "otrp": {
      about: "a message of OTrP, or a transcript",
      resembles: (artefact) => dialectShown(artefact) === "otrp" ? 3 : 0,
      verifier: async () => (await import("../../../reference/otrp/verify.ts")).otrpVerifier,
      specimens: async () =>
        (await import("../tee/otrp/specimens.ts")).specimensFor(
          (await import("../../../reference/otrp/dialect.ts")).otrp,
        ),
      options: CONTENT_KEY_OPTION,
      text: true,
    },
  },
};
