/** For each rule that the verifier checks, a message or a recording that breaks it. */
import { fromHex, utf8 } from "../../../reference/common/bytes.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { TranscriptEntry } from "../../../reference/common/transcript.ts";
import { bindImage } from "../../../reference/gp-ofl/binding.ts";
import { pathOf, testPki } from "../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS } from "../../../reference/gp-ofl/readings.ts";
import { OFL_VERSION } from "../../../reference/gp-ofl/messages.ts";
import type { BoundImage } from "../../../reference/tca-ids-ofl-agent/messages.ts";
import { type Id, int4, type Key } from "../../../reference/tca-ids-ofl-agent/requirements.ts";
import {
  DEFAULT_INT4_READINGS,
  encodeMessage,
  type Format,
  MEDIA_TYPES,
  request,
} from "../../../reference/tca-ids-ofl-agent/wire.ts";
import type { HttpHead } from "../../../transports/link.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { CODE, exampleUpdate, GROUP } from "./common/example.ts";

const { server, issuer } = testPki();
const random = seededRandom("specimens");

function asking(format: Format, { headers, ...head }: HttpHead = {}): TranscriptEntry {
  const { bytes, http } = request(
    { getCertificateRequest: { aVersionOFL: OFL_VERSION } },
    format,
    CODE,
    DEFAULT_INT4_READINGS,
  );
  return { dir: "to-device", bytes, http: { ...http, ...head, headers: { ...http.headers, ...headers } } };
}

function answering(format: Format, head: HttpHead = {}): TranscriptEntry {
  const bytes = encodeMessage(
    { getCertificateResponse: { aStatus: 0, aCertificates: pathOf(server.agreement) } },
    format,
  );
  return {
    dir: "from-device",
    bytes,
    http: { status: 200, headers: { "content-type": MEDIA_TYPES[format] }, ...head },
  };
}

const recording = (...transcript: TranscriptEntry[]): Made => ({
  transcript,
  options: { side: "both", keys: [issuer.certificate.bytes] },
});

function image(format: Format, changes: Partial<BoundImage> = {}): Made {
  const bound = bindImage(exampleUpdate(random), { server, readings: DEFAULT_READINGS, random, group: GROUP });
  const aBoundImages = [{
    ...{
      aFirmwareID: CODE,
      aImageOwnerID: CODE,
      aFirmwareFamilyID: CODE,
      aNumberSegment: 3,
      aFirmwareSize: 912,
      aGroupID: GROUP.id,
    },
    aDoOperateParameter: bound.doOperate,
    aChangeSegmentParameters: bound.changeSegments,
    aLoadSegmentParameters: bound.loadSegments,
    ...changes,
  }];
  return {
    bytes: encodeMessage({ getMulticastImageResponse: { aStatus: 0, aBoundImages } }, format),
    options: { signature: false },
  };
}

const BROKEN: Partial<Record<Key, () => Made>> = {
  "3.2.3.1/post": () => recording(asking("der", { method: "PUT" })),
  "3.2.3.1/part-number": () => recording(asking("der", { path: "/ofl" })),
  "3.4.1/response": () =>
    recording(asking("der"), {
      ...answering("der"),
      bytes: encodeMessage({ getImageResponse: { aStatus: 1 } }, "der"),
    }),
  "3.4.3/agrees": () => image("der", { aGroupID: CODE }),
  "3.2.3.1/user-agent": () => recording(asking("der", { headers: { "user-agent": "curl" } })),
  "3.2.3.1/protocol": () => recording(asking("der", { headers: { "x-admin-protocol": "sa/ofla/v1.0" } })),
  "3.2.3.1/media-types": () => recording(asking("json", { headers: { accept: "*/*" } })),
  "3.2.3.2/content-type": () =>
    recording(asking("der"), answering("der", { headers: { "content-type": "text/plain" } })),
  "3.2.3.3/success-codes": () => recording(asking("der"), answering("der", { status: 201 })),
  "3.3/der": () => fromHex("6181048102 0200"),
  "3.3/one-format": () => recording(asking("der"), asking("json")),
  "3.3/same-format": () => recording(asking("json"), answering("der")),
  "3.4.2/structure": () => utf8('{"i4:getCertificateRequest": {"i4:aVersion": "v1"}}'),
  "3.4.3/identifier": () => image("der", { aImageSessionID: CODE }),
  "3.4.3/counts": () => image("json", { aNumberSegment: 2 }),
};

export const specimens: Specimen<Id>[] = [
  ...(["der", "json"] as const).flatMap((format) => [
    { name: `exchange in ${format}`, make: () => recording(asking(format), answering(format)) },
    { name: `image in ${format}`, make: () => image(format) },
  ]),
  ...Object.entries(BROKEN).map(([name, make]) => ({ name, breaks: int4(name as Key), make })),
];
