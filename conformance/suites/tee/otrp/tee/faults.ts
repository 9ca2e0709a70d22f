import { flip } from "../../../../../reference/common/bytes.ts";
import type { JsonObject } from "../../../../../reference/common/jose/mod.ts";
import { type Draft, plaintextOf, toObject } from "../../../../../reference/tee/otrp/envelope.ts";
import { type DeviceState, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import type { Check } from "../../../../../reference/tee/otrp/rules.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import { type Fault, faultMakers } from "../../../../engine/mod.ts";
import { type ByName, COMMANDS } from "../common.ts";
import { inCommands } from "../tampering.ts";
import { FORM_FAULTS } from "../wrong.ts";
import { PROBE_FAULTS } from "./probe_faults.ts";
import type { Tamper } from "./shape.ts";

const { waive, tamper } = faultMakers<ByName<Tamper>>();

const WAIVED: Check[] = [
  "check-signature",
  "check-trust",
  "code-signature",
  "check-ocsp",
  "cached-ocsp",
  "check-structure",
  "check-decryption",
  "check-version",
  "check-signature-alg",
  "check-enc",
  "check-wrap",
  "check-owner",
  "check-did",
  "check-tee",
  "check-dsihash",
  "check-nonce",
  "next-nonce",
  "listed-alg",
  "concurrent",
  "renewal",
  "atomic",
  "isolation-view",
  "isolation-change",
  "duplicate-sd",
  "check-spcert",
  "check-sdid",
  "missing-sd",
  "rename",
  "name-taken",
  "new-provider",
  "renew-aik",
  "drop-aik",
  "not-empty",
  "cascade",
  "ta-aik",
  "ta-signer",
  "ta-provider",
  "ta-twice",
  "ta-content",
  "ta-version",
  "ta-version-match",
  "proof",
  "missing-ta",
  "ta-information",
  "information-provider",
  "root-split",
  "administrator",
  "check-property",
  "client-api",
  "reserved-command",
  "cached-signer",
  "key-update",
  "new-keys",
  "two-keys",
  "data-only",
  "foreign-ta",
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

export const faults: Fault<ByName<Tamper>>[] = [
  ...WAIVED.map((check) => waive(check)),
  ...FORM_FAULTS,
  ...PROBE_FAULTS,
  tamper("shared-key", "unique-key", "has the key of another device", { habit: "shared-key" }),
  tamper("keeps-old-key", "replace-aik", "returns a new key and keeps the old one", {
    after: ({ store }, command, before) => command === "UpdateSD" && (store.aiks = before.aiks),
  }),
  tamper("one-error", "information-errors", "calls every failed query invalid", {
    plain: (text) => text.replace(/ERR_\w+/, "ERR_REQUEST_INVALID"),
  }),
  tamper("checks-no-nonce", "management-freshness", "checks no nonce", { waive: ["check-nonce"] }),
  ...COMMANDS.map((command) =>
    tamper(`${STEMS[command]}-stranger`, `${STEMS[command]}-response`, `adds a member to its ${command} response`, {
      draft: (draft) => draft.command === command && (draft.more = { head: { stranger: 1 } }),
    })
  ),
  tamper("replayable", "replay", "keeps no guard against replay", {
    waive: ["check-dsihash", "check-nonce"],
  }),
  tamper("ignores-undefined-members", "fixed-sdid", "ignores undefined members", { waive: ["check-structure"] }),
  tamper("checks-no-signature", "management-errors", "checks no signature", { waive: ["check-signature"] }),
  tamper("trusts-anyone", "private-certificate", "gives its state to any TAM", { waive: ["check-trust"] }),
  tamper("leaf-status", "check-ocsp", "checks the status of no CA", { habit: "leaf-status" }),
  tamper("weak-key", "key-size", "has a key of RSA-1024", { habit: "weak-key" }),
  tamper("no-rsa", "rsa", "trusts no RSA root", { habit: "no-rsa" }),
  tamper("impostor", "tee-chain", "has a certificate of a foreign root", { habit: "impostor" }),
  tamper("impostor-firmware", "firmware-chain", "has firmware of a foreign root", { habit: "impostor-firmware" }),
  tamper("forgets", "query-changes-nothing", "forgets its domains at a query", { habit: "forgets" }),
  tamper("needs-list", "state", "demands a list of algorithms", { habit: "needs-list" }),
  tamper("stale-firmware", "firmware", "repeats a firmware signature of another session", {
    draft: (draft, dialect) =>
      withState(() => ({ firmware: dialect.signFirmware("old", testPki("P-256").identity("firmware")) })).draft!(
        draft,
        dialect,
      ),
  }),
  tamper(
    "public-properties",
    "root-state",
    "lists properties for every OWE",
    withState(({ tee }) => ({ tee: { ...tee, properties: [] } })),
  ),
  tamper("clear-certificate", "no-header", "puts its certificate in the header", {
    draft: (draft) => draft.chain = testPki("P-256").identity("tee").ders,
  }),
  tamper("invents-rid", "echo", "invents the rid", inCommands({ draft: ({ head }) => head.rid = "1" })),
  tamper(
    "gives-another-did",
    "echo-did",
    "gives another did",
    inCommands({ draft: ({ content }) => content && (content.did = flip(content.did!)) }),
  ),
  tamper("draws-new-content-key", "same-cek", "draws a new content key", { draft: (draft) => draft.cek = undefined }),
  tamper(
    "never-returns-next-state",
    "next-dsi",
    "never returns the next state",
    inCommands({ draft: ({ content }) => delete content?.state }),
  ),
  tamper("withholds-key", "new-aik", "does not return a new key", {
    draft: ({ content }) => delete content?.aik,
  }),
  tamper("silent-failure", "answers", "is silent about a failure", {
    bytes: (bytes, draft) => failed(draft) ? new Uint8Array(0) : bytes,
  }),
  tamper("own-codes", "error-code", "has codes of its own", withText(/ERR_\w+/, "ERR_OTHER")),
  tamper("no-fallback", "fallback-version", "names the version that it refuses", {
    draft: (draft) => failed(draft) && (draft.head.version = "GPD.TEE.9.0.0.0"),
  }),
  tamper("lists-domain-without-tas", "domain-entry", "lists a domain without its TAs", withText(/,"talist":\[\]/, "")),
  tamper("numeric-version", "ta-entry", "lists a version as a number", withText(/"taver":"1"/, '"taver":1')),
  tamper("names-no-curve", "public-key", "names no curve", withText(/"crv":"P-256",/g, "")),
  tamper("own-role", "key-roles", "has a role of its own", withText(/"All"/g, '"Any"')),
  tamper("omits-version", "information-response", "omits the version", {
    plain: (text) => text.replace(/"ver":"[^"]*",/, ""),
  }),
  tamper("other-spid", "information-echo", "does not repeat the spid", {
    plain: (text) => text.replace(/"spid":"/, "$&x"),
  }),
  tamper("output-nul", "no-terminator", "ends its output with a NUL", { plain: (text) => `${text}\0` }),
  tamper("no-https", "https", "has no HTTPS, as its profile says", { habit: "no-https" }),
];
