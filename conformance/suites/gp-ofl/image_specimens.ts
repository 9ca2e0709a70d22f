/** For each rule that the verifier of images checks, an artefact that breaks it. */
import { flip, hex, utf8 } from "../../../reference/common/bytes.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { randomUuid } from "../../../reference/common/uuid.ts";
import { decode, type ValueOf } from "../../../reference/gp-ofl/asn1.ts";
import { bindImage } from "../../../reference/gp-ofl/binding.ts";
import { Op, type Sds, SegmentOperation, withComplement } from "../../../reference/gp-ofl/descriptors.ts";
import { type Image, makeImage, writeImage } from "../../../reference/gp-ofl/image.ts";
import { type TBSToken, UnboundImage } from "../../../reference/gp-ofl/messages.ts";
import { EXAMPLE_FAMILY, testPki, uuidOf } from "../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS as readings } from "../../../reference/gp-ofl/readings.ts";
import type { Id } from "../../../reference/gp-ofl/requirements.ts";
import { exampleFirmware } from "../../../reference/gp-vpp-firmware-format/example.ts";
import { buildFirmware } from "../../../reference/gp-vpp-firmware-format/messages.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { broken, handed, trusting } from "./specimens.ts";
import { entriesOf, resize, withToken, WRONG_IMAGES } from "./wrong.ts";

const random = seededRandom("image specimens");
const { server } = testPki();
const ID = uuidOf(EXAMPLE_FAMILY);
const TRANSPORT_KEY = random.bytes(32);

function image(headerBytes: number = 208): Image {
  return makeImage(buildFirmware(exampleFirmware(), new Uint8Array(600)), {
    UUID_P: ID,
    UUID_I: ID,
    UUID_F: ID,
    UUID_M: ID,
    headerBytes,
    segmentBytes: 320,
  }, random);
}

type File = ValueOf<typeof UnboundImage>;

function unbound(before?: (image: Image) => unknown, after?: (file: File) => unknown, made: Image = image()): Made {
  before?.(made);
  const file = decode(UnboundImage, writeImage(made, TRANSPORT_KEY, random, { vppFirmware: true })).value!;
  after?.(file);
  return { bytes: UnboundImage.encode(file), options: { extra: { transportKey: utf8(hex(TRANSPORT_KEY)) } } };
}

/** The last segment is under other keys. */
const rekeyed = (keys: (image: Image) => Partial<Sds>): Made =>
  unbound((image) => {
    Object.assign(image.segments.at(-1)!.descriptor, keys(image));
    resize(image, 32, 32, readings);
  });

/** An update with this public identifier, beside the image of the first load. */
function update(UUID_I: Uint8Array): Made {
  const made = image();
  Object.assign(made.descriptor, { UUID_I, VER_NEXT: 2 });
  for (const { descriptor } of made.segments) descriptor.SO_SEG = SegmentOperation.update;
  const [bytes, previous] = [made, image()].map((each) => writeImage(each, TRANSPORT_KEY, random));
  return { bytes, options: { extra: { transportKey: utf8(hex(TRANSPORT_KEY)), previous } } };
}

const bound = (): Uint8Array => bindImage(image(), { server, readings, random, session: handed }).doOperate;
const withContent = (content: (own: TBSToken["content"]) => TBSToken["content"]): Made =>
  trusting(withToken(bound(), (body) => ({ ...body, content: content(body.content) }), server.signing));

export const specimens: Specimen<Id>[] = [
  { name: "unbound", make: () => unbound() },
  { name: "update", make: () => update(uuidOf(["assay.example", "update"])) },
  { name: "binder", make: () => trusting(bound()) },
  ...entriesOf(WRONG_IMAGES).flatMap(([key, ways]) =>
    Object.entries(ways).map(([name, change]) =>
      broken(key, () => unbound((image) => change(image, readings)), [], name)
    )
  ),
  broken("2.3.1.1.1/firmware", () => unbound(({ descriptor }) => descriptor.UUID_M = randomUuid(random))),
  broken("7.4.1.1/layout", () => unbound(({ descriptor }) => descriptor.NUM_SEG++)),
  broken("7.4.1.1/new-identifier", () => update(ID)),
  broken("7.4.1.2/rank", () => unbound(undefined, (file) => file.segmentDescriptors.reverse())),
  broken("B.3.5/descriptor", () => unbound(undefined, ({ descriptor }) => descriptor.aM = flip(descriptor.aM))),
  broken(
    "B.3.5/segment-descriptor",
    () => unbound(undefined, ({ segmentDescriptors: list }) => list[1] = flip(list[1], 20)),
  ),
  broken("C/header-alone", () => unbound(undefined, undefined, image(0))),
  broken("7.4.2/structure", () => bound().subarray(0, 700)),
  broken("11.3.3.1.1/token", () => withContent(() => handed.content)),
  broken("5.3.3/bound", () => withContent(({ ids2 }) => ({ ids2: { ...ids2!, aISID: undefined } }))),
  broken(
    "4.2.2/blocks",
    () => withContent(({ ids2 }) => ({ ids2: { ...ids2!, aMIDS2Extensions: { aM: ID.subarray(1), aH: ID } } })),
  ),
  broken(
    "7.4.1.1/consistent",
    () => unbound(({ descriptor }) => descriptor.OP_IMA = withComplement(Op.load | Op.delete)),
  ),
  broken("7.1/own-keys", () => rekeyed(({ segments }) => ({ K_SEG: segments[0].descriptor.K_SEG }))),
  broken("B.3.1/vector", () => rekeyed(() => ({ EIV_SEG: new Uint8Array(16) }))),
];
