/** 5.4.5, 8.1 and 9.2: updates, states, deletion and multicast. */
import { equal, hex } from "../../../../reference/common/bytes.ts";
import { decode } from "../../../../reference/gp-ofl/asn1.ts";
import { Op, operationToken, stateToken } from "../../../../reference/gp-ofl/descriptors.ts";
import type { Image } from "../../../../reference/gp-ofl/image.ts";
import { TokenChange } from "../../../../reference/gp-ofl/messages.ts";
import { vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { type Known, tester } from "../../../engine/mod.ts";
import type { Names } from "./driver.ts";
import { check, DESTRUCTIVE, LOCKED, type TreShape } from "./shape.ts";
import { type Setting, takesUnder } from "./steps.ts";

const SWITCHES = {
  applies: ({ settings: { commands } }: Known<TreShape>): true | string =>
    !!(commands.ENABLE_FIRMWARE && commands.DISABLE_FIRMWARE) || "The agent has no commands to enable and disable.",
};

async function update({ tre }: Setting, first: Names, VER_CURR: number): Promise<{ taken: boolean; listed: Names[] }> {
  const next = tre.names(first);
  const taken = await tre.load(tre.image(next, { update: true, VER_CURR, VER_NEXT: 0x0203 }));
  return { taken, listed: await tre.listedAs(first, next) };
}

interface Member {
  names: Names;
  group: { id: Uint8Array; secret: Uint8Array };
  /** An update from version 1 to 2, whose own identifiers are those of no firmware. */
  image: Image;
  version(): Promise<string | undefined>;
}

async function member({ tre, entropy, settings }: Setting, ID_AUTH_G: number = 0): Promise<Member> {
  const group = { id: tre.name(), secret: entropy.bytes(settings.groupSecretBytes) };
  const registration = { UUID_G: group.id, SHS_G: group.secret, ID_AUTH_G };
  const names = await tre.install(registration);
  const image = tre.image({ ...names, UUID_P: tre.name() }, {
    ...registration,
    update: true,
    VER_CURR: 1,
    VER_NEXT: 2,
  });
  return { names, group, image, version: async () => (await tre.status(names))?.version };
}

export const tests = [
  check("update/version-next", "stores an update's next version", "5.3.4/version-next", async (context) => {
    const { taken, listed } = await update(context, await context.tre.install(), 1);
    context.see(taken && (await context.tre.status(listed.at(-1)!))?.version, "the version").toBe("0203");
  }),

  check("update/version-check", "refuses an update of another version", "5.3.4/version-check", async (context) => {
    const { tre, see, inconclusive } = context;
    const first = await tre.install();
    if (!see((await update(context, first, 2)).taken, "it takes the update").toBe(false)) return;
    see((await tre.status(first))?.version, "the version afterward").toBe("0001");
    if (!(await update(context, first, 1)).taken) inconclusive("It refuses the right update too.");
  }),

  check("update/one-session", "keeps one session through an update", "8.1.2/one-session", async (context) => {
    const { taken, listed } = await update(context, await context.tre.install(), 1);
    context.see([taken, listed.length], "it is taken, and the sessions listed").toBe([true, 1]);
  }),

  ...([["8.1.6/enable", Op.enable], ["8.1.7/disable", Op.disable]] as const).map(([rule, operation]) =>
    check(`state/${rule.slice(6)}`, `lets an image ${rule.slice(6)} its firmware`, rule, async ({ tre, see }) => {
      const names = await tre.install({ operations: Op.load | (Op.enable + Op.disable - operation) });
      see(await tre.load(tre.order(names, operation)), "it takes the image").toBe(true);
      see((await tre.status(names))?.enabled, "it is enabled").toBe(operation === Op.enable);
    })
  ),

  check(
    "state/private-identifier",
    "acts on no firmware without its private identifier",
    "8.6/private-identifier",
    async ({ tre, see }) => {
      const names = await tre.install();
      await tre.load(tre.order({ ...names, UUID_P: tre.name() }, Op.disable));
      see((await tre.status(names))?.enabled, "it is still enabled").toBe(true);
      await tre.load(tre.order(names, Op.disable));
      see((await tre.status(names))?.enabled, "it is enabled after its owner's image").toBe(false);
    },
  ),

  check("state/persistent", "keeps its states over a power cycle", "8.4.3/persistent", async ({ tre, see }) => {
    const names = await tre.install();
    const states = async (): Promise<
      unknown[]
    > => [await tre.status(names), await tre.read("OFL_STATE"), await tre.read("UUID_OFLA")];
    const before = await states();
    await tre.restart();
    see(await states(), "the firmware, the loader's state and the authority").toBe(before);
  }, { hooks: ["restart"] }),

  check(
    "state/tokens",
    "proves each local change with a token",
    "5.4.5.2/token",
    async ({ tre, see, settings, inconclusive }) => {
      const names = await tre.install();
      let last: number | undefined;
      for (const enabled of [false, true, false]) {
        await tre.gate.command(enabled ? "ENABLE_FIRMWARE" : "DISABLE_FIRMWARE", names.UUID_I) ||
          inconclusive("It refuses the command.");
        const { value } = decode(TokenChange, await tre.read("OPERATION_TOKEN_CHANGE"));
        const aCounter: number = last = last === undefined ? value?.aCounter ?? 0 : last + 1;
        const tokens = (["big", "little"] as const).map((counterOrder) =>
          stateToken(names, enabled, aCounter, { ...settings, counterOrder })
        );
        see(value, "OPERATION_TOKEN_CHANGE").toBeOneOf(
          tokens.map((aOFLOperationToken) => ({ aOFLOperationToken, aCounter, aState: Number(!enabled) })),
        );
      }
    },
    SWITCHES,
  ),

  check("state/counter", "counts a new firmware's changes from zero", "8.5/counter", async ({ tre, see }) => {
    await tre.gate.command("DISABLE_FIRMWARE", (await tre.install()).UUID_I);
    // The text does not say whether the token has the counter from before the change or after.
    see(decode(TokenChange, await tre.read("OPERATION_TOKEN_CHANGE")).value?.aCounter, "the counter").toBeOneOf([0, 1]);
  }, SWITCHES),

  tester<TreShape>()("state/host", "makes an enabled firmware a host", {
    covers: [vnp("3.5/firmware-host")],
    applies: ({ settings }) => settings.vpp || "Its firmware is not VPP firmware.",
    async run({ tre, expect }) {
      const before = await tre.client.hosts();
      const names = await tre.install();
      const added = async (): Promise<Uint8Array[]> =>
        (await tre.client.hosts()).filter(({ id }) => !before.some((host) => equal(host.id, id))).map(({ family }) =>
          family
        );
      expect(vnp("3.5/firmware-host"), await added(), "the new hosts' families").toBe([names.UUID_F]);
      await tre.load(tre.order(names, Op.disable));
      expect(vnp("3.5/firmware-host"), await added(), "those after disabling").toBe([]);
    },
  }),

  check("delete/token", "deletes a firmware, and proves it", "5.4.5.3/token", async ({ tre, see }) => {
    const names = await tre.install();
    await tre.remove(names);
    see(await tre.status(names), "the firmware").toBe(undefined);
    see(await tre.read("OPERATION_TOKEN"), "OPERATION_TOKEN").toBe(operationToken(names, "deleted"));
    const local = await tre.install({ operations: Op.load | Op.disable | Op.localDeleteAllowed });
    if (!await tre.gate.command("DELETE_FIRMWARE", local.UUID_I)) return;
    see(await tre.read("OPERATION_TOKEN"), "that after the agent's deletion").toBe(operationToken(local, "deleted"));
  }, DESTRUCTIVE),

  check("delete/erase", "keeps the session of a firmware that it erases", "8.6/erase", async ({ tre, see }) => {
    const names = await tre.install({ operations: Op.load | Op.disable });
    see(await tre.load(tre.order(names, Op.erase)), "it takes the image").toBe(true);
    see(await tre.listedAs(names), "the sessions listed").toBe([names]);
  }, DESTRUCTIVE),

  check(
    "delete/forbidden",
    "lets the agent delete only where the policy allows",
    "8.6/local-delete",
    async (context) => {
      const { tre, see, inconclusive, notApplicable } = context;
      const operations = Op.load | Op.disable | Op.updateAllowed | Op.localDeleteAllowed;
      if (!await tre.gate.command("DELETE_FIRMWARE", (await tre.install({ operations })).UUID_I)) {
        notApplicable("The agent can delete no firmware.");
      }
      const names = await tre.install({ operations });
      if (!await tre.load(tre.order(names, Op.updatePolicy | Op.updateAllowed))) inconclusive("It refuses the policy.");
      await tre.gate.command("DELETE_FIRMWARE", names.UUID_I);
      see((await tre.listedAs(names)).length, "the sessions listed afterward").toBe(1);
    },
    { ...LOCKED, ...DESTRUCTIVE },
  ),

  check(
    "delete/enabled",
    "deletes no firmware that is enabled",
    "8.1.5/disabled",
    async ({ tre, see, inconclusive }) => {
      const names = await tre.install();
      await tre.load(tre.order(names, Op.delete));
      await tre.gate.command("DELETE_FIRMWARE", names.UUID_I);
      see((await tre.status(names))?.enabled, "it is there and enabled").toBe(true);
      await tre.remove(names);
      if (await tre.status(names)) inconclusive("It does not delete a disabled firmware either.");
    },
    DESTRUCTIVE,
  ),

  check("delete/local", "lets the agent delete a firmware", "8.1.8/delete", async ({ tre, see }) => {
    const names = await tre.install({ operations: Op.load | Op.disable | Op.localDeleteAllowed });
    see(await tre.gate.command("DELETE_FIRMWARE", names.UUID_I), "it takes the command").toBe(true);
    see(await tre.status(names), "the firmware").toBe(undefined);
  }, DESTRUCTIVE),

  check("multicast/stored", "lists a firmware's group", "9.2.2/stored", async (context) => {
    const { tre, see } = context;
    const { group, version } = await member(context);
    await version();
    see(await tre.read("GROUP_ID"), "GROUP_ID").toBe(group.id);
    see((await tre.list("GROUP_ID_LIST")).includes(hex(group.id)), "GROUP_ID_LIST has it").toBe(true);
  }),

  check("multicast/update", "takes its group's update", "9.2.3/update", async (context) => {
    const { group, image, version } = await member(context);
    const taken = await takesUnder(
      context,
      ["groupKeyType"],
      (readings) => context.tre.load(image, { group, session: null, readings }),
    );
    context.see([taken, await version()], "it is taken, and the version").toBe([true, "0002"]);
  }),

  check(
    "multicast/no-time",
    "opens no time stamp where the group asks for no session",
    "9.2.3/no-time",
    async (context) => {
      const { tre, see, inconclusive } = context;
      const { group, image } = await member(context);
      // The stamp is sealed under the keys of another session than the one that the token names.
      const { matrix } = await tre.open();
      const taken = await tre.load(image, { group, session: { ...await tre.open(), matrix } });
      if (!taken && !await tre.load(image, { group, session: null })) {
        inconclusive(
          "It refuses one without a stamp too.",
        );
      }
      see(taken, "it takes the image").toBe(true);
    },
  ),

  check("multicast/other-group", "takes no update for another group", "9.2.1/registered", async (context) => {
    const { tre, see, inconclusive } = context;
    const { group, image, version } = await member(context);
    const taken = await tre.load(image, { group: { ...group, id: tre.name() }, session: null });
    if (!see([taken, await version()], "it is taken, and the version").toBe([false, "0001"])) return;
    if (!await tre.load(image, { group, session: null })) inconclusive("It refuses its own group's too.");
  }),

  check(
    "multicast/authenticated",
    "wants a session where the group asks for one",
    "9.2.2/authenticated",
    async (context) => {
      const { tre, see } = context;
      const { group, image } = await member(context, 1);
      if (!see(await tre.load(image, { group, session: null }), "it takes one without a token").toBe(false)) return;
      see(
        await takesUnder(context, ["groupKeyType"], (readings) => tre.load(image, { group, readings })),
        "it takes one with a token",
      ).toBe(true);
    },
  ),
];
