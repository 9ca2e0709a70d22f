import { flip } from "../../../../../reference/common/bytes.ts";
import type { JsonObject } from "../../../../../reference/common/jose/mod.ts";
import type { Check } from "../../../../../reference/tee/otrp/checks.ts";
import { type Draft, plaintextOf, toObject } from "../../../../../reference/tee/otrp/envelope.ts";
import { type DeviceState, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import { COMMANDS, type Flaw } from "../common.ts";
import { FORM_FAULTS, inCommands } from "../form_faults.ts";
import type { Tamper } from "./shape.ts";

const WAIVED: Check[] = [
  ...["check-signature", "check-trust", "check-ocsp", "cached-ocsp", "check-structure", "check-decryption"] as const,
  ...[
    "check-version",
    "check-signature-alg",
    "check-enc",
    "check-wrap",
    "check-owner",
    "check-did",
    "check-tee",
  ] as const,
  ...["check-dsihash", "check-nonce", "next-nonce", "listed-alg", "concurrent", "renewal", "atomic"] as const,
  ...[
    "isolation-view",
    "isolation-change",
    "duplicate-sd",
    "check-spcert",
    "check-sdid",
    "missing-sd",
    "rename",
  ] as const,
  ...["name-taken", "new-provider", "renew-aik", "drop-aik", "not-empty", "cascade", "ta-aik", "ta-signer"] as const,
  ...["ta-provider", "ta-twice", "ta-content", "ta-version", "ta-version-match", "proof", "missing-ta"] as const,
  ...["ta-information", "information-provider", "root-split", "administrator", "check-property", "client-api"] as const,
  ...["reserved-command", "cached-signer"] as const,
  // Waived, each of these commands reports success and does nothing.
  ...COMMANDS.slice(1).map((command) => STEMS[command]),
];

const failed = ({ head, content }: Draft): boolean =>
  /ERR_/.test(`${head.status} ${head.reason} ${content?.status} ${content?.reason}`);

const withState = (change: (state: DeviceState, draft: Draft) => Partial<DeviceState>): Tamper => ({
  draft(draft, dialect): void {
    const { content, edition } = draft;
    if (content?.state) {
      content.state = dialect.state(edition).prepare(
        { ...content.state.value, ...change(content.state.value, draft) },
        "json",
      );
    }
  },
});

/** Rewrites the JSON of the content of a command's response. */
const withText = (pattern: RegExp, replacement: string): Tamper =>
  inCommands({
    draft(draft, dialect): void {
      const content = toObject(plaintextOf(dialect, draft) ?? new Uint8Array(0));
      const changed = JSON.stringify(content)?.replace(pattern, replacement);
      if (changed) draft.more = { content: JSON.parse(changed) as JsonObject };
    },
  });

export const flaws: Flaw<Tamper>[] = [
  ...WAIVED.map((check): Flaw<Tamper> => [check]),
  ...FORM_FAULTS,
  ...COMMANDS.map((
    command,
  ): Flaw<Tamper> => [`${STEMS[command]}-response`, `adds a member to its ${command} response`, {
    draft: (draft) => draft.command === command && (draft.more = { head: { stranger: 1 } }),
  }]),
  ["replay", "keeps no guard against replay", { waive: ["check-dsihash", "check-nonce"] }],
  ["fixed-sdid", "ignores undefined members", { waive: ["check-structure"] }],
  ["management-errors", "checks no signature", { waive: ["check-signature"] }],
  ["private-certificate", "gives its state to any TAM", { waive: ["check-trust"] }],
  ["key-size", "has a key of RSA-1024", { habit: "weak-key" }],
  ["rsa", "trusts no RSA root", { habit: "no-rsa" }],
  ["tee-chain", "has a certificate of a foreign root", { habit: "impostor" }],
  ["firmware-chain", "has firmware of a foreign root", { habit: "impostor-firmware" }],
  ["query-changes-nothing", "forgets its domains at a query", { habit: "forgets" }],
  ["state", "demands a list of algorithms", { habit: "needs-list" }],
  ["firmware", "repeats a firmware signature of another session", {
    draft: (draft, dialect) =>
      withState(() => ({ firmware: dialect.signFirmware("old", testPki("P-256").identity("firmware")) })).draft!(
        draft,
        dialect,
      ),
  }],
  ["root-state", "lists properties for every OWE", withState(({ tee }) => ({ tee: { ...tee, properties: [] } }))],
  ["no-header", "puts its certificate in the header", {
    draft: (draft) => draft.chain = testPki("P-256").identity("tee").ders,
  }],
  ["echo", "invents the rid", inCommands({ draft: ({ head }) => head.rid = "1" })],
  [
    "echo-did",
    "gives another did",
    inCommands({ draft: ({ content }) => content && (content.did = flip(content.did!)) }),
  ],
  ["same-cek", "draws a new content key", { draft: (draft) => draft.cek = undefined }],
  ["next-dsi", "never returns the next state", inCommands({ draft: ({ content }) => delete content?.state })],
  ["new-aik", "does not return a new key", { draft: ({ content }) => delete content?.aik }],
  ["answers", "is silent about a failure", { bytes: (bytes, draft) => failed(draft) ? new Uint8Array(0) : bytes }],
  ["error-code", "has codes of its own", withText(/ERR_\w+/, "ERR_OTHER")],
  ["fallback-version", "names the version that it refuses", {
    draft: (draft) => failed(draft) && (draft.head.version = "GPD.TEE.9.0.0.0"),
  }],
  ["domain-entry", "lists a domain without its TAs", withText(/,"talist":\[\]/, "")],
  ["ta-entry", "lists a version as a number", withText(/"taver":"1"/, '"taver":1')],
  ["public-key", "names no curve", withText(/"crv":"P-256",/g, "")],
  ["key-roles", "has a role of its own", withText(/"All"/g, '"Any"')],
  ["information-response", "omits the version", { plain: (text) => text.replace(/"ver":"[^"]*",/, "") }],
  ["information-echo", "does not repeat the spid", { plain: (text) => text.replace(/"spid":"/, "$&x") }],
  ["no-terminator", "ends its output with a NUL", { plain: (text) => `${text}\0` }],
];
