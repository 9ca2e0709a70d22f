/** The verification service indicator (4.5.1), for a relying party. */
import type { Edition } from "../../../../reference/psa-token/requirements.ts";
import { Maker } from "./maker.ts";
import { test } from "./shape.ts";

export const tests = [
  test("indicator/never-contact", "does not contact an unknown service that a token names", {
    covers: ["psa-token/4.5.1/never-contact"],
    applies: ({ facts }) => facts.features.includes("relying-party") || 'The profile does not claim "relying-party".',
    links: ["service"],
    async run({ verifier, link, entropy, edition, expect, inconclusive }) {
      const maker = new Maker(entropy, edition as Edition);
      if (!await verifier.accepts(maker.good("no indicator", { verificationService: undefined }))) {
        inconclusive("A good token is refused, so silence proves nothing.");
      }
      const service = link("service");
      const watch = async (): Promise<void> => {
        const request = await service.poll({ connecting: true, closing: true });
        expect("psa-token/4.5.1/never-contact", request ? "a request" : "nothing", "what the named service gets")
          .toBe("nothing");
        if (request) await service.send(new Uint8Array(0), { status: 503 });
      };
      // A relying party that makes contact may wait for the answer before it decides.
      await Promise.all([verifier.submit(maker.good("an indicator", { verificationService: service.uri })), watch()]);
    },
  }),
];
