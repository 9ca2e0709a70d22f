/** 8.3, 8.4, 9.3, 9.4 and 11.2.12: the authority, ARP certificates and the loader's states. */
import { flip, hex } from "../../../../reference/common/bytes.ts";
import { randomUuid } from "../../../../reference/common/uuid.ts";
import type { Extension } from "../../../../reference/common/x509/mod.ts";
import type { Opened } from "../../../../reference/gp-ofl/credentials.ts";
import { Mask, Op } from "../../../../reference/gp-ofl/descriptors.ts";
import { Ext } from "../../../../reference/gp-ofl/extensions.ts";
import { USUAL_OPERATIONS } from "../../../../reference/gp-ofl/image.ts";
import { certify, type Party, shortKeyId } from "../../../../reference/gp-ofl/pki.ts";
import type { Readings } from "../../../../reference/gp-ofl/readings.ts";
import type { Key } from "../../../../reference/gp-ofl/requirements.ts";
import { UNKNOWN_CRITICAL } from "../wrong.ts";
import { installRunning, runs } from "./execution.ts";
import { check, DESTRUCTIVE, inState, LOCKED } from "./shape.ts";
import { refuses, type Setting, takesUnder } from "./steps.ts";

const DAY = 86_400_000;

const refusesArps = (context: Setting, arps: Record<string, Uint8Array | null>): Promise<void> =>
  refuses(
    context,
    Object.fromEntries(
      Object.entries(arps).map(([what, arp]) => [what, (names) => context.tre.bind(context.tre.image(names), { arp })]),
    ),
  );

/** Each gives the filters that do not match, then those that do. */
const FILTERS: Partial<
  Record<Key, (context: Setting, session: Opened, group: Uint8Array) => Promise<Extension[][]> | Extension[][]>
> = {
  "11.2.12.3.3/session": ({ settings, entropy }, { id }) =>
    [randomUuid(entropy), id].map((value) => [Ext.sessionFilter.make(value, settings)]),
  "11.2.12.3.4/batch": async ({ tre, settings }) => {
    const batch = await tre.read("BATCH_NUMBER");
    return [flip(batch), batch].map((value) => [Ext.batchFilter.make(value, settings)]);
  },
  "11.2.12.3.5/group": ({ tre, settings }, _, group) =>
    [tre.name(), group].map((value) => [Ext.groupFilter.make(value, settings)]),
  "11.2.12.3.6/part-number": ({ tre, settings, facts }) =>
    [tre.name(), facts.partNumber].map((value) => [Ext.partFilter.make(value, settings)]),
  "11.2.12.3.1/all": ({ tre, settings, facts }, { id }) =>
    [tre.name(), facts.partNumber].map((
      value,
    ) => [Ext.sessionFilter.make(id, settings), Ext.partFilter.make(value, settings)]),
};

/** Asks for an operation on the loader, under a certificate from whoever can grant it now. */
function command({ tre }: Setting, operation: number, owner = tre.owner()): Promise<boolean> {
  return tre.load(tre.order(tre.names(), operation), { arp: tre.arp({ owner }, tre.authority ?? owner) });
}

/** The figure that showed how a blank chip gets its first authority is lost, so a refusal there proves nothing. */
async function commandOrDoubt(context: Setting, operation: number, owner?: Party): Promise<void> {
  if (await command(context, operation, owner) || context.tre.authority) return;
  context.inconclusive(
    "The blank chip refuses an ARP certificate that the new owner signed, which is Assay's reading.",
  );
}

export const tests = [
  check(
    "authority/identifier",
    "shows its state in the authority's identifier",
    "8.4.1/identifier",
    async ({ tre, see }) => {
      const fill = await tre.arpState() === "BLANK" ? 0xff : 0;
      see(await tre.read("UUID_OFLA"), "UUID_OFLA").toBe(
        tre.authority ? shortKeyId(tre.authority.key) : new Uint8Array(16).fill(fill),
      );
    },
  ),

  check(
    "arp/needed",
    "refuses an image without an ARP certificate",
    "8.4.1/needs-arp",
    (context) => refusesArps(context, { "no ARP certificate": null }),
    LOCKED,
  ),

  check("arp/signer", "refuses another signer's ARP certificate", "8.3.1/signer", (context) => {
    const { tre } = context;
    const stranger = tre.owner();
    return refusesArps(context, {
      "a stranger's ARP certificate": tre.arp({ owner: stranger }, stranger),
      "one in the authority's name": tre.arp({ signWith: stranger.key }),
    });
  }, LOCKED),

  check(
    "arp/validity",
    "refuses an ARP certificate outside its validity",
    "11.2.12.1/validity",
    (context) =>
      refusesArps(context, {
        "an expired ARP certificate": context.tre.arp({ notAfter: context.clock.now() - DAY }),
        "one not yet valid": context.tre.arp({ notBefore: context.clock.now() + DAY }),
      }),
    LOCKED,
  ),

  check("arp/operation", "refuses an ARP certificate that grants nothing", "11.2.12.3.2/operation", (context) => {
    const authority = context.tre.authority!;
    const { bytes } = certify("arp", authority, context.entropy).certificate;
    return refusesArps(context, { "an ARP certificate without its operations": bytes });
  }, LOCKED),

  check("arp/granted", "refuses one operation more than is granted", "9.3/authorised", async (context) => {
    const { tre, see } = context;
    const taken = await tre.load(tre.image(tre.names()), {
      arp: tre.arp({ operations: USUAL_OPERATIONS & ~Op.enable }),
    });
    if (see(taken, "it takes the image").toBe(false)) {
      await tre.install({}, { arp: tre.arp({ operations: USUAL_OPERATIONS }) });
    }
  }, LOCKED),

  check(
    "arp/session-remains",
    "keeps the session after refusing an ARP certificate",
    "8.3.1/session-remains",
    async ({ tre, see }) => {
      const [session, image] = [await tre.open(), tre.image(tre.names())];
      await tre.load(image, { session, arp: tre.arp({}, tre.owner()) });
      see((await tre.list("LIST_ISID")).includes(hex(session.id)), "it is still listed").toBe(true);
      see(await tre.load(image, { session }), "it loads with the right certificate").toBe(true);
    },
    LOCKED,
  ),

  ...Object.entries(FILTERS).map(([rule, make]) =>
    check(
      `filter/${rule.split("/")[1]}`,
      `keeps to an ARP certificate's filters: ${rule.split("/")[1]}`,
      rule as Key,
      async (context) => {
        const { tre, see, entropy, settings } = context;
        const UUID_G = tre.name();
        const image = tre.image(tre.names(), { UUID_G, SHS_G: entropy.bytes(settings.groupSecretBytes) });
        const takes = async (matching: boolean, readings: Readings = settings): Promise<boolean> => {
          const session = await tre.open();
          const extensions =
            (await make({ ...context, settings: { ...settings, ...readings } }, session, UUID_G))[Number(matching)];
          return await tre.load(image, { session, arp: tre.arp({ extensions }) });
        };
        if (!see(await takes(false), "it takes the image where they do not match").toBe(false)) return;
        const taken = await takesUnder(context, ["partFilterTag", "extensionValues"], (readings) =>
          takes(true, readings));
        see(taken, "it takes the image where they match").toBe(true);
      },
      LOCKED,
    )
  ),

  check(
    "arp/critical",
    "refuses an ARP certificate with an unknown critical extension",
    "11.2.12.3.1/all",
    (context) => refusesArps(context, { "that certificate": context.tre.arp({ extensions: [UNKNOWN_CRITICAL] }) }),
    LOCKED,
  ),

  check("rights/whole", "refuses an image whole for one reserved operation", "9.4/whole", (context) => {
    const { tre } = context;
    const arp = tre.authority && tre.arp({ operations: 0xffff });
    return refuses(context, {
      "the reserved operation 7": (names) =>
        tre.bind(tre.image(names, { operations: USUAL_OPERATIONS | 0x80 }), { arp }),
    });
  }),

  check("rights/policy", "keeps to a firmware's narrowed policy", "9.4/policy", async ({ tre, see }) => {
    const names = await tre.install();
    see(await tre.load(tre.order(names, Op.updatePolicy | Op.localDeleteAllowed)), "it takes the policy").toBe(true);
    see(await tre.load(tre.image(tre.names(names), { update: true, VER_CURR: 1 })), "it takes an update").toBe(false);
  }, LOCKED),

  check(
    "rights/no-certificate",
    "changes no state of its own without a certificate",
    "9.3/needs-certificate",
    async ({ tre, see }) => {
      await tre.install();
      const before = await tre.arpState();
      const taken = await tre.load(tre.order(tre.names(), before === "BLANK" ? Op.unlock : Op.enableLoader));
      see([taken, await tre.arpState()], "it is taken, and the state").toBe([false, before]);
    },
    { ...inState("BLANK", "UNLOCKED"), ...DESTRUCTIVE },
  ),

  check("loader/switch", "lets the authority disable and enable it", "8.4.2/switch", async (context) => {
    const [before] = await context.tre.read("OFL_STATE");
    context.defer(async () => {
      if ((await context.tre.read("OFL_STATE"))[0] === before) return;
      await command(context, before === 1 ? Op.enableLoader : Op.disableLoader);
    });
    for (const [operation, state] of [[Op.disableLoader, 2], [Op.enableLoader, 1]]) {
      await command(context, operation);
      context.see((await context.tre.read("OFL_STATE"))[0], "OFL_STATE").toBe(state);
    }
  }, LOCKED),

  check("terminate/authority", "is not terminated by its authority", "9.4/terminate", async ({ tre, see }) => {
    await tre.install();
    const taken = await tre.load(tre.order(tre.names(), Op.terminate), { arp: tre.arp({ operations: Mask.LOCKED }) });
    see([taken, (await tre.read("OFL_STATE"))[0]], "it is taken, and the state").toBe([false, 1]);
  }, { ...LOCKED, ...DESTRUCTIVE }),

  check("rights/reset", "forgets a narrowed policy when rights are transferred", "9.4/reset", async (context) => {
    const { tre, see, inconclusive } = context;
    const [names, former, owner] = [await tre.install(), tre.authority!, tre.owner()];
    await tre.load(tre.order(names, Op.updatePolicy | Op.localDeleteAllowed));
    const update = (): Promise<boolean> => tre.load(tre.image(tre.names(names), { update: true, VER_CURR: 1 }));
    if (await update()) inconclusive("Its policy cannot be narrowed.");
    if (!await command(context, Op.transferRights, owner)) inconclusive("It refuses the transfer.");
    tre.authority = owner;
    const taken = await update();
    if (await command(context, Op.transferRights, former)) tre.authority = former;
    see(taken, "it takes an update afterward").toBe(true);
  }, { ...LOCKED, ...DESTRUCTIVE }),

  check(
    "authority/transfer",
    "passes to the image owner that a certificate names",
    "8.4.1/transfer",
    async (context) => {
      const { tre, see, settings, note } = context;
      // A blank chip goes to the profile's authority if there is one, and a locked one comes back to it.
      const former = tre.authority;
      const owner = !former && settings.authorityKey ? tre.party("authorityKey") : tre.owner();
      await commandOrDoubt(context, Op.transferRights, owner);
      if (!see(await tre.read("UUID_OFLA"), "UUID_OFLA").toBe(shortKeyId(owner.key))) return;
      tre.authority = owner;
      see(await tre.arpState(), "ARP_STATE").toBe("LOCKED");
      if (former) {
        see(
          await tre.load(tre.image(tre.names()), { arp: tre.arp({}, former) }),
          "the former authority loads",
        ).toBe(false);
      }
      if (former && await command(context, Op.transferRights, former)) tre.authority = former;
      else if (!settings.authorityKey && await command(context, Op.unlock)) note("The chip is now unlocked.");
    },
    { ...inState("BLANK", "LOCKED"), ...DESTRUCTIVE },
  ),

  check("authority/unlock", "gives up its authority when unlocked", "8.4.1/unlock", async (context) => {
    await commandOrDoubt(context, Op.unlock);
    context.see([await context.tre.arpState(), await context.tre.read("UUID_OFLA")], "the state and authority").toBe([
      "UNLOCKED",
      new Uint8Array(16),
    ]);
  }, { ...inState("BLANK", "LOCKED"), ...DESTRUCTIVE }),

  check("authority/immutable", "cannot be locked once unlocked", "8.4.1/immutable", async (context) => {
    const { tre, see, inconclusive } = context;
    if (await tre.arpState() !== "UNLOCKED" && !await command(context, Op.unlock)) {
      inconclusive("It cannot be unlocked.");
    }
    tre.authority = undefined;
    see([await command(context, Op.transferRights), await tre.arpState()], "it is taken, and the state").toBe([
      false,
      "UNLOCKED",
    ]);
    await tre.install();
  }, DESTRUCTIVE),

  check(
    "terminate/maker",
    "serves only its registry once its maker has terminated it",
    "8.4.2/terminated",
    async (context) => {
      const { tre, see, facts, skip, hasHook } = context;
      const arp = tre.arp({ operations: Mask.maker }, tre.party("makerKey"));
      if (!tre.authority) skip("An earlier test has unlocked the chip. Run this one alone on a locked chip.");
      const running = hasHook("execute") && await installRunning(context);
      const later = await tre.bind(tre.image(tre.names()));
      see(await tre.load(tre.order(tre.names(), Op.terminate), { arp }), "it takes the maker's image").toBe(true);
      see([(await tre.gate.get("OFL_STATE"))?.[0], await tre.gate.get("PART_NUMBER")], "its state and part").toBe([
        3,
        facts.partNumber,
      ]);
      see([await tre.accepts(facts.server), await tre.gate.load(later)], "it starts a session, and loads").toBe([
        false,
        false,
      ]);
      if (running) see(await runs(context, running), "it runs an enabled firmware").toBe(false);
    },
    { ...LOCKED, ...DESTRUCTIVE },
  ),
];
