/** The verification service indicator (4.5.1), for a relying party. */
import type { Edition } from "../../../../reference/psa-token/requirements.ts";
import type { Message } from "../../../../transports/link.ts";
import { Maker } from "./maker.ts";
import { test } from "./shape.ts";

/** Milliseconds, at least, for which Assay goes on listening after the decision. */
const LINGER = 500;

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
      let decided = false;
      const submit = (): Promise<unknown> =>
        verifier.submit(maker.good("an indicator", { verificationService: service.uri })).finally(() => decided = true);
      const watch = async (): Promise<void> => {
        let request: Message | undefined;
        for (let last = false; !request && !last;) {
          last = decided;
          request = await service.poll({ connecting: true, closing: true, timeout: LINGER });
        }
        expect("psa-token/4.5.1/never-contact", request ? "a request" : "nothing", "what the named service gets")
          .toBe("nothing");
        if (request) await service.send(new Uint8Array(0), { status: 503 });
      };
      // A relying party that makes contact may wait for the answer before it decides.
      await Promise.all([submit(), watch()]);
    },
  }),
];
