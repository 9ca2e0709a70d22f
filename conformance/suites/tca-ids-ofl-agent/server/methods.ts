/** 3.2.3, 3.3 and 3.4: the six methods, in both formats. */
import { concat, hex } from "../../../../reference/common/bytes.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { randomUuid } from "../../../../reference/common/uuid.ts";
import { checkPath } from "../../../../reference/gp-ofl/judge_certificates.ts";
import { chipKey, selfSigned } from "../../../../reference/gp-ofl/pki.ts";
import { requirements } from "../../../../reference/gp-ofl/requirements.ts";
import { imagesIn, nameOf, Outcome } from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { int4 } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { identifierOf, urnOf } from "../../gp-ofl/common.ts";
import { VERSIONS } from "./driver.ts";
import { check, test } from "./shape.ts";

const FORMATS = ["der", "json"] as const;

export const tests = [
  // The driver judges every response. This has the server send an image in each format.
  test("messages/forms", "sends well-formed responses and images, in the request's format", {
    covers: ([
      "3.2.3.2/content-type",
      "3.3/der",
      "3.3/same-format",
      "3.4.2/structure",
      "3.4.3/identifier",
      "3.4.3/counts",
    ] as const).map(int4),
    async run({ server, expect }) {
      for (const format of FORMATS) {
        const { http } = await server.ask({ getCertificateRequest: VERSIONS }, format);
        expect(int4("3.3/same-format"), http, `the HTTP status for ${format}`).toBe(200);
        await server.deliver({ format });
      }
    },
  }),

  check(
    "certificate/path",
    "gives a trusted path to its key agreement certificate",
    "3.4.4.3.1/path",
    async ({ server, see, facts, clock }) => {
      const { message } = await server.ask({ getCertificateRequest: VERSIONS });
      const rules = new Rules(requirements);
      const anchors = [facts.issuer.certificate, ...facts.serverIssuers];
      checkPath(message?.getCertificateResponse?.aCertificates ?? [], rules, {
        role: "ids1-ecka",
        anchors,
        time: clock.now(),
      });
      see(rules.findings.map(({ message }) => message), "the rules that it breaks").toBe([]);
    },
  ),

  check(
    "errors/unknown-part",
    "answers an unknown part number with 3",
    "3.4.4.3.3/unknown-part",
    async ({ server, see, random }) => {
      see((await server.ask({ getCertificateRequest: VERSIONS })).status, "the status for its own").toBe(Outcome.ok);
      see(
        (await server.ask({ getCertificateRequest: VERSIONS }, undefined, randomUuid(random))).status,
        "that for another",
      ).toBe(Outcome.unknownPN);
    },
  ),

  check(
    "errors/malformed",
    "answers malformed credentials with 1",
    "3.4.5.3.3/malformed",
    async ({ server, see, random }) => {
      const { status } = await server.ask({
        getImageRequest: { ...VERSIONS, aTreCredentialsParameter: random.bytes(40) },
      });
      see(status, "the status").toBe(Outcome.nok);
      await server.deliver();
    },
  ),

  check(
    "errors/unknown-issuer",
    "answers an unknown issuer with 2",
    "3.4.5.3.3/unknown-issuer",
    async ({ server, see, facts, entropy, settings }) => {
      const root = selfSigned("ci", facts.issuer.key.curve, entropy, {
        subject: { O: "assay.example", CN: "Stranger" },
      });
      see((await server.fetch({ chip: chipKey(root, urnOf(settings.partNumber), entropy) })).status, "the status").toBe(
        Outcome.unknownCI,
      );
      await server.deliver();
    },
  ),

  check(
    "errors/http-200",
    "reports a function's failure under HTTP 200",
    "3.2.3.3/function-error",
    async ({ server, see, random }) => {
      for (const format of FORMATS) {
        const { http, status } = await server.fetch({ code: random.bytes(16), format });
        see([http, status !== Outcome.ok], `in ${format}, the HTTP status and whether it failed`).toBe([200, true]);
      }
    },
  ),

  check("image/agrees", "describes an image truly", "3.4.3/agrees", async ({ server, see, inconclusive }) => {
    const delivery = await server.deliver();
    const { imd } = server.open(delivery).admitted ?? inconclusive("The image does not open.");
    const { aFirmwareID, aFirmwareFamilyID, aNumberSegment, aImageSessionID } = delivery.image;
    see([aFirmwareID, aFirmwareFamilyID, aNumberSegment, aImageSessionID], "its firmware, family, count and session")
      .toBe([imd.UUID_I, imd.UUID_F, imd.NUM_SEG, delivery.session.id]);
  }),

  check(
    "image/by-reference",
    "gives by reference only the listed sessions' images",
    "3.4.6.3.3/by-reference",
    async ({ server, see, random }) => {
      const [{ session, deferred }, stranger] = [await server.deliver(), randomUuid(random)];
      await server.deliver();
      const sessionsOf = async (list: Uint8Array): Promise<string[]> =>
        (await server.byReference(list)).map(({ aImageSessionID }) => hex(aImageSessionID ?? new Uint8Array(0)));
      see(await sessionsOf(stranger), "the sessions given for an unknown one").toBe([]);
      // A server need not keep an image that it has already delivered.
      const what = `those given for a list with a ${deferred ? "deferred" : "delivered"} one`;
      see(await sessionsOf(concat(stranger, session.id)), what).toBeOneOf([[hex(session.id)], []]);
    },
  ),

  check(
    "image/by-group",
    "gives only the listed groups' images",
    "3.4.7.3.3/by-group",
    async ({ server, see, random, settings, skip }) => {
      const groupsOf = async (aGroupIDList: Uint8Array): Promise<string[]> => {
        const { message = {} } = await server.ask({ getMulticastImageRequest: { ...VERSIONS, aGroupIDList } });
        return [...new Set(imagesIn(message).map(({ aGroupID }) => hex(aGroupID ?? new Uint8Array(0))))];
      };
      const [group, stranger] = [
        identifierOf(settings.group ?? skip("It needs the setting group.")),
        randomUuid(random),
      ];
      see(await groupsOf(concat(stranger, group)), "the groups given").toBe([hex(group)]);
      see(await groupsOf(stranger), "those given for an unknown one").toBe([]);
    },
  ),

  test("messages/lookups", "answers both look-ups, even where it finds nothing", {
    covers: [int4("3.4.1/methods"), int4("3.4.1/response")],
    async run({ server, expect, random }) {
      const list = randomUuid(random);
      const requests = [
        { getImageFromRefRequest: { ...VERSIONS, aImageSessionIDList: list } },
        { getMulticastImageRequest: { ...VERSIONS, aGroupIDList: list } },
      ];
      for (const asked of requests) {
        const { http, message } = await server.ask(asked);
        // 204 is a success with nothing to give.
        expect(int4("3.4.1/methods"), http === 204 || !!message, `${nameOf(asked)} is answered`).toBe(true);
      }
    },
  }),

  test("notifications/taken", "takes both notifications", {
    covers: [int4("3.4.1/methods"), int4("3.2.3.3/success-codes")],
    async run({ server, expect }) {
      for (const format of FORMATS) {
        const { aFirmwareID, aImageMakerID = new Uint8Array(16) } = (await server.deliver()).image;
        const failure = { ...VERSIONS, aFirmwareID, aImageMakerID, aStatus: Outcome.nok };
        for (const notice of [{ notifyLoadStatus: failure }, { notifyDeleteStatus: failure }]) {
          expect(int4("3.4.1/methods"), (await server.ask(notice, format)).http, "the HTTP status").toBeBetween(
            200,
            299,
          );
        }
      }
    },
  }),
];
