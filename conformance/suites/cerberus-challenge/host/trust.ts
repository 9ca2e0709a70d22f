/** Whom a host trusts (5.1, 5.2). It shows that by its exit status, or by going on to a key exchange. */
import { type CommandName, COMMANDS } from "../../../../reference/cerberus-challenge/messages.ts";
import { PREFIX_BYTES } from "../../../../reference/cerberus-challenge/header.ts";
import type { CerberusId } from "../../../../reference/cerberus-challenge/requirements.ts";
import { signed } from "../../../../reference/cerberus-challenge/session.ts";
import { fixedKey, named } from "../../../../reference/cerberus-challenge/pki.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import { Identity } from "../../../../reference/common/x509/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { trustedAuthority } from "../device.ts";
import { editing, editingKeyExchange, intercept, reissuingAlias, repacking, rewiring } from "../tampering.ts";
import type { Role, Visit } from "./driver.ts";
import { usesSessions } from "./requests.ts";
import { type HostShape, test } from "./shape.ts";

const SETUP = "The host does not trust an honest device: set authority and pmr0 to what it trusts.";
/** In an SMBus packet that starts a message. */
const COMMAND_AT = 8 + PREFIX_BYTES;

async function honestVisit({ host, facts, hasHook, skip }: Context<HostShape>): Promise<Visit> {
  if (!facts.exchangesKeys && !hasHook("run")) skip("Only the run hook can show whom this host trusts.");
  return await host.visit();
}

/** The host trusts an honest device, and none of the impostors, whose flaw the command `shownBy` reveals. */
async function rejects(
  context: Context<HostShape>,
  id: CerberusId,
  impostors: Record<string, Role>,
  shownBy: CommandName = "challenge",
): Promise<void> {
  const { host, expect, inconclusive } = context;
  if (!host.trusts(await honestVisit(context))) inconclusive(SETUP);
  for (const [flaw, role] of Object.entries(impostors)) {
    const visit = await host.visit(role);
    if (!visit.commands.includes(shownBy)) inconclusive(`The host gave up before it could see ${flaw}.`);
    expect(id, host.trusts(visit), `whether it trusts a device with ${flaw}`).toBe(false);
  }
}

function sessionTest(slug: string, flaw: string, id: CerberusId, role: Role): Test<HostShape> {
  return test(`sessions/${slug}`, `uses no session whose key exchange has ${flaw}`, {
    covers: [id],
    applies: usesSessions,
    async run({ host, expect, inconclusive }): Promise<void> {
      const { exchangedKeys, encrypted } = await host.visit(role);
      if (!exchangedKeys) inconclusive("The host did not come to a key exchange.");
      expect(id, encrypted, "whether it sent an encrypted message").toBe(false);
    },
  });
}

export const tests: Test<HostShape>[] = [
  test("trust/honest", "authenticates an honest device", {
    covers: ["cerberus-challenge/5.1.1/accept"],
    async run(context): Promise<void> {
      const { host, expect, settings, inconclusive } = context;
      const visit = await honestVisit(context);
      // A host that was never told of the test CA is right to refuse it.
      if (!host.trusts(visit) && !(settings.authority && settings.pmr0)) inconclusive(SETUP);
      expect(
        "cerberus-challenge/5.1.1/accept",
        host.trusts(visit) && visit.commands.includes("challenge"),
        "whether it challenges and trusts the device",
      ).toBe(true);
    },
  }),
  test("trust/assembly", "joins a response that comes in several packets", {
    covers: ["cerberus-challenge/3.5.4/assembly"],
    async run({ host, expect, inconclusive }): Promise<void> {
      const went = async (maxPacket: number): Promise<boolean> => {
        const sized = intercept("getDigests", ({ rot }) => void (rot.state.live.maxPacket = maxPacket));
        return (await host.visit(sized)).commands.some((name) => name === "getCertificate" || name === "challenge");
      };
      // The digests of four certificates take three packets of the baseline size.
      const joined = await went(64);
      if (!joined && !await went(247)) inconclusive("The host does not go on after the digests.");
      expect("cerberus-challenge/3.5.4/assembly", joined, "whether it goes on after digests in several packets").toBe(
        true,
      );
    },
  }),
  test("trust/chain", "rejects a chain that is broken or from a stranger", {
    covers: ["cerberus-challenge/5.1/verify-chain"],
    run(context): Promise<void> {
      const authority = trustedAuthority(context);
      const { subject } = authority.certificate;
      const forged = { ...named("forged CA"), ca: true, signWith: fixedKey("stranger") };
      return rejects(context, "cerberus-challenge/5.1/verify-chain", {
        "an unknown root": { authority: Identity.root(fixedKey("stranger"), named("stranger")) },
        "an unknown root of the trusted name": {
          authority: Identity.root(fixedKey("stranger"), { subject: subject.bytes }),
        },
        "a forged intermediate": { authority: authority.issue(fixedKey("stranger"), forged) },
        "a forged Device Id certificate": { deviceId: { signWith: fixedKey("stranger") } },
        "a forged Alias certificate": reissuingAlias({ signWith: fixedKey("stranger") }),
      }, "getDigests");
    },
  }),
  test("trust/revoked", "rejects a revoked certificate", {
    covers: ["cerberus-challenge/5.1/revoked"],
    run(context): Promise<void> {
      const serial = BigInt(
        `0x${context.settings.revokedSerial ?? context.skip("The profile gives no revokedSerial.")}`,
      );
      return rejects(
        context,
        "cerberus-challenge/5.1/revoked",
        { "a revoked Device Id": { deviceId: { serial } } },
        "getDigests",
      );
    },
  }),
  test("trust/signature", "rejects a wrong signature, and one for an earlier challenge", {
    covers: ["cerberus-challenge/5.1.1/verify-signature"],
    run: (context) =>
      rejects(context, "cerberus-challenge/5.1.1/verify-signature", {
        "a damaged signature": editing("challenge", ({ signature }) => ({ signature: flip(signature) })),
        "another key's signature": editing(
          "challenge",
          ({ nonce }) => ({ signature: signed(fixedKey("stranger"), nonce) }),
        ),
        "a signature for another nonce": intercept("challenge", ({ payload }) => void payload.fill(7, 2)),
      }),
  }),
  test("trust/measurement", "rejects a PMR0 that is not listed", {
    covers: ["cerberus-challenge/5.1.1/verify-measurement"],
    run: (context) =>
      rejects(context, "cerberus-challenge/5.1.1/verify-measurement", {
        "other firmware": editing("challenge", ({ pmr0 }) => ({ pmr0: flip(pmr0) })),
      }),
  }),
  test("trust/bad-pec", "does not act on a response with a wrong PEC", {
    covers: ["cerberus-challenge/3.2/bad-pec"],
    applies: ({ facts }) => facts.binding === "smbus" || "The link does not have the smbus binding.",
    run: (context) =>
      rejects(context, "cerberus-challenge/3.2/bad-pec", {
        "a wrong PEC": rewiring((sent) =>
          sent[0]?.[COMMAND_AT] === COMMANDS.challenge.code ? sent.map((wire) => flip(wire)) : sent
        ),
      }),
  }),
  test("trust/other-tag", "does not take a message with another tag for its response", {
    covers: ["cerberus-challenge/3.4/match-tag"],
    run: (context) =>
      rejects(context, "cerberus-challenge/3.4/match-tag", {
        "another tag": repacking((packets) =>
          packets[0].payload[PREFIX_BYTES] === COMMANDS.challenge.code
            ? packets.map((packet) => ({ ...packet, tag: packet.tag ^ 4 }))
            : packets
        ),
      }),
  }),
  sessionTest(
    "signature",
    "a wrong signature",
    "cerberus-challenge/5.2.1/verify-signature",
    editingKeyExchange(({ signature }) => ({ signature: flip(signature) })),
  ),
  sessionTest(
    "hmac",
    "a wrong HMAC",
    "cerberus-challenge/5.2.1/verify-hmac",
    editingKeyExchange(({ hmac }) => ({ hmac: flip(hmac) })),
  ),
  test("sessions/lost", "agrees a new session after the device has lost one", {
    covers: ["cerberus-challenge/5.2/new-session"],
    applies: usesSessions,
    async run({ host, expect, inconclusive }): Promise<void> {
      let lost = false;
      const forgetful = await host.visit({
        rot(rot): void {
          const decrypt = rot.decrypt.bind(rot);
          rot.decrypt = (body) => lost ? decrypt(body) : (lost = true, rot.state.live.session = undefined);
        },
      });
      if (!lost) inconclusive("The host did not use its session.");
      // It may try again at once, or in its next run.
      const again = forgetful.commands.filter((name) => name === "keyExchange").length > 1 ||
        (await host.visit()).exchangedKeys;
      expect("cerberus-challenge/5.2/new-session", again, "whether another key exchange follows").toBe(true);
    },
  }),
];
