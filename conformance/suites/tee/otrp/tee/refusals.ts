/** The checks that every request goes through. Each is tried on every command, and must leave the state alone. */
import { base64url, flip, toBigInt } from "../../../../../reference/common/bytes.ts";
import type { Draft } from "../../../../../reference/tee/otrp/envelope.ts";
import type { Manager } from "../../../../../reference/tee/otrp/manager.ts";
import type { Order } from "../../../../../reference/tee/otrp/model.ts";
import { compareVersions } from "../../../../../reference/tee/otrp/store.ts";
import { badSignature, type DraftTamper, flipped, withJwe } from "../tampering.ts";
import { holdings } from "./driver.ts";
import { test } from "./shape.ts";

const QUERY: Order = { command: "GetDeviceState" };
const DAY = 86_400_000;

const withMore = (more: Draft["more"]): DraftTamper => ({ draft: (draft) => draft.more = more });

export const tests = [
  test("requests/signature", "refuses a request with a wrong signature", {
    checks: ["check-signature"],
    run: ({ tee }) =>
      tee.refusesEvery("check-signature", ["invalid"], { "with a changed signature": { bytes: badSignature } }, [
        QUERY,
      ]),
  }),

  test("requests/trust", "refuses a TAM whose chain is foreign or has run out", {
    checks: ["check-trust"],
    async run({ tee, clock }) {
      const impostor = tee.pki.identity("tam", true);
      const strangers = {
        "from a foreign root": impostor,
        "that has run out": tee.renewed({ notAfter: clock.now() - 400 * DAY }),
      };
      for (const [what, identity] of Object.entries(strangers)) {
        const by = tee.manager("tam", { identity });
        await tee.refuses(
          "check-trust",
          `under a certificate ${what}`,
          QUERY,
          identity === impostor ? ["untrusted"] : ["untrusted", "ocsp"],
          { by },
        );
      }
      // The impostor takes over a session that the true TAM has opened.
      const { key, ders } = tee.pki.identity("rival", true);
      await tee.refusesEvery("check-trust", ["untrusted", "invalid", "ocsp"], {
        "under a foreign certificate": { draft: (draft) => Object.assign(draft, { signer: key, chain: ders }) },
      });
    },
  }),

  test("requests/ocsp", "refuses a TAM whose OCSP data is not good", {
    checks: ["check-ocsp"],
    async run({ tee, clock }) {
      const now = clock.now();
      const changes = {
        revoked: { revoked: true },
        stale: { thisUpdate: now - 400 * DAY, nextUpdate: now - 399 * DAY },
        forged: { signWith: tee.pki.identity("tam").key },
        missing: undefined,
      };
      for (const [what, change] of Object.entries(changes)) {
        const identity = tee.renewed();
        const staples = change ? tee.pki.staple("tam", identity, now, change) : [];
        const attempt = { by: tee.manager("tam", { identity }), draft: ({ head }: Draft) => head.staples = staples };
        await tee.refuses("check-ocsp", `with ${what} OCSP data`, QUERY, ["ocsp"], attempt);
      }
      await tee.state(tee.manager("tam", { identity: tee.renewed() }));
    },
  }),

  test("requests/ocsp-ca", "refuses a TAM whose intermediate CA is revoked, or has no OCSP data", {
    checks: ["check-ocsp"],
    async run({ tee, clock, entropy }) {
      // Each attempt has a CA of its own, so that what a TEE remembers of one does not touch the next.
      const newTam = (): Manager =>
        tee.manager("tam", { identity: tee.pki.underNewCa("tam", toBigInt(entropy.bytes(12)) + 1n) });
      await tee.state(newTam());
      for (const [what, count] of [["a revoked CA", 2], ["a CA with no OCSP data", 1]] as const) {
        const by = newTam();
        const staples = tee.pki.staple("tam", by.options.identity, clock.now(), { of: "ca", revoked: true });
        await tee.refuses("check-ocsp", `under ${what}`, QUERY, ["ocsp"], {
          by,
          draft: ({ head }) => head.staples = staples.slice(0, count),
        });
      }
    },
  }),

  test("requests/cached-ocsp", "refuses a command under a certificate whose status it lacks", {
    checks: ["cached-ocsp"],
    async run({ tee }) {
      const spoil: DraftTamper = { draft: (draft) => (draft.chain = tee.renewed().ders, delete draft.head.staples) };
      for (const order of await tee.lifeCycle()) {
        if (!await tee.asksForStatus(order, spoil)) return;
        await tee.do(order);
      }
    },
  }),

  test("requests/cached-signer", "remembers the chain of the TAM that opened the session", {
    checks: ["cached-signer"],
    async run({ tee, notApplicable }) {
      await tee.state();
      if (tee.tam.conversation.signerRequired) notApplicable("It sets signerreq.");
      const { error } = await tee.try(tee.create(tee.place()), {
        draft: (draft) => draft.chain = draft.chain!.slice(0, 1),
      });
      tee.expect("cached-signer", error, "the error for a command with the TAM's certificate alone").toBe(undefined);
    },
  }),

  test("requests/structure", "refuses a request with a member missing or undefined", {
    checks: ["check-structure"],
    async run({ tee }) {
      await tee.refuses(
        "check-structure",
        "with an undefined member",
        QUERY,
        ["invalid"],
        withMore({ head: { stranger: 1 } }),
      );
      await tee.refusesEvery("check-structure", ["invalid"], {
        "with no nextdsi": { draft: ({ head }) => delete head.wantsState },
        "with an undefined member in its content": withMore({ content: { stranger: 1 } }),
      });
    },
  }),

  test("requests/decryption", "gives one error for content that does not decrypt, whichever step fails", {
    checks: ["check-decryption"],
    async run({ tee }) {
      const order = tee.create(tee.place());
      const spoils = {
        tag: withJwe(({ tag }) => ({ tag: flipped(tag) })),
        ciphertext: withJwe(({ ciphertext }) => ({ ciphertext: flipped(ciphertext) })),
        "protected header": withJwe(() => ({
          protected: base64url(new TextEncoder().encode('{"enc": "A128CBC-HS256"}')),
        })),
        "encrypted key": withJwe(({ recipients: [one] }) => ({
          recipients: [{ ...one, encrypted_key: flipped(String(one.encrypted_key)) }],
        })),
      };
      for (const [part, spoil] of Object.entries(spoils)) {
        if (!await tee.refuses("check-decryption", `with a changed ${part}`, order, ["invalid"], spoil)) return;
      }
      // A changed tag leaves the plaintext sound, so it shows a command for which the tag is not checked.
      await tee.refusesEvery("check-decryption", ["invalid"], { "with a changed tag": spoils.tag });
    },
  }),

  test("requests/version", "refuses a version that it does not have", {
    checks: ["check-version", "fallback-version"],
    async run({ tee }) {
      const profile = tee.checks.has("fallback-version");
      const high: DraftTamper = { draft: ({ head }) => head.version = profile ? "GPD.TEE.9.0.0.0" : "9.0" };
      await tee.refusesEvery("check-version", ["version"], { "of version 9": high }, [QUERY]);
      if (!profile) return;
      const spoken = tee.dialect.versions.get(tee.tam.edition)!;
      for (const [asked, sign] of [["GPD.TEE.9.0.0.0", 1], ["GPD.TEE.0.1.0.0", -1]] as const) {
        const named = (await tee.try(QUERY, { draft: ({ head }) => head.version = asked })).response?.head.version;
        tee.expect("fallback-version", named, `the version that it names for ${asked}`).toSatisfy(
          (version) => !!version && sign * compareVersions(version, spoken) >= 0,
          `${spoken}, which it speaks, or a ${sign > 0 ? "higher" : "lower"} one`,
        );
        const retry = await tee.try(QUERY, { draft: ({ head }) => head.version = named });
        tee.expect("fallback-version", retry.error, `the error for the version that it named, ${named}`).toBe(
          undefined,
        );
      }
    },
  }),

  test("requests/signature-algorithm", "refuses an unknown signature algorithm, and none", {
    checks: ["check-signature-alg"],
    // A TEE that cannot verify a signature may equally call the request invalid.
    run: ({ tee }) =>
      tee.refusesEvery("check-signature-alg", ["algorithm", "invalid"], {
        "signed with XS256": withMore({ protected: { alg: "XS256" } }),
        "signed with none": withMore({ protected: { alg: "none" } }),
      }, [QUERY]),
  }),

  ...([
    ["check-enc", "content encryption", {
      draft: ({ encryption }: Draft) => encryption.protected = { enc: "X128CBC" },
    }],
    [
      "check-wrap",
      "key management",
      withJwe(({ recipients: [one] }) => ({ recipients: [{ ...one, header: { alg: "XKW" } }] })),
    ],
  ] as const).map(([check, what, spoil]) =>
    test(`requests/${what.replace(" ", "-")}`, `refuses an unknown ${what} algorithm`, {
      checks: [check],
      run: ({ tee }) => tee.refusesEvery(check, ["algorithm"], { [`with an unknown ${what} algorithm`]: spoil }),
    })
  ),

  test("requests/owner", "refuses a command that claims another TAM's identifier", {
    checks: ["check-owner"],
    async run({ tee }) {
      const what = "with another TAM's identifier";
      const spoil: DraftTamper = { draft: ({ content }) => content!.owner = tee.manager("rival").owner };
      if (tee.dialect.name !== "otrp") {
        return await tee.refusesEvery("check-owner", ["unauthorised", "noDomain"], { [what]: spoil });
      }
      // OTrP's other commands compare the certificate with the domain's owner, and not with the request (9.2.2.2).
      const order = tee.create(tee.place());
      if (await tee.refuses("check-owner", what, order, ["unauthorised"], spoil)) await tee.do(order);
    },
  }),

  test("requests/device", "refuses a command with another device's did", {
    checks: ["check-did"],
    async run({ tee }) {
      const spoil: DraftTamper = { draft: ({ content }) => content!.did = flip(content!.did!) };
      if (tee.dialect.name !== "otrp") {
        return await tee.refusesEvery("check-did", ["otherDevice"], { "with another did": spoil });
      }
      const order = tee.create(tee.place());
      if (await tee.refuses("check-did", "with another did", order, ["otherDevice"], spoil)) await tee.do(order);
    },
  }),

  test("requests/tee-name", "refuses a command for a TEE of another name", {
    checks: ["check-tee"],
    run: ({ tee }) =>
      tee.refusesEvery("check-tee", ["otherTee"], {
        "for another TEE": { draft: ({ head }) => head.tee = "No such TEE" },
      }),
  }),

  test("freshness/state-hash", "refuses a command with the hash of another state", {
    checks: ["check-dsihash"],
    run: ({ tee }) =>
      tee.refusesEvery("check-dsihash", ["stale"], {
        "with another hash": { draft: ({ head }) => head.stateHash = flip(head.stateHash!) },
      }),
  }),

  test("freshness/nonce", "refuses a command with the nonce before the latest", {
    checks: ["check-nonce"],
    async run({ tee }) {
      await tee.state();
      const old = tee.tam.conversation.nonce;
      await tee.state();
      // The text names no code for this.
      await tee.refusesEvery("check-nonce", ["stale", "invalid"], {
        "with an old nonce": { draft: ({ head }) => head.nonce = old },
      });
    },
  }),

  test("freshness/replay", "refuses a command that is sent again", {
    checks: ["replay"],
    async run({ tee }) {
      const place = tee.place();
      const first = await tee.draft(tee.create(place));
      let recorded: Uint8Array = new Uint8Array(0);
      await tee.send(first, { bytes: (bytes) => recorded = bytes });
      // A second domain keeps the state from coming back to the one that the first command saw.
      await tee.prepare();
      await tee.do({ command: "DeleteSD", domain: place.domain, cascade: false });
      const before = holdings(tee.tam.conversation.state!);
      const { error = "a success" } = await tee.send(first, { bytes: () => recorded });
      tee.expect("replay", error, "the answer to the replay").toBeOneOf([
        ...tee.dialect.codes.stale,
        ...tee.dialect.codes.invalid,
      ]);
      tee.expect("replay", holdings(await tee.state()), "the state after it").toBe(before);
    },
  }),
];
