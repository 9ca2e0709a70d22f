import { fromHex } from "../../../../reference/common/bytes.ts";
import { annotator } from "../../../../reference/dpe/print.ts";
import { framer, overLink } from "../../../../reference/dpe/client.ts";
import { supports } from "../../../../reference/dpe/descriptor.ts";
import { editionNamed, EDITIONS } from "../../../../reference/dpe/editions.ts";
import { bootAndAttest } from "../../../../reference/dpe/journey.ts";
import { editionOf, readCommand, UNJUDGED, unwrap } from "../../../../reference/dpe/messages.ts";
import { type FormName, FORMS, simulatorSecrets } from "../../../../reference/dpe/server/forms.ts";
import { defineSuite, rewritten, type Suite } from "../../../engine/mod.ts";
import { common, ROOT_HANDLE } from "../common.ts";
import { tests } from "./commands.ts";
import { ClientDriver } from "./driver.ts";
import { faults, TamperedClient } from "./faults.ts";
import { type ClientShape, settings } from "./shape.ts";

export const suite: Suite = defineSuite<ClientShape>({
  ...common,
  name: "dpe.client",
  title: "client of a DICE Protection Environment",
  role: "client",
  device: "client",
  settings,

  async identify(session) {
    session.wire.framer = framer;
    const { bytes } = await session.wire.receive({ what: "the first command" });
    const edition = editionOf(bytes);
    const message = edition && unwrap(EDITIONS[edition], bytes, UNJUDGED)?.message;
    const first = message && readCommand(EDITIONS[edition], message, UNJUDGED)?.name;
    if (!first) session.inconclusive("The peer does not begin with a DPE command.");
    const client = new ClientDriver(session, edition);
    await client.serve(undefined, bytes);
    const { commands, simulated } = client.dpe;
    return {
      identity: { role: "DPE client", session: `${commands.length} commands, from ${first}` },
      edition,
      facts: { opensSession: commands.includes("OpenSession") },
      simulator: simulated,
    };
  },
  tools: (session) => ({ client: new ClientDriver(session) }),
  annotator({ edition }) {
    const annotate = annotator(editionNamed(edition));
    return ({ bytes, dir }) => annotate(bytes, dir === "from-device");
  },
  tests,

  simulate({ variant, tamper = {}, clock, random }) {
    const { edition, profile } = FORMS[variant as FormName];
    const key = supports(profile, "encrypted-sessions") ? simulatorSecrets().identity : undefined;
    return {
      serve(link) {
        const exchange = overLink(rewritten(link, { outgoing: tamper.outgoing, framer }), 5000, clock);
        const client = Object.assign(new TamperedClient(exchange, { edition, random }), { tamper });
        return bootAndAttest(client, key, variant === "tf-m" ? fromHex(ROOT_HANDLE) : undefined);
      },
      settings: {
        profile: edition.name === "r0.6" ? variant : "sample",
        patience: 150,
        ...tamper.messageSize && { messageSize: tamper.messageSize },
      },
    };
  },
  faults,
});
