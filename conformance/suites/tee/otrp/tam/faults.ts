import { flip } from "../../../../../reference/common/bytes.ts";
import { seededRandom } from "../../../../../reference/common/random.ts";
import type { Draft } from "../../../../../reference/tee/otrp/envelope.ts";
import { base64 } from "../../../../../reference/tee/otrp/fields.ts";
import { type Command, managesTee, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import { COMMANDS, type Flaw } from "../common.ts";
import { type DraftTamper, FORM_FAULTS, inCommands } from "../form_faults.ts";
import type { Tamper } from "./shape.ts";

const MANAGING = { variant: "managing" };

const on = (command: Command, change: NonNullable<DraftTamper["draft"]>): DraftTamper => ({
  draft: (draft, dialect) => draft.command === command && change(draft, dialect),
});

/** The faults that show in the requests alone. */
export const REQUEST_FAULTS: Flaw<DraftTamper>[] = [
  ...FORM_FAULTS,
  ...COMMANDS.map((command): Flaw<DraftTamper> => [
    `${STEMS[command]}-request`,
    `adds a member to its ${command}`,
    on(command, (draft) => draft.more = { head: { stranger: 1 } }),
    managesTee(command) ? MANAGING : undefined,
  ]),
  ["chain", "sends its chain out of order", on("GetDeviceState", ({ chain }) => chain!.splice(1, 1))],
  [
    "staples",
    "staples nothing for its CA",
    on("GetDeviceState", ({ head }) => head.staples = head.staples!.slice(0, 1)),
  ],
  [
    "send-dsihash",
    "hashes something else",
    inCommands({ draft: ({ head }) => head.stateHash = flip(head.stateHash!) }),
  ],
  ["send-did", "names another device", on("CreateSD", ({ content }) => content!.did = flip(content!.did!))],
  ["owner-claim", "claims another identifier", on("UpdateSD", ({ content }) => content!.owner = "other.invalid")],
  ["send-nonce", "invents the nonce", inCommands({ draft: ({ head }) => head.nonce = "1" })],
  [
    "derive-sdid",
    "invents the domain id",
    on("CreateSD", ({ content }) => content!.domain = base64(new Uint8Array(16))),
  ],
  [
    "uuid-list",
    "lists a name for a UUID",
    on("StoreTEEProperty", ({ content }) => content!.preserved = { apps: ["bank"], domains: [] }),
    MANAGING,
  ],
];

function toOtherKey(...[{ command, head }, dialect]: Parameters<NonNullable<DraftTamper["draft"]>>): void {
  if (command !== "InstallTA" && command !== "UpdateTA") return;
  Object.assign(head, dialect.sealTa({ binary: Uint8Array.of(1) }, testPki("P-256").spareKey(0), seededRandom(1), {}));
}

export const flaws: Flaw<Tamper>[] = [
  ...(["verify-signature", "verify-tee", "verify-firmware", "verify-ids", "restart", "fallback"] as const).map((
    check,
  ): Flaw<Tamper> => [check]),
  ...REQUEST_FAULTS,
  ["ta-encrypted", "encrypts TAs to another key", { draft: toOtherKey }],
  ["same-tid", "changes the tid", inCommands({ draft: ({ head }) => head.tid = "another" })],
  ["unique-ids", "has fixed ids", { draft: ({ head }: Draft) => Object.assign(head, { rid: "1", tid: "1" }) }],
  ["send-signer", "sends its certificate only once", inCommands({ draft: (draft) => delete draft.chain })],
  ["opens", "opens with a command", { habit: "opens-with-command" }],
  ["key-size", "has a key of RSA-1024", { habit: "weak-key" }],
  ["owner-name", "has a certificate with no identifier", { habit: "nameless" }],
  ["tam-trusted", "has a certificate of a foreign root", { habit: "impostor" }],
  ["tam-algorithms", "serves no RSA TEE", { habit: "no-rsa" }],
  ["firmware-algorithms", "accepts no RSA firmware", { habit: "no-rsa-firmware" }],
  ["agent-error", "fails on an agent's error", { habit: "dies-on-error" }],
];
