/** The profile's root domain for managing the TEE, and its TEE Client API. */
import { flip } from "../../../../../reference/common/bytes.ts";
import { ERROR_COMMAND, OTRP_COMMAND } from "../../../../../reference/gp-otrp-profile/client_api.ts";
import { type Draft, open, toBytes } from "../../../../../reference/tee/otrp/envelope.ts";
import type { Manager } from "../../../../../reference/tee/otrp/manager.ts";
import type { Order, Preserved } from "../../../../../reference/tee/otrp/model.ts";
import { PRESERVED_PROPERTY } from "../../../../../reference/tee/otrp/store.ts";
import type { Context, Known } from "../../../../engine/mod.ts";
import { badSignature } from "../tampering.ts";
import type { Attempt } from "./driver.ts";
import { type TeeShape, test } from "./shape.ts";

export const applies = ({ settings }: Known<TeeShape>): true | string =>
  !!settings.managementRoot || "The profile names no managementRoot.";
export const administrator = ({ tee, settings }: Context<TeeShape>): Manager =>
  tee.manager("administrator", { root: settings.managementRoot });
export const store = (preserved: Partial<Preserved> = {}): Order => (
  { command: "StoreTEEProperty", property: PRESERVED_PROPERTY, preserved: { apps: [], domains: [], ...preserved } }
);
const MANAGING: readonly Order[] = [store(), { command: "FactoryReset" }];

// A device that gets one of these wrong loses its list of entities to preserve, so most are destructive.
export const tests = [
  test("management/state", "lists domains in one root domain's state, and properties only in the other's", {
    checks: ["root-state"],
    applies,
    async run(context) {
      const { tee } = context;
      const { domains, aiks } = (await tee.state(administrator(context))).tee;
      tee.expect("root-state", [domains, aiks], "the lists of the TEE's root domain").toBe([undefined, undefined]);
      tee.expect("root-state", (await tee.state()).tee.properties, "the properties of the default one").toBe(undefined);
    },
  }),

  test("management/whitelist", "keeps an ordinary OWE from the TEE's root domain", {
    checks: ["administrator"],
    applies,
    async run(context) {
      const { tee, settings } = context;
      const by = tee.manager("tam", { root: settings.managementRoot });
      await tee.refuses("administrator", "from an ordinary OWE", { command: "GetDeviceState" }, ["untrusted"], { by });
      await tee.state(administrator(context));
    },
  }),

  test("management/split", "keeps each root domain to its own commands", {
    checks: ["root-split"],
    applies,
    destructive: true,
    async run(context) {
      const [{ tee }, by] = [context, administrator(context)];
      await tee.refuses("root-split", "in the TEE's root domain", tee.create(tee.place(by)), ["unauthorised"], { by });
      const [create, ...orders] = await tee.lifeCycle();
      await tee.do(create);
      for (const order of MANAGING) {
        if (!await tee.refuses("root-split", "in the default root domain", order, ["unauthorised"])) return;
      }
      for (const order of orders) {
        await tee.state(by);
        for (const entry of tee.tam.conversation.aiks) by.conversation.aiks.set(...entry);
        if (!await tee.refuses("root-split", "in the TEE's root domain", order, ["unauthorised", "noTa"], { by })) {
          return;
        }
        await tee.do(order);
      }
    },
  }),

  test("management/status", "refuses a command under a certificate whose status it lacks", {
    checks: ["cached-ocsp"],
    applies,
    destructive: true,
    async run(context) {
      const [{ tee }, by] = [context, administrator(context)];
      const draft = (
        draft: Draft,
      ): unknown => (draft.chain = tee.renewed({}, "administrator").ders, delete draft.head.staples);
      for (const order of MANAGING) if (!await tee.asksForStatus(order, { by, draft })) return;
      await tee.do(store(), { by });
    },
  }),

  test("management/freshness", "refuses a command with another nonce, state hash or did", {
    checks: ["management-freshness"],
    applies,
    destructive: true,
    async run(context) {
      const [{ tee }, by] = [context, administrator(context)];
      const spoils: Record<string, Attempt["draft"]> = {
        nonce: ({ head }) => head.nonce = "another",
        dsihash: ({ head }) => head.stateHash = flip(head.stateHash!),
        did: ({ content }) => content!.did = flip(content!.did!),
      };
      for (const order of MANAGING) {
        for (const [name, draft] of Object.entries(spoils)) {
          await tee.refuses("management-freshness", `with another ${name}`, order, ["stale", "otherDevice"], {
            by,
            draft,
          });
        }
      }
      await tee.do(store(), { by });
    },
  }),

  test("management/next-state", "returns the next state only when asked", {
    checks: ["factory-reset-response", "next-dsi"],
    applies,
    destructive: true,
    async run(context) {
      const by = administrator(context);
      for (const wantsState of [false, true]) {
        for (const order of MANAGING) {
          await context.tee.do(order, {
            by,
            draft: ({ head }) => head.wantsState = wantsState,
          });
        }
      }
    },
  }),

  test("management/refusals", "refuses another property, and a wrongly signed command", {
    checks: ["check-property", "management-errors", "store-property-response"],
    applies,
    destructive: true,
    async run(context) {
      const [{ tee }, by] = [context, administrator(context)];
      await tee.prepare();
      await tee.refuses("check-property", "of another property", { ...store(), property: "gpd.tee.deviceID" }, [
        "invalid",
      ], { by });
      for (const order of MANAGING) {
        await tee.refuses("management-errors", "with a changed signature", order, ["invalid"], {
          by,
          bytes: badSignature,
        });
        const { key, ders } = tee.pki.identity("rival", true);
        await tee.refuses("management-errors", "under a foreign certificate", order, ["untrusted", "invalid", "ocsp"], {
          by,
          draft: (draft) => Object.assign(draft, { signer: key, chain: ders }),
        });
      }
      await tee.do(store(), { by });
    },
  }),

  test("management/reset", "spares only the entities of the list that was stored last", {
    checks: ["factory-reset", "store-property", "factory-reset-response"],
    applies,
    destructive: true,
    async run(context) {
      const [{ tee }, by] = [context, administrator(context)];
      const [kept, emptied, dropped] = [await tee.prepare("1"), await tee.prepare("1"), await tee.prepare("1")];
      await tee.do(store({ apps: [dropped.app], domains: [dropped.domain] }), { by });
      await tee.do(store({ apps: [kept.app], domains: [kept.domain, emptied.domain] }), { by });
      await tee.do({ command: "FactoryReset" }, { by });
      const { domains = [] } = (await tee.state()).tee;
      const tas = [kept, emptied, dropped].map(({ domain }) => domains.find(({ id }) => id === domain)?.apps.length);
      tee.expect("store-property", tas[0], "the TAs in the domain that the last list preserves").toBe(1);
      tee.expect("factory-reset", tas.slice(1), "the TAs in a domain listed without its TA, and in an unlisted one")
        .toBe([0, undefined]);
    },
  }),

  test("client-api/invoke", "takes a request under OTrP's command id and no other, with no NUL either way", {
    checks: ["client-api", "reserved-command", "no-terminator"],
    hooks: ["invoke"],
    async run({ tee, tryHook, edition }) {
      const { information, versions } = tee.dialect;
      const { app, provider } = tee.place();
      const request = toBytes(information.request(app, provider, versions.get(edition)!));
      const { ok, output } = await tryHook("invoke", { command: String(OTRP_COMMAND) }, request);
      const reply = ok ? open(output.at(-1) === 0 ? output.subarray(0, -1) : output, tee.checks) : undefined;
      if (!tee.expect("client-api", reply && "name" in reply && reply.name, "the output").toBe(information.names[1])) {
        return;
      }
      tee.expect("no-terminator", output.at(-1), "the output's last byte").notToBe(0);
      const refused = await tryHook("invoke", { command: String(ERROR_COMMAND) }, request);
      tee.expect("reserved-command", refused.ok, "whether the error value is carried out").toBe(false);
    },
  }),
];
