import type { Manifest } from "../../engine/manifest.ts";
import { CONTENT_KEY_OPTION, dialectShown } from "../otrp/marks.ts";

export const manifest: Manifest = {
  name: "gp-otrp-profile",
  title: "GlobalPlatform OTrP Profile",
  page: "gp-otrp.md",
  catalogues: async () => [(await import("../../../reference/gp-otrp-profile/requirements.ts")).requirements],
  suites: {
    "gp-otrp.tam": () => import("./tam/suite.ts"),
    "gp-otrp.tee": () => import("./tee/suite.ts"),
  },
  kinds: {
    "gp-otrp": {
      about: "a message of GlobalPlatform's OTrP profile, or a transcript",
      resembles: (artefact) => dialectShown(artefact) === "gp-otrp" ? 3 : 0,
      verifier: async () => (await import("../../../reference/gp-otrp-profile/verify.ts")).gpOtrpVerifier,
      specimens: async () =>
        (await import("../tee/otrp/specimens.ts")).specimensFor(
          (await import("../../../reference/gp-otrp-profile/dialect.ts")).gpOtrp,
        ),
      options: CONTENT_KEY_OPTION,
      text: true,
    },
  },
};
