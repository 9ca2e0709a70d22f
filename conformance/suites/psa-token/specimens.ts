import { concat, flip, utf8 } from "../../../reference/common/bytes.ts";
import { holdsIn } from "../../../reference/common/catalogue.ts";
import { encodeCbor } from "../../../reference/common/cbor/mod.ts";
import { toCoseKey } from "../../../reference/common/cose/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { VerifyOptions } from "../../../reference/common/verifier.ts";
import { dump } from "../../../reference/common/input/console.ts";
import { type ReferenceValues, writeReferenceValues } from "../../../reference/psa-token/appraisal.ts";
import { type Device, makeToken, sampleDevice } from "../../../reference/psa-token/attester.ts";
import { makePki } from "../../../reference/psa-token/pki.ts";
import { EDITIONS, type Id, requirements } from "../../../reference/psa-token/requirements.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { slug } from "../eat/common/edits.ts";
import { OTHER_WRONGS, WRONG_ENCODINGS, WRONG_MACS, WRONG_SIGNATURES, wrongClaims, type WrongToken } from "./wrong.ts";

const random = seededRandom("psa specimens");
const nonce = random.bytes(32);
const [signing, older, legacy] = EDITIONS.map((edition) => sampleDevice(random, edition));
const maccing = sampleDevice(random, "2.0.0", "HS256");
const latestMaccing = sampleDevice(random, "draft-22", "HS256");

function made(device: Device, bytes: Uint8Array, extra: VerifyOptions["extra"] = {}): Made {
  return { bytes, options: { keys: [encodeCbor(toCoseKey(device.key))], edition: device.edition, extra } };
}

function broken(device: Device, wrongs: readonly WrongToken[]): Specimen<Id>[] {
  return wrongs.filter(({ breaks }) => holdsIn(requirements.get(breaks)!, device.edition)).map((wrong) => ({
    name: `${device.edition}-${slug(wrong.what)}`,
    breaks: wrong.breaks,
    also: wrong.breaks === "psa-token/4.3.1/known-state" ? ["psa-token/4.3.1/trusted-state"] : wrong.also,
    make: () => made(device, wrong.make(device, nonce)),
  }));
}

function appraised(name: string, breaks: Id | undefined, reference: ReferenceValues): Specimen<Id> {
  const extra = { reference: utf8(writeReferenceValues(reference)), nonce };
  return { name, breaks, make: () => made(signing, makeToken(signing, { nonce }), extra) };
}

const { implementationId, components = [] } = signing.claims;
const { root, leaf, paths } = makePki(random);

function certified(name: string, breaks: Id | undefined, chain: Uint8Array[], crl?: Uint8Array): Specimen<Id> {
  const bytes = (): Uint8Array => makeToken({ ...signing, key: leaf.key, chain }, { nonce });
  return { name, breaks, make: () => ({ bytes: bytes(), options: { keys: [utf8(root.pem)], extra: { crl } } }) };
}

export const specimens: Specimen<Id>[] = [
  ...[signing, older, legacy, maccing].map((device) => ({
    name: `${device.edition}-${device.alg.toLowerCase()}`,
    make: () => made(device, makeToken(device, { nonce }), { nonce }),
  })),
  { name: "console", make: () => made(signing, utf8(`Booting\r\ntoken:\r\n${dump(makeToken(signing, { nonce }))}> `)) },
  { name: "legacy-untagged", make: () => made(legacy, makeToken(legacy, { nonce }, { tagged: false })) },
  { name: "legacy-cwt-tag", make: () => made(legacy, concat([0xd8, 61], makeToken(legacy, { nonce }))) },
  certified("x5chain", undefined, leaf.ders.slice(0, 2)),
  ...paths.map(({ requirement, chain, crls }) => certified(slug(requirement), requirement, chain, crls?.[0].bytes)),
  ...broken(signing, [...WRONG_ENCODINGS, ...WRONG_SIGNATURES, OTHER_WRONGS.algorithm, OTHER_WRONGS.developmentId]),
  ...broken(older, [OTHER_WRONGS.rareAlgorithm]),
  ...broken(maccing, WRONG_MACS),
  ...broken(signing, wrongClaims("draft-22")),
  ...broken(legacy, wrongClaims("legacy").filter(({ breaks }) => /4\.6|4\.5\.2/.test(breaks))),
  {
    name: "maced",
    breaks: "psa-token/10/avoid-mac",
    make: () => made(latestMaccing, makeToken(latestMaccing, { nonce })),
  },
  {
    name: "stale",
    breaks: "psa-token/5.1.2/expected-nonce",
    make: () => made(signing, makeToken(signing, { nonce }), { nonce: flip(nonce) }),
  },
  {
    name: "in-debug",
    breaks: "psa-token/4.3.1/trusted-state",
    make: () => made(signing, makeToken(signing, { nonce, lifecycle: 0x5000 })),
  },
  appraised("appraised", undefined, { implementationIds: [implementationId], clientIds: [-1], components }),
  appraised("other-implementation", "psa-token/8/reference-implementation", {
    implementationIds: [flip(implementationId)],
  }),
  appraised("other-client", "psa-token/8/reference-client", { clientIds: [1] }),
  appraised("unknown-component", "psa-token/8/reference-software", { components: components.slice(0, 2) }),
  appraised("missing-component", "psa-token/8/reference-software", {
    components: [...components, { measurement: nonce, required: true }],
  }),
];
