/** Specimens of either dialect: recordings of the reference TAM and TEE, one of which has a fault. */
import { utf8 } from "../../../../reference/common/bytes.ts";
import { SimulatedClock } from "../../../../reference/common/clock.ts";
import { keyToPem } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import type { TranscriptEntry } from "../../../../reference/common/transcript.ts";
import { Agent } from "../../../../reference/tee/otrp/agent.ts";
import { type Draft, toBytes } from "../../../../reference/tee/otrp/envelope.ts";
import { type Command, type Dialect, STEMS } from "../../../../reference/tee/otrp/model.ts";
import { type Check, idOf } from "../../../../reference/tee/otrp/rules.ts";
import { Tam } from "../../../../reference/tee/otrp/tam.ts";
import { Tee } from "../../../../reference/tee/otrp/tee.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import type { Made, Specimen } from "../../../engine/mod.ts";
import { bothRoots, COMMANDS, MANAGEMENT_ROOT } from "./common.ts";
import { lifeCycle } from "./life_cycle.ts";
import { REQUEST_FAULTS } from "./tam/faults.ts";
import { type DraftTamper, sealWith } from "./tampering.ts";
import { faults as responseFaults } from "./tee/faults.ts";

const IN_RESPONSES: readonly Check[] = [
  "state-response",
  "create-sd-response",
  "echo",
  "echo-did",
  "next-dsi",
  "same-cek",
  "firmware",
  "no-header",
  "ta-entry",
];

/** Rules that the same damage cannot but break. */
const ALSO: Partial<Record<Check, Check[]>> = {
  "basic-profile": ["signed"],
  "jwe": ["encrypted"],
  "chain": ["staples"],
  "no-header": ["private-certificate"],
};

/** A session up to the response to `last`, as the TAM and the TEE would have it without the faults, which only the recording shows. */
export function recordSession(
  dialect: Dialect,
  edition: string,
  tam: DraftTamper = {},
  tee: DraftTamper = {},
  last?: Command,
): TranscriptEntry[] {
  const pki = testPki("P-256");
  const environment = {
    clock: new SimulatedClock(),
    random: seededRandom("otrp specimens"),
    rules: new Rules(dialect.catalogue),
  };
  const identity = pki.identity("tam");
  const manager = new Tam(dialect, environment, {
    identity,
    edition,
    staples: () => pki.staple("tam", identity, environment.clock.now()),
    teeRoots: bothRoots("tee", ["P-256"]),
    firmwareRoots: bothRoots("firmware", ["P-256"]),
    policy: lifeCycle(dialect, pki, dialect.name !== "otrp"),
  });
  const agent = new Agent(
    new Tee(dialect, environment, {
      identity: pki.identity("tee"),
      firmware: pki.identity("firmware"),
      tamRoots: bothRoots("tam", ["P-256"]),
      management: { id: MANAGEMENT_ROOT, roots: bothRoots("tam", ["P-256"]) },
    }),
  );
  const transcript: TranscriptEntry[] = [];
  const record = (dir: TranscriptEntry["dir"], draft: Draft, tamper: DraftTamper): Uint8Array => {
    const sound = sealWith(dialect, draft);
    const copy = {
      ...draft,
      head: { ...draft.head },
      content: draft.content && { ...draft.content },
      chain: draft.chain?.slice(),
    };
    transcript.push({ dir, bytes: tamper.draft || tamper.bytes ? sealWith(dialect, copy, tamper) : sound });
    return sound;
  };
  for (let request: Draft | undefined = manager.open(); request;) {
    const response = record("from-device", agent.decide(record("to-device", request, tam)) as Draft, tee);
    request = request.command === last ? undefined : manager.decide(response);
  }
  return transcript;
}

/** The command by which a rule's fault has shown. */
function lastFor(check: Check): Command {
  const later: Partial<Record<Check, Command>> = {
    "owner-claim": "UpdateSD",
    "ta-entry": "InstallTA",
    "uuid-list": "StoreTEEProperty",
  };
  return later[check] ?? COMMANDS.find((command) => check.startsWith(`${STEMS[command]}-`)) ?? "CreateSD";
}

export function specimensFor(dialect: Dialect): Specimen[] {
  const editions = [...dialect.versions.keys()];
  const made = (transcript: TranscriptEntry[], side: "device" | "host" | "both"): Made => {
    const keys = (["tam", "tee"] as const).map((holder) => utf8(keyToPem(testPki("P-256").identity(holder).key)));
    return { transcript, options: { keys, side } };
  };
  const broken = (check: Check, name: string, make: () => Made): Specimen[] => {
    const [breaks, also] = [idOf(dialect, check), ALSO[check]?.flatMap((other) => idOf(dialect, other) ?? [])];
    return breaks ? [{ name, breaks, also, make }] : [];
  };
  return [
    ...editions.map((edition) => ({
      name: `session-${edition}`,
      make: () => made(recordSession(dialect, edition), "both"),
    })),
    ...REQUEST_FAULTS.filter(({ requirement: check }) => check !== "encrypted").flatMap((
      { requirement: check, tamper },
    ) =>
      broken(
        check,
        `request-${check}`,
        () => made(recordSession(dialect, editions[0], tamper, {}, lastFor(check)), "host"),
      )
    ),
    ...responseFaults.filter(({ requirement: check }) => IN_RESPONSES.includes(check)).flatMap((
      { requirement: check, tamper },
    ) =>
      broken(
        check,
        `response-${check}`,
        () => made(recordSession(dialect, editions[0], {}, tamper, lastFor(check)), "device"),
      )
    ),
    ...broken(
      "information-request",
      "query-without-spid",
      () => toBytes({ [dialect.information.names[0]]: { ver: "GPD.TEE.1.1.0.0" } }),
    ),
  ];
}
