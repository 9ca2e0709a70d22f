/** OFL 5.3.3 and 9.1: what the server binds, and for whom it binds nothing. */
import { flip, hex } from "../../../../reference/common/bytes.ts";
import { sha256 } from "../../../../reference/common/crypto/hash.ts";
import { isSignedBy, parseCertificate, parseCertificates } from "../../../../reference/common/x509/mod.ts";
import { decode } from "../../../../reference/gp-ofl/asn1.ts";
import { SegmentOperation } from "../../../../reference/gp-ofl/descriptors.ts";
import { Binder, type TBSToken } from "../../../../reference/gp-ofl/messages.ts";
import { chipKey, partExtension, type PathChanges, uuidOf } from "../../../../reference/gp-ofl/pki.ts";
import { signToken } from "../../../../reference/gp-ofl/tokens.ts";
import type { Context, See } from "../../../engine/mod.ts";
import { urnOf } from "../../gp-ofl/common.ts";
import { WRONG_PATHS, WRONG_TOKENS, type WrongPath } from "../../gp-ofl/wrong.ts";
import type { Variation } from "./driver.ts";
import { checkOfl as check, type ServerShape } from "./shape.ts";

type Setting = Context<ServerShape> & { see: See };
/** How far a time stamp may be from this machine's clock. */
const DRIFT = 86_400_000;

async function bindsNothing({ server, see }: Setting, wrongs: Record<string, Variation>): Promise<void> {
  for (const [what, wrong] of Object.entries(wrongs)) {
    see((await server.fetch(wrong)).bound, `it binds for ${what}`).toBe(false);
  }
  await server.deliver();
}

const chipWith = ({ facts, settings, entropy }: Setting, changes: PathChanges, root = facts.issuer): Variation => ({
  chip: chipKey(root, urnOf(settings.partNumber), entropy, changes),
});

const withToken = ({ facts }: Setting, change: (body: TBSToken) => TBSToken): Variation => ({
  after: (made) => made.aOFLToken = signToken(change(made.aOFLToken.tbsToken), facts.chip.key),
});

export const tests = [
  check("binding/opens", "binds an image that the chip can open", "5.3.3/bound", async ({ server, see }) => {
    see(server.open(await server.deliver()).faults, "the chip's reasons to refuse it").toBe([]);
  }),

  check("binding/fresh", "has a new key for each binding", "5.4.3/fresh", async ({ server, see }) => {
    const key = async (): Promise<Uint8Array | undefined> =>
      decode(Binder, (await server.deliver()).image.aDoOperateParameter).value?.aImageType.aUnicast?.aIDS2Token.tbsToken
        .subjectPublicKeyInfo;
    see(await key(), "the first key").notToBe(await key());
  }),

  check(
    "binding/identifier",
    "gives two chips' firmware two public identifiers",
    "7.4.1.1/session-identifier",
    async (context) => {
      const { server, see, inconclusive, notApplicable } = context;
      const identifiers = async (): Promise<string[]> => {
        const { admitted, first } = server.open(await server.deliver(chipWith(context, {})));
        const { imd } = admitted ?? inconclusive("The image does not open.");
        if (first?.SO_SEG !== SegmentOperation.load) notApplicable("Its image is not a first load.");
        // Only a hash of the private one reaches the report.
        return [hex(sha256(imd.UUID_P)), hex(imd.UUID_I)];
      };
      see(await identifiers(), "the first chip's two identifiers").notToBe(await identifiers());
    },
  ),

  check(
    "binding/time",
    "stamps the present time",
    "11.3.4/time",
    async ({ server, see, clock, notApplicable, inconclusive }) => {
      const { time } = server.open(await server.deliver()).admitted ?? inconclusive("The image does not open.");
      see(time ?? notApplicable("It sends no time stamp."), "the time stamp", (time) => new Date(time).toISOString())
        .toSatisfy((time) => Math.abs(time - clock.now()) <= DRIFT, "a time within a day of now");
    },
  ),

  check(
    "binding/arp",
    "adds the authority's ARP certificate for a locked chip",
    "9.1/arp",
    async ({ server, see, settings, skip, inconclusive }) => {
      const [{ key }] = parseCertificates(settings.authority ?? skip("It needs the setting authority."));
      const authority = key?.type === "ec" ? key : inconclusive("The authority's key is not on a curve.");
      const { arp } = server.open(await server.deliver({ authority })).admitted ??
        inconclusive("The image does not open.");
      const certificate = arp && parseCertificate(arp);
      see(!!certificate && isSignedBy(certificate, authority), "it has one that the authority signed").toBe(true);
    },
  ),

  check(
    "refuse/path",
    "binds nothing for a broken path",
    "9.1/path",
    (context) =>
      bindsNothing(
        context,
        Object.fromEntries(
          Object.values(WRONG_PATHS).map((make) => {
            const { what, root, ca: fac, leaf: ofl, curve }: WrongPath = make(context.facts.issuer, context.entropy);
            return [`a path ${what}`, chipWith(context, { fac, ofl, curve }, root)];
          }),
        ),
      ),
  ),

  check(
    "refuse/part-number",
    "binds nothing where a part number contradicts itself",
    "11.2.9.2/part-number",
    (context) => {
      const urn = urnOf(context.settings.partNumber);
      return bindsNothing(context, {
        "a subject of another organisation": chipWith(context, { pn: { subject: { O: "other.example", CN: urn[1] } } }),
        "an identifier that is not its URN's": chipWith(context, {
          pn: { extensions: [partExtension([urn[0], "other"], uuidOf(urn))] },
        }),
      });
    },
  ),

  check("refuse/token", "binds nothing for a wrong token", "9.1/token", (context) =>
    bindsNothing(context, {
      "a token that another key signed": {
        after: (made) => made.aOFLToken = signToken(made.aOFLToken.tbsToken, context.facts.issuer.key),
      },
      "a token that is not for key agreement": withToken(context, WRONG_TOKENS["11.3.1.1/key-usage"]),
      "an unknown critical extension": withToken(context, WRONG_TOKENS["11.3.1.1/critical"]),
    })),

  check(
    "refuse/integrity",
    "binds nothing for a wrong integrity check",
    "9.1/integrity",
    (context) =>
      bindsNothing(context, {
        "that of the certificate": { after: ({ aMCertOFL }) => aMCertOFL.aH = flip(aMCertOFL.aH, 0) },
        "that of the extensions": withToken(
          context,
          (body) => (body.content.ofl!.aMTrshExt.aH = flip(body.content.ofl!.aMTrshExt.aH, 0), body),
        ),
      }),
  ),

  check(
    "refuse/code",
    "binds nothing for an unknown CODE_M",
    "9.1/code",
    (context) => bindsNothing(context, { "a random code": { code: context.random.bytes(16) } }),
  ),
];
