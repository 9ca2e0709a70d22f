/** 5.3.2, 6.2.3, 11.1 and 11.3.2: image sessions, and the credentials of both sides. */
import { concat, hex, indexOf, utf8 } from "../../../../reference/common/bytes.ts";
import { uuidVersion } from "../../../../reference/common/uuid.ts";
import { der, extension } from "../../../../reference/common/x509/mod.ts";
import { decode } from "../../../../reference/gp-ofl/asn1.ts";
import { checkPath, judgeProfile, partNumberOf, roleOf } from "../../../../reference/gp-ofl/judge_certificates.ts";
import { type Opened, serverCredentials } from "../../../../reference/gp-ofl/credentials.ts";
import { Op } from "../../../../reference/gp-ofl/descriptors.ts";
import { Ext } from "../../../../reference/gp-ofl/extensions.ts";
import { certify, EXAMPLE_PART, moduleKeys, partExtension, type ServerKeys } from "../../../../reference/gp-ofl/pki.ts";
import { writeStatus } from "../../../../reference/gp-ofl/status.ts";
import { checkToken } from "../../../../reference/gp-ofl/tokens.ts";
import { Extensions, TrshCredentials } from "../../../../reference/gp-ofl/messages.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { requirements } from "../../../../reference/gp-ofl/requirements.ts";
import { entriesOf, WRONG_PATHS, type WrongPath } from "../wrong.ts";
import { check } from "./shape.ts";
import type { Setting } from "./steps.ts";

const URN = "urn:assay.example:service";
/** More image sessions than a chip is likely to keep. */
const MANY = 128;

const critical = ({ extensions = [] }: Opened): NonNullable<Opened["extensions"]> =>
  extensions.filter((each) => each.critical);

function brokenBy(judge: (rules: Rules) => unknown): string[] {
  const rules = new Rules<string>(requirements);
  judge(rules);
  return rules.findings.map(({ message }) => message);
}

async function refusesServer(
  { tre, see, facts, inconclusive }: Setting,
  wrong: ServerKeys,
  what: string,
): Promise<void> {
  see(await tre.accepts(wrong), `it takes a path ${what}`).toBe(false);
  if (!await tre.accepts(facts.server)) inconclusive("It refuses the valid path too.");
}

export const tests = [
  check("credentials/structure", "gives well-formed credentials", "7.3/credentials", async ({ tre, see, facts }) => {
    const faults: string[] = [];
    const bytes = await tre.gate.credentials(serverCredentials(facts.server, [tre.code()])) ?? new Uint8Array(0);
    const { error } = decode(TrshCredentials, bytes, (message) => faults.push(message));
    see(error ? [error.message] : faults, "what is wrong with them").toBe([]);
  }),

  check("credentials/keys", "encrypts them under the agreed keys", "4.2.1/keys", async ({ tre, see }) => {
    const { authentic, certificate, extensions } = await tre.open();
    see([authentic, !!certificate, !!extensions], "the checks hold, and both parts decode").toBe([true, true, true]);
  }),

  check("credentials/padding", "pads them with FF", "4.2.2/padding", async ({ tre, see, settings, entropy }) => {
    for (const length of [4, 9]) {
      const { padding } = await tre.open([tre.code(), Ext.challenge.make(entropy.bytes(length), settings)]);
      see(padding.filter((byte) => byte !== 0xff), "other bytes in the padding").toBe([]);
    }
  }),

  check(
    "credentials/token",
    "signs a token for a key on the server's curve",
    "5.3.2/token",
    async ({ tre, see, facts, inconclusive }) => {
      const { credentials, certificate } = await tre.open();
      const signer = certificate?.key ?? inconclusive("Its certificate does not decrypt.");
      see(
        brokenBy((rules) => checkToken(credentials.aOFLToken, "ofl", signer, rules, facts.server.agreement.key.curve)),
        "the rules that it breaks",
      )
        .toBe([]);
    },
  ),

  check(
    "credentials/path",
    "has a sound path for its part number",
    "5.4.1/tre-path",
    async ({ tre, see, facts, inconclusive }) => {
      const { credentials, certificate } = await tre.open();
      const ders = [
        certificate?.bytes ?? inconclusive("Its certificate does not decrypt."),
        ...credentials.aPNCertificationPath,
      ];
      const broken = brokenBy((rules) => {
        const chain = checkPath(ders, rules, { role: "ofl", anchors: [facts.issuer.certificate] }) ?? [];
        for (const [index, each] of chain.slice(0, -1).entries()) {
          judgeProfile(each, index > 0 && roleOf(each) || "ofl", rules);
        }
        see(chain.map(partNumberOf).find(Boolean), "the part number on its path").toBe(facts.partNumber);
      });
      see(broken, "the rules that the path breaks").toBe([]);
    },
  ),

  check(
    "credentials/private",
    "shows no constant of its own in the clear",
    "5.5/private",
    async ({ tre, see, inconclusive }) => {
      const fixed = await tre.read("IMU_PI");
      const { credentials, certificate } = await tre.open([tre.code(fixed)]);
      const key = certificate?.key?.type === "ec" ? certificate.key : inconclusive("Its certificate does not decrypt.");
      for (const [what, value] of [["its public key", key.x], ["IMU_PI", fixed]] as const) {
        see(indexOf(TrshCredentials.encode(credentials), value) >= 0, `they show ${what}`).toBe(false);
      }
    },
  ),

  check("credentials/fresh", "has a new identifier and key each time", "5.3.2/fresh", async ({ tre, see }) => {
    const code = [tre.code()];
    const all = [await tre.open(code), await tre.open(code), await tre.open(code)];
    see(new Set(all.flatMap(({ id, key }) => [hex(id), hex(key.x)])).size, "the distinct identifiers and keys").toBe(6);
  }),

  check("credentials/identifier", "names a session with a UUID", "2.3.1.2/isid", async ({ tre, see }) => {
    see(uuidVersion((await tre.open()).id), "its version").toBeOneOf([4, 5]);
  }),

  check(
    "extensions/repeated",
    "repeats the server's extensions",
    "11.3.2.2/repeats",
    async ({ tre, see, settings, entropy }) => {
      const sent = [tre.code(), Ext.challenge.make(entropy.bytes(8), settings), Ext.urn.make(URN, settings)];
      const { extensions = [] } = await tre.open(sent);
      const repeated = sent.flatMap(({ oid }) => extensions.filter((each) => each.oid === oid));
      see(Extensions.encode(repeated), "those that it repeats").toBe(Extensions.encode(sent));
    },
  ),

  check("extensions/authority", "adds its authority", "11.3.2.2/authority", async ({ tre, see }) => {
    see(Ext.authority.from(critical(await tre.open())), "the extension").toBe(await tre.read("UUID_OFLA"));
  }),

  check(
    "extensions/is-pseudonym",
    "says whether CODE_M is its pseudonym",
    "11.3.2.2/is-pseudonym",
    async ({ tre, see }) => {
      see(Ext.isPseudonym.from(critical(await tre.open())), "for a random code").toBe(false);
      for (const name of ["IMU_PI", "EPH_PI"] as const) {
        see(Ext.isPseudonym.from(critical(await tre.open([tre.code(await tre.read(name))]))), `for ${name}`).toBe(true);
      }
    },
  ),

  check(
    "extensions/pseudonym",
    "adds the pseudonym for the server's URN",
    "11.3.2.2/pseudonym",
    async ({ tre, see, settings }) => {
      await tre.gate.set("URN_PI", utf8(URN));
      const expected = await tre.read("DET_PI");
      const { extensions = [] } = await tre.open([tre.code(expected), Ext.urn.make(URN, settings)]);
      see(Ext.pseudonym.from(extensions), "the extension").toBe(expected);
    },
  ),

  ...entriesOf(WRONG_PATHS).map(([rule, make]) =>
    check(
      `path/${rule.split("/")[1]}`,
      `refuses a server's path that breaks the rule "${rule.split("/")[1]}"`,
      rule,
      (context) => {
        const { what, root, ca: xci, leaf, curve }: WrongPath = make(context.facts.issuer, context.entropy);
        return refusesServer(context, context.tre.server({ xci, "ids1-ecka": leaf, curve }, root), what);
      },
    )
  ),

  check(
    "path/key-identifier",
    "refuses a path that names another issuer's key",
    "11.1.2.1/key-identifier",
    (context) => {
      const xci = { extensions: [extension.authorityKeyId(context.random.bytes(20))] };
      return refusesServer(context, context.tre.server({ xci }), "with a wrong authority key identifier");
    },
  ),

  check("path/issuers", "refuses a server that no XCI certificate vouches for", "11.1.1/issuers", async (context) => {
    const { facts: { issuer }, entropy } = context;
    const factory = certify(
      "fac",
      certify("pn", issuer, entropy, { extensions: [partExtension(EXAMPLE_PART)] }),
      entropy,
    );
    await refusesServer(context, moduleKeys(issuer, entropy), "straight from the issuer");
    await refusesServer(context, moduleKeys(factory, entropy), "through a factory's certificate");
  }),

  check("path/any-order", "takes a path whichever certificate sorts first", "11.1.2.2/xci", async ({ tre, see }) => {
    // DER sorts a set by its bytes, and so by length.
    for (const size of [2, 400]) {
      const server = tre.server({
        "ids1-ecka": { extensions: [{ oid: "2.999.8", value: der.octets(new Uint8Array(size)) }] },
      });
      see(await tre.accepts(server), `it takes the path with ${size} more bytes in its leaf`).toBe(true);
    }
  }),

  check(
    "path/status",
    "asks for the status of a server's own CAs",
    "11.1.3.4.3/status",
    async ({ tre, see, clock, entropy, inconclusive }) => {
      const root = tre.party("serverIssuerKey");
      const dd = certify("dd", root, entropy);
      const ids = certify("ids", dd, entropy, { ownIssuer: true });
      const server = moduleKeys(ids, entropy, { "ids1-ecka": { ownIssuer: true } });
      const upper = writeStatus(root, dd.certificate, clock.now());
      const lower = (revoked: boolean): Uint8Array => writeStatus(dd, ids.certificate, clock.now(), revoked);
      const takes = (...responses: Uint8Array[]): Promise<boolean> =>
        tre.accepts({ ...server, status: concat(...responses) });
      see(await takes(upper), "it takes one response alone").toBe(false);
      see(await takes(upper, lower(true)), "it takes a revoked CA").toBe(false);
      // The text gives the list no form, so a refusal may be of Assay's reading.
      if (!await takes(upper, lower(false))) inconclusive("It refuses two good responses, one after the other, too.");
    },
    { applies: ({ settings }) => !!settings.serverIssuerKey || "The profile names no issuer of a server's own." },
  ),

  check("sessions/eight", "keeps eight sessions usable", "6.2.3/eight", async ({ tre, see, random }) => {
    const sessions: Opened[] = [];
    while (sessions.length < 8) sessions.push(await tre.open());
    const listed = await tre.list("LIST_ISID");
    see(sessions.filter(({ id }) => listed.includes(hex(id))).length, "how many are listed").toBe(8);
    const names = tre.names();
    const [first, ...rest] = random.shuffle(sessions);
    see(await tre.load(tre.image(names), { session: first }), "the first to be used loads").toBe(true);
    for (const session of rest) {
      see(await tre.load(tre.order(names, Op.updateAllowed), { session }), "a further one loads").toBe(true);
    }
  }),

  check(
    "sessions/oldest",
    "drops the oldest session for a new one",
    "6.2.3/oldest",
    async ({ tre, see, notApplicable }) => {
      const mine: string[] = [];
      while (mine.length < MANY) {
        mine.push(hex((await tre.open()).id));
        const listed = await tre.list("LIST_ISID");
        const gone = mine.filter((id) => !listed.includes(id));
        if (gone.length > 0) return void see(gone, "the first of the test's sessions to go").toBe([mine[0]]);
      }
      notApplicable(`It keeps ${MANY} sessions or more.`);
    },
  ),

  check("sessions/persistent", "keeps a session over a power cycle", "6.2.3/persistent", async ({ tre, see }) => {
    const session = await tre.open();
    await tre.restart();
    see(await tre.load(tre.image(tre.names()), { session }), "its image loads").toBe(true);
  }, { hooks: ["restart"] }),

  check("sessions/ends", "ends a session with its load", "5.3.5/session-ends", async ({ tre, see }) => {
    const session = await tre.open();
    const pending = async (): Promise<boolean> => (await tre.list("LIST_ISID")).includes(hex(session.id));
    see(await pending(), "it is listed before").toBe(true);
    await tre.install({}, { session });
    see(await pending(), "it is listed afterward").toBe(false);
  }),
];
