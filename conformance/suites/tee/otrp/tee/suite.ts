import { describeKey } from "../../../../../reference/common/crypto/mod.ts";
import { Rules } from "../../../../../reference/common/rules.ts";
import { type Dialect, HASH_READINGS, type Readings } from "../../../../../reference/tee/otrp/model.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../../engine/mod.ts";
import { tlsOptions } from "../../../../engine/tls_settings.ts";
import { RUN_HOOK } from "../../common.ts";
import { definitionOf, faultsFor, settingsFor, testsFor } from "../common.ts";
import { isSimulator } from "../https.ts";
import { tests as applications } from "./applications.ts";
import { tests as audit } from "./audit.ts";
import { tests as domains } from "./domains.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as information } from "./information.ts";
import { tests as isolation } from "./isolation.ts";
import { tests as management } from "./management.ts";
import { tests as platform } from "./platform.ts";
import { Probe } from "./probe.ts";
import { tests as refusals } from "./refusals.ts";
import { tests as responses } from "./responses.ts";
import { tests as running } from "./running.ts";
import { settings, type TeeShape } from "./shape.ts";
import { simulate } from "./simulator.ts";

async function identify(
  dialect: Dialect,
  session: Session<TeeShape>,
  chosen?: string,
): Promise<Identification<TeeShape>> {
  const { dsihash, taKey, sdidVersion, sdidVariant, sdidProvider, agreement } = session.settings;
  const readings: Readings = { taKey, sdidVersion, sdidVariant, sdidProvider, agreement };
  const tee = new Driver(dialect, { ...session, rules: new Rules(dialect.catalogue) }, readings);
  const { tam } = tee;
  let { error, response } = await tee.try({ command: "GetDeviceState" });
  if (!chosen && response && error === dialect.codes.version[0]) {
    tam.edition = response.edition;
    ({ error, response } = await tee.try({ command: "GetDeviceState" }));
  }
  const state = response?.content?.state?.value;
  if (!state) {
    const cause = error ?? `a state that cannot be read (${tee.checks.rules.findings[0]?.message})`;
    return session.inconclusive(
      `A request for its state got ${cause}. It must trust the roots that \`assay tee-roots\` writes.`,
    );
  }
  // Deleting a domain that does not exist changes nothing, and shows whether the hash was taken.
  for (const candidate of dsihash === "detect" ? HASH_READINGS : []) {
    readings.dsihash = candidate;
    const probe = await tee.try({ command: "DeleteSD", domain: tee.place().domain, cascade: false });
    if (probe.error !== dialect.codes.stale[0]) break;
    readings.dsihash = undefined;
  }
  readings.dsihash ??= dsihash === "detect" ? "wrapped" : dsihash;
  const [certificate] = tam.conversation.teeChain;
  const { name, version } = state.tee;
  return {
    identity: {
      name,
      version,
      ...certificate?.key && { subject: certificate.subject.text, key: describeKey(certificate.key) },
      dsihash: readings.dsihash,
    },
    facts: { readings, simulator: isSimulator({ name }) },
    edition: tam.edition,
    settings: { dsihash: readings.dsihash },
  };
}

export function teeSuite(dialect: Dialect, title: string): Suite {
  return defineSuite<TeeShape>({
    ...definitionOf(dialect),
    name: `${dialect.name}.tee`,
    title,
    role: "tee",
    device: "client",
    settings: settingsFor(dialect, settings),
    linkOptions: tlsOptions,
    traffic: { kind: dialect.name, deviceIs: "client" },
    hooks: {
      run: RUN_HOOK,
      package:
        "Prints a TA with the id $ASSAY_UUID and the version $ASSAY_VERSION, signed with the PEM key and chain on standard input.",
      application:
        "Carries out $ASSAY_ACTION on the installed TA $ASSAY_UUID as a client application, and prints JSON. See docs/otrp.md.",
      personalise: "Prints personalisation data of $ASSAY_KIND in the TEE's form. See docs/otrp.md.",
      ...dialect.name === "otrp" && {
        boot: "Installs the TEE image that $ASSAY_IMAGE names, genuine or altered, and reboots. See docs/otrp.md.",
      },
      ...dialect.name !== "otrp" && {
        audit:
          "Prints as JSON what the TEE says of $ASSAY_SUBJECT: the domain $ASSAY_UUID, or the tee. See docs/gp-otrp.md.",
        derive:
          "Prints the UUID of version 5 that the ASN.1 profile derives from the PEM public key on standard input.",
        invoke:
          "Calls TEEC_InvokeCommand with the decimal id $ASSAY_COMMAND and standard input, prints the output, and fails if the call does.",
      },
    },
    ...dialect.name === "otrp" && {
      links: { https: { about: "Where Assay also listens, on https:, if the main link is not.", listen: true } },
    },
    identify: (session, chosen) => identify(dialect, session, chosen),
    tools: (session, { readings }) => ({ tee: new Driver(dialect, session, readings), probe: new Probe(session) }),
    tests: testsFor(dialect, [
      ...responses,
      ...refusals,
      ...domains,
      ...isolation,
      ...applications,
      ...information,
      ...management,
      ...running,
      ...audit,
      ...platform,
    ]),
    variants: [
      { name: "p256", editions: [...dialect.versions.keys()].slice(0, 1) },
      dialect.name === "otrp" ? { name: "rsa" } : { name: "uncached", editions: ["1.0"] },
    ],
    faults: faultsFor<TeeShape>(dialect, faults),
    simulate: (options) => simulate(dialect, options),
  });
}
