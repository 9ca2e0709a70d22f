/** The response's form (4), and its endorsement (10 to 14). */
import { itemOf, odd, type Value } from "../../../../reference/common/cbor/mod.ts";
import { bytesHeader, HEADERS, purposeOf } from "../../../../reference/common/cose/mod.ts";
import { readConfiguration } from "../../../../reference/gp-entity-attestation/configuration.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import { encodeRequest } from "../../../../reference/gp-entity-attestation/messages.ts";
import { endorsementsOf, verdictOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import { test } from "./shape.ts";

export const tests = [
  test("exchange/response", "answers a request, even an empty one, with a parcel and the status SUCCESS", {
    covers: [
      `${SPEC}/4.7.2/response`,
      `${SPEC}/4.7/reserved-tags`,
      `${SPEC}/4.7.1/status`,
      `${SPEC}/4.4/minimal`,
      `${SPEC}/5.2/succeeds`,
    ],
    async run({ service, entropy, expect }) {
      for (const [what, claims] of [["a nonce", { eat_nonce: entropy.bytes(32) }], ["no claims", {}]] as const) {
        const { status } = await service.send(service.parcel(service.claimMap(claims)));
        if (status !== undefined) {
          expect(`${SPEC}/5.2/succeeds`, status, `the status for a request with ${what}`).toBe(0);
        }
      }
    },
  }),

  test("exchange/one-response", "gives each request exactly one response", {
    covers: [`${SPEC}/4.6/one-response`],
    async run({ service, entropy, expect }) {
      const ask = (nonce: Uint8Array): Promise<Uint8Array | undefined> =>
        service.exchange(encodeRequest(service.parcel(service.claimMap({ eat_nonce: nonce }))));
      const nonce = entropy.bytes(32);
      const [first, second] = [await ask(entropy.bytes(32)), await ask(nonce)];
      // A response with the second nonce shows that none came between, with no waiting on silence.
      const third = second && !service.echoes(second, nonce) ? await service.next() : undefined;
      expect(`${SPEC}/4.6/one-response`, [first, second, third].filter(Boolean).length, "responses to two requests")
        .toBe(2);
    },
  }),

  test("exchange/any-serialization", "accepts long heads and indefinite lengths", {
    covers: [`${SPEC}/4.4/any-serialization`],
    async run({ service, entropy, expect }) {
      await service.attest();
      const claims = (): Value => service.claimMap({ eat_nonce: entropy.bytes(32) });
      const forms = {
        "long heads": odd.allLongHeads(itemOf(claims())),
        "an indefinite length": odd.indefinite(claims()),
      };
      for (const [what, form] of Object.entries(forms)) {
        expect(
          `${SPEC}/4.4/any-serialization`,
          (await service.send(service.parcel(form))).status,
          `the status for ${what}`,
        ).toBe(0);
      }
    },
  }),

  test("parcel/form", "sends a parcel in one of the defined forms", {
    covers: [
      `${SPEC}/3.15/parcel`,
      `${SPEC}/3.5/map`,
      `${SPEC}/14/cwt-tag`,
      `${SPEC}/10.3.2/sign1`,
      `${SPEC}/10.3.2/key-id`,
      `${SPEC}/11.3.2/encrypt0`,
      `${SPEC}/12.3.2/mac0`,
      `${SPEC}/10.3.2/sign`,
      `${SPEC}/11.3.2/encrypt`,
      `${SPEC}/12.3.2/mac`,
      `${SPEC}/16.5/no-json`,
    ],
    run: async ({ service }) => void await service.attest(),
  }),

  test("parcel/endorsement", "endorses its parcel with the key on file", {
    covers: ["cose/4.4/signature", "cose/6.3/mac", "cose/5.3/decryption"],
    async run({ service, settings, skip, notApplicable, inconclusive }) {
      const { parcel, walker } = await service.attest();
      const verdict = verdictOf(parcel);
      if (!verdict && !settings.key) notApplicable("The service's parcels are unendorsed.");
      if (!settings.key) skip("The profile gives no key for responses; set key.");
      if (!verdict) inconclusive("The profile gives a key, but the parcel is unendorsed.");
      if (verdict !== "VALID") inconclusive([`The endorsement is ${verdict}.`, ...walker.unchecked].join(" "));
    },
  }),

  test("parcel/fresh-iv", "encrypts no two responses with one key and IV", {
    covers: [`${SPEC}/11.3.2/fresh-iv`],
    async run({ service, entropy, expect, notApplicable }) {
      // A COSE_Encrypt may have a new key each time, and then its recipients differ.
      const keyAndIv = async (): Promise<unknown[]> => {
        const { parcel } = await service.send(service.parcel(service.claimMap({ eat_nonce: entropy.bytes(32) })));
        const messages = parcel ? endorsementsOf(parcel).flatMap(({ message }) => message ?? []) : [];
        const message = messages.find(({ type }) => purposeOf(type) === "cipher") ??
          notApplicable("The service encrypts no response.");
        const headers = [HEADERS.kid, HEADERS.iv, HEADERS.partialIv].map((label) => bytesHeader(message, label));
        return [...headers, ...message.layers.map(({ array }) => array.encoded)];
      };
      const first = await keyAndIv();
      expect(`${SPEC}/11.3.2/fresh-iv`, await keyAndIv(), "the second key id, IV and recipients").notToBe(first);
    },
  }),

  test("parcel/configuration", "keeps to the profile's configuration", {
    covers: [`${SPEC}/A/claims`, `${SPEC}/A/endorsement`, `${SPEC}/A/algorithm`],
    applies: ({ settings }) => !!settings.configuration || "The profile names no configuration.",
    async run({ service, settings, skip }) {
      const configuration = readConfiguration(settings.configuration!);
      const { walker } = await service.attest({}, { configuration });
      const unknown = walker.unchecked.find((why) => why.includes("claim keys"));
      if (unknown) skip(unknown);
    },
  }),
];
