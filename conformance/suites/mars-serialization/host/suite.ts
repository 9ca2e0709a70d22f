import { runHost } from "../../../../reference/mars-serialization/host.ts";
import { annotator } from "../../../../reference/mars-serialization/print.ts";
import { defineSuite, rewritten, type Suite } from "../../../engine/mod.ts";
import { common, framer } from "../common.ts";
import { tests } from "./commands.ts";
import { HostDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { type HostShape, settings } from "./shape.ts";

export const suite: Suite = defineSuite<HostShape>({
  ...common,
  name: "mars.host",
  title: "MARS host",
  role: "host",
  device: "client",
  transports: ["tcp", "udp", "serial", "exec"],
  evidence: {
    kind: "recordings",
    text: "Its judge is held to the commands that TCG's emulator accepts. No independent host has been run.",
  },
  settings,

  async identify(session) {
    let seen = 0;
    const commands = await new HostDriver(session).serve(({ name, defects }, response) => {
      if (seen++ === 0 && (!name || defects.some(({ sender }) => sender?.endsWith("3/cbor")))) {
        session.inconclusive("The peer does not begin with a MARS command.");
      }
      return response;
    });
    return {
      identity: { role: "MARS host", session: `${commands.length} commands, from ${commands[0].name}` },
      facts: { readsRegister: commands.some(({ name }) => name === "RegRead") },
    };
  },
  tools: (session) => ({ host: new HostDriver(session) }),
  annotator() {
    const annotate = annotator();
    return ({ bytes, dir }) => annotate(bytes, dir === "from-device");
  },
  tests,

  simulate: ({ variant, tamper, ...env }) => ({
    serve: async (link) =>
      await runHost(rewritten(link, { outgoing: tamper?.outgoing, framer }), env) || tamper?.careless === true,
    settings: { profile: variant, patience: 150 },
  }),
  faults,
});
