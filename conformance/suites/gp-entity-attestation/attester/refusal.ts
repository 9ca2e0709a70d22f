/** The requests that a service refuses (5.2), and why (8.2, 10.4, 11.4, 12.4, 14.2). */
import { flip } from "../../../../reference/common/bytes.ts";
import { encodeCbor, Raw, Tagged, type Value } from "../../../../reference/common/cbor/mod.ts";
import { encrypt0, HEADERS, mac0, sign, sign1, type WriteOptions } from "../../../../reference/common/cose/mod.ts";
import type { Key } from "../../../../reference/common/crypto/mod.ts";
import { CWT_TAG } from "../../../../reference/eat/walker.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import { endorse, type Endorsement } from "../../../../reference/gp-entity-attestation/endorse.ts";
import { encodeRequest } from "../../../../reference/gp-entity-attestation/messages.ts";
import { coreOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import type { Id } from "../../../../reference/gp-entity-attestation/requirements.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { makeKeyring } from "../common.ts";
import { type Attester, test } from "./shape.ts";

type How = Endorsement["how"];

const EMPTY = `${SPEC}/5.2/empty-parcel` as const;
/** From COSE's range for private use. */
const UNKNOWN_ALGORITHM = -1_234_567;

function freshClaims({ service, entropy }: Context<Attester>): Value {
  return service.claimMap({ eat_nonce: entropy.bytes(32) });
}

function sealed(
  { entropy }: Context<Attester>,
  how: How,
  key: Key,
  content: Uint8Array,
  options?: WriteOptions,
): Value {
  const make = { sign: sign1, mac: mac0, encrypt: encrypt0 }[how];
  return make(content, key, { random: entropy, unprotected: [[HEADERS.kid, key.kid]], ...options });
}

/** Gives the claims that came with the error, where there was one and they can be read. */
async function expectError(
  context: Context<Attester>,
  id: Id,
  what: string,
  parcel: Value,
): Promise<unknown[] | undefined> {
  const { service, expect } = context;
  const response = await service.exchange(encodeRequest(parcel));
  const { status, parcel: answer } = response ? service.judge(response) : { status: undefined, parcel: undefined };
  const refused = expect(id, status, `the status for ${what}`).toSatisfy((status) => !!status, "an error");
  return refused && answer ? coreOf(answer).payload?.value : undefined;
}

async function expectRefusal(context: Context<Attester>, id: Id, what: string, parcel: Value): Promise<void> {
  const claims = await expectError(context, id, what, parcel);
  if (claims) context.expect(EMPTY, claims.length, "the number of claims that go with the error").toBe(0);
}

/** Shows that a valid request succeeds: one endorsed that way, where the profile has the key, which it gives. */
async function control(context: Context<Attester>, how: How): Promise<Key | undefined> {
  const { service, entropy, inconclusive } = context;
  const [key, claims] = [service.keyTo(how), freshClaims(context)];
  const { status } = await service.send(key ? endorse(claims, [{ how, key }], entropy) : service.parcel(claims));
  if (status !== 0) inconclusive(`A valid request gets the status ${status}, so refusals prove nothing.`);
  return key;
}

/** A stranger's key needs no setting. */
function refusal(how: How, id: Id, name: string): Test<Attester> {
  return test(`refusal/${name.toLowerCase()}`, `answers a wrong ${name} with an error and no claims`, {
    covers: [id, EMPTY],
    async run(context) {
      const parcel = (key: Key): Value => endorse(freshClaims(context), [{ how, key }], context.entropy);
      const known = await control(context, how);
      await expectRefusal(
        context,
        id,
        `an unknown key's ${name}`,
        parcel(makeKeyring(context.entropy, "stranger")[how]),
      );
      if (!known) return;
      await expectRefusal(context, id, `a changed ${name}`, new Raw(flip(encodeCbor(parcel(known)))));
      if (how === "encrypt") {
        await expectRefusal(
          context,
          id,
          "a plaintext that is no CBOR",
          sealed(context, how, known, Uint8Array.of(0xff)),
        );
      }
      if (how !== "sign") return;
      const signer = { key: known, unprotected: [[HEADERS.kid, known.kid] as const] };
      const second = new Raw(flip(encodeCbor(sign(encodeCbor(freshClaims(context)), [signer, signer]))));
      await expectRefusal(context, id, "a good signature and a changed one", second);
    },
  });
}

/** The usual algorithm does the sealing, so a service that pays no heed to the header finds the request good. */
function verdict(how: How, id: Id, name: string): Test<Attester> {
  return test(`verdict/${name.toLowerCase()}`, `takes no ${name} under an unknown algorithm for VALID`, {
    covers: [id],
    async run(context) {
      const key = await control(context, how) ?? makeKeyring(context.entropy, "stranger")[how];
      const options = { protected: [[HEADERS.alg, UNKNOWN_ALGORITHM] as const] };
      const parcel = sealed(context, how, key, encodeCbor(freshClaims(context)), options);
      await expectError(context, id, "an unknown algorithm", parcel);
    },
  });
}

export const tests = [
  test("refusal/unknown-tag", "answers a parcel under an unknown tag with an error and no claims", {
    covers: [`${SPEC}/5.2/unknown-tag`, EMPTY],
    async run(context) {
      await context.service.attest();
      const parcel = new Tagged(1_234_567, freshClaims(context));
      await expectRefusal(context, `${SPEC}/5.2/unknown-tag`, "an unknown tag", parcel);
    },
  }),

  test("refusal/no-cose-tag", "answers the CWT tag without a COSE tag with an error", {
    covers: [`${SPEC}/14.2/needs-cose-tag`],
    async run(context) {
      const [id, key] = [`${SPEC}/14.2/needs-cose-tag` as const, await control(context, "sign")];
      await expectError(context, id, "a claims set under the CWT tag", new Tagged(CWT_TAG, freshClaims(context)));
      if (!key) return;
      const untagged = sealed(context, "sign", key, encodeCbor(freshClaims(context)), { tagged: false });
      await expectError(context, id, "an untagged COSE_Sign1 under the CWT tag", new Tagged(CWT_TAG, untagged));
    },
  }),

  test("refusal/no-map", "answers a parcel that holds no map with an error", {
    covers: [`${SPEC}/8.2/needs-map`],
    async run(context) {
      const { service, entropy } = context;
      await service.attest();
      await expectError(
        context,
        `${SPEC}/8.2/needs-map`,
        "an array of claims",
        service.parcel([10, entropy.bytes(32)]),
      );
    },
  }),

  refusal("sign", `${SPEC}/5.2/bad-signature`, "signature"),
  refusal("mac", `${SPEC}/5.2/bad-mac`, "MAC"),
  refusal("encrypt", `${SPEC}/5.2/bad-ciphertext`, "ciphertext"),
  verdict("sign", `${SPEC}/10.4/verdict`, "signature"),
  verdict("mac", `${SPEC}/12.4/verdict`, "MAC"),
  verdict("encrypt", `${SPEC}/11.4/verdict`, "ciphertext"),
];
