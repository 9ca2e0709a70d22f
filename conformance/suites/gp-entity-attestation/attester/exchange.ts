/** The response's form (4), its endorsement (10 to 14), and refusals (5.2). */
import { flip } from "../../../../reference/common/bytes.ts";
import { encodeCbor, itemOf, odd, Raw, Tagged, type Value } from "../../../../reference/common/cbor/mod.ts";
import { HEADERS, sign } from "../../../../reference/common/cose/mod.ts";
import { readConfiguration } from "../../../../reference/gp-entity-attestation/configuration.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import { endorse, type Endorsement } from "../../../../reference/gp-entity-attestation/endorse.ts";
import { encodeRequest } from "../../../../reference/gp-entity-attestation/messages.ts";
import { coreOf, verdictOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import type { Id } from "../../../../reference/gp-entity-attestation/requirements.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { makeKeyring } from "../keyring.ts";
import { type Attester, test } from "./shape.ts";

const EMPTY = `${SPEC}/5.2/empty-parcel` as const;

async function expectRefusal(
  { service, expect }: Context<Attester>,
  id: Id,
  what: string,
  parcel: Value,
): Promise<void> {
  const response = await service.exchange(encodeRequest(parcel));
  const { status, parcel: answer } = response ? service.judge(response) : { status: undefined, parcel: undefined };
  const refused = expect(id, status, `the status for ${what}`).toSatisfy((status) => !!status, "an error");
  const claims = answer && coreOf(answer).payload;
  if (refused && claims) expect(EMPTY, claims.value.length, "the number of claims that go with the error").toBe(0);
}

/** A stranger's key needs no setting. With a key that the service knows, the right form is the control. */
function refusal(how: Endorsement["how"], id: Id, name: string): Test<Attester> {
  return test(`refusal/${name.toLowerCase()}`, `answers a wrong ${name} with an error and no claims`, {
    covers: [id, EMPTY],
    async run(context) {
      const { service, entropy, inconclusive } = context;
      const claims = (): Value => service.claimMap({ eat_nonce: entropy.bytes(32) });
      const parcel = (key: Endorsement["key"]): Value => endorse(claims(), [{ how, key }], entropy);
      const known = service.keyTo(how);
      const stranger = makeKeyring(entropy, "stranger")[how];
      const { status } = await service.send(known ? parcel(known) : service.parcel(claims()));
      if (status !== 0) inconclusive(`A valid request gets the status ${status}, so refusals prove nothing.`);
      await expectRefusal(context, id, `an unknown key's ${name}`, parcel(stranger));
      if (!known) return;
      await expectRefusal(context, id, `a changed ${name}`, new Raw(flip(encodeCbor(parcel(known)))));
      if (how !== "sign") return;
      const signer = { key: known, unprotected: [[HEADERS.kid, known.kid] as const] };
      const second = new Raw(flip(encodeCbor(sign(encodeCbor(claims()), [signer, signer]))));
      await expectRefusal(context, id, "a good signature and a changed one", second);
    },
  });
}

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
    ],
    run: async ({ service }) => void await service.attest(),
  }),

  test("parcel/endorsement", "endorses its parcel with the key on file", {
    covers: ["cose/4.4/signature", "cose/6.3/mac", "cose/5.3/decryption"],
    async run({ service, settings, rules, skip, notApplicable, inconclusive }) {
      const { parcel, walker } = await service.attest();
      const verdict = verdictOf(parcel);
      if (!verdict && !settings.key) notApplicable("The service's parcels are unendorsed.");
      if (!settings.key) skip("The profile gives no key for responses; set key.");
      if (!verdict) inconclusive("The profile gives a key, but the parcel is unendorsed.");
      if (verdict === "UNVERIFIED") inconclusive(walker.unchecked.join(" "));
      rules.broken("cose/4.4/signature", false);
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

  test("refusal/unknown-tag", "answers a parcel under an unknown tag with an error and no claims", {
    covers: [`${SPEC}/5.2/unknown-tag`, EMPTY],
    async run(context) {
      const { service, entropy } = context;
      await service.attest();
      const parcel = new Tagged(1_234_567, service.claimMap({ eat_nonce: entropy.bytes(32) }));
      await expectRefusal(context, `${SPEC}/5.2/unknown-tag`, "an unknown tag", parcel);
    },
  }),
  refusal("sign", `${SPEC}/5.2/bad-signature`, "signature"),
  refusal("mac", `${SPEC}/5.2/bad-mac`, "MAC"),
  refusal("encrypt", `${SPEC}/5.2/bad-ciphertext`, "ciphertext"),
];
