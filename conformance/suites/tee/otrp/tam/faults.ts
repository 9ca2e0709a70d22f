import { flip } from "../../../../../reference/common/bytes.ts";
import { seededRandom } from "../../../../../reference/common/random.ts";
import type { Draft } from "../../../../../reference/tee/otrp/envelope.ts";
import { base64 } from "../../../../../reference/tee/otrp/messages.ts";
import { type Command, managesTee, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { packageKeys } from "../../../../../reference/tee/otrp/package.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import { type Fault, faultMakers } from "../../../../engine/mod.ts";
import { type ByName, COMMANDS } from "../common.ts";
import { type DraftTamper, inCommands } from "../tampering.ts";
import { FORM_FAULTS } from "../wrong.ts";
import type { Tamper } from "./shape.ts";

const { waive, tamper } = faultMakers<ByName<Tamper>>();

const MANAGING = { variant: "managing" };

const on = (command: Command, change: NonNullable<DraftTamper["draft"]>): DraftTamper => ({
  draft: (draft, dialect) => draft.command === command && change(draft, dialect),
});

/** The faults that show in the requests alone. */
export const REQUEST_FAULTS: Fault<ByName<DraftTamper>>[] = [
  ...FORM_FAULTS,
  ...COMMANDS.map((command) =>
    tamper(
      `${STEMS[command]}-stranger`,
      `${STEMS[command]}-request`,
      `adds a member to its ${command}`,
      on(command, (draft) => draft.more = { head: { stranger: 1 } }),
      managesTee(command) ? MANAGING : undefined,
    )
  ),
  tamper(
    "gap-in-chain",
    "chain",
    "sends its chain out of order",
    on("GetDeviceState", ({ chain }) => chain!.splice(1, 1)),
  ),
  tamper(
    "unstapled-ca",
    "staples",
    "staples nothing for its CA",
    on("GetDeviceState", ({ head }) => head.staples = head.staples!.slice(0, 1)),
  ),
  tamper(
    "hashes-something-else",
    "send-dsihash",
    "hashes something else",
    inCommands({ draft: ({ head }) => head.stateHash = flip(head.stateHash!) }),
  ),
  tamper(
    "names-another-device",
    "send-did",
    "names another device",
    on("CreateSD", ({ content }) => content!.did = flip(content!.did!)),
  ),
  tamper(
    "claims-another-identifier",
    "owner-claim",
    "claims another identifier",
    on("UpdateSD", ({ content }) => content!.owner = "other.invalid"),
  ),
  tamper("invents-nonce", "send-nonce", "invents the nonce", inCommands({ draft: ({ head }) => head.nonce = "1" })),
  tamper(
    "invents-domain-id",
    "derive-sdid",
    "invents the domain id",
    on("CreateSD", ({ content }) => content!.domain = base64(new Uint8Array(16))),
  ),
  tamper(
    "name-for-uuid",
    "uuid-list",
    "lists a name for a UUID",
    on("StoreTEEProperty", ({ content }) => content!.preserved = { apps: ["bank"], domains: [] }),
    MANAGING,
  ),
];

function toOtherKey(...[{ command, head }, dialect]: Parameters<NonNullable<DraftTamper["draft"]>>): void {
  if (command !== "InstallTA" && command !== "UpdateTA") return;
  Object.assign(head, dialect.sealTa({ binary: Uint8Array.of(1) }, testPki("P-256").spareKey(0), seededRandom(1), {}));
}

const withKeys = (...uses: string[][]): DraftTamper =>
  on("CreateSD", ({ content }) => {
    content!.domainData = packageKeys(uses.map((modes, index) => ({ modes, key: testPki("P-256").spareKey(index) })));
  });

export const faults: Fault<ByName<Tamper>>[] = [
  ...(["verify-signature", "verify-tee", "verify-firmware", "verify-ids", "restart", "fallback"] as const).map((
    check,
  ) => waive(check)),
  waive("device-ca-status"),
  ...REQUEST_FAULTS,
  tamper(
    "raw-data",
    "stored-data",
    "sends a domain's data as it is",
    on("CreateSD", ({ content }) => content!.domainData = Uint8Array.of(1)),
  ),
  tamper("encrypting-key", "key-modes", "gives a domain one key, to encrypt", withKeys(["encrypt"])),
  tamper("one-key", "offered-keys", "gives a domain one key for both uses", withKeys(["encrypt", "verify"])),
  tamper("no-verifying-key", "offered-keys", "gives a domain two keys to encrypt", withKeys(["encrypt"], ["encrypt"])),
  tamper(
    "default-session",
    "management-session",
    "opens every session with the default root domain",
    on("GetDeviceState", (draft) => delete draft.root),
    MANAGING,
  ),
  tamper("wrong-aik", "ta-encrypted", "encrypts TAs to another key", { draft: toOtherKey }),
  tamper("changes-tid", "same-tid", "changes the tid", inCommands({ draft: ({ head }) => head.tid = "another" })),
  tamper("fixed-ids", "unique-ids", "has fixed ids", {
    draft: ({ head }: Draft) => Object.assign(head, { rid: "1", tid: "1" }),
  }),
  tamper(
    "sends-certificate-only-once",
    "send-signer",
    "sends its certificate only once",
    inCommands({ draft: (draft) => delete draft.chain }),
  ),
  tamper("opens-with-command", "opens", "opens with a command", { habit: "opens-with-command" }),
  tamper("weak-key", "key-size", "has a key of RSA-1024", { habit: "weak-key" }),
  tamper("nameless", "owner-name", "has a certificate with no identifier", { habit: "nameless" }),
  tamper("impostor", "tam-trusted", "has a certificate of a foreign root", { habit: "impostor" }),
  tamper("no-rsa", "tam-algorithms", "serves no RSA TEE", { habit: "no-rsa" }),
  tamper("no-rsa-firmware", "firmware-algorithms", "accepts no RSA firmware", { habit: "no-rsa-firmware" }),
  tamper("dies-on-error", "agent-error", "fails on an agent's error", { habit: "dies-on-error" }),
  tamper("no-https", "https", "has no HTTPS, as its profile says", { habit: "no-https" }),
];
