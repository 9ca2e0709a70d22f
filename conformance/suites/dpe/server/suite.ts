import { fromHex, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { keyToPem, publicKey } from "../../../../reference/common/crypto/mod.ts";
import { annotator } from "../../../../reference/dpe/print.ts";
import { supports } from "../../../../reference/dpe/descriptor.ts";
import { editionNamed } from "../../../../reference/dpe/editions.ts";
import { type FormName, FORMS, simulatorSecrets, withMessageSize } from "../../../../reference/dpe/server/forms.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { common, ROOT_HANDLE } from "../common.ts";
import { tests as attestation } from "./attestation.ts";
import { tests as contexts } from "./contexts.ts";
import { DpeDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { identify } from "./identify.ts";
import { tests as limits } from "./limits.ts";
import { tests as messages } from "./messages.ts";
import { tests as migration } from "./migration.ts";
import { tests as multiPart } from "./multi_part.ts";
import { tests as profile } from "./profile.ts";
import { tests as sealing } from "./sealing.ts";
import { tests as sessions } from "./sessions.ts";
import { orInconclusive, type ServerShape, settings } from "./shape.ts";
import { TamperedDpe } from "./tampering.ts";

export const suite: Suite = defineSuite<ServerShape>({
  ...common,
  name: "dpe.server",
  title: "DICE Protection Environment",
  role: "server",
  device: "server",
  variants: [...common.variants, { name: "narrow", editions: ["r0.6"] }],
  settings,
  hooks: {
    "reset": "Restarts the DPE, so that its seed can be used again, and returns once it answers. " +
      "Where there is no InitializeContext and no default context, it prints the first handle in hex.",
    "reset-importer": "Restarts the second DPE.",
  },
  links: { importer: { about: "A second DPE of the same profile, to which sessions migrate." } },

  identify: (session) => orInconclusive(session, () => identify(session)),
  tools: (session, facts) => ({ dpe: new DpeDriver(session, facts) }),
  annotator({ edition }) {
    const annotate = annotator(editionNamed(edition));
    return ({ bytes, dir }) => annotate(bytes, dir === "to-device");
  },
  tests: [messages, multiPart, profile, limits, contexts, attestation, sealing, sessions, migration].flat(),

  simulate({ variant, tamper, random, rules }) {
    const form = FORMS[variant as FormName];
    const secrets = [simulatorSecrets(), simulatorSecrets(rules.waived("dpe/5.7.1/unique-identity") ? "" : "importer")];
    const forms = [form, rules.waived("dpe/5.7.2/same-profile") ? withMessageSize(form, 8192) : form];
    const [first, second] = secrets.map((own, at) =>
      new TamperedDpe({ ...own, form: forms[at], random, rules }, tamper)
    );
    const [deviceKey, importerKey] = secrets.map(({ identity }) => utf8(keyToPem(publicKey(identity))));
    function restart(): Uint8Array {
      first.reset();
      if (variant === "tf-m") first.addRoot(fromHex(ROOT_HANDLE));
      return utf8(variant === "tf-m" ? ROOT_HANDLE : "");
    }
    restart();
    return {
      serve: (link, visit) => (visit.link === "importer" ? second : first).serve(link),
      settings: {
        internalSeed: hex(secrets[0].internalSeed),
        ...form.signedBytes && { toBeSigned: "00".repeat(form.signedBytes) },
        ...supports(form.profile, "encrypted-sessions") && { deviceKey, importerKey },
      },
      hooks: { "reset": restart, "reset-importer": () => second.reset() },
    };
  },
  faults,
});
