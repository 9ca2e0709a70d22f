/** The image delivery server: the six methods, over both of OFL's security modules. */
import type { Link, Message } from "../../transports/link.ts";
import { equal, hex } from "../common/bytes.ts";
import type { Clock } from "../common/clock.ts";
import { sha256 } from "../common/crypto/hash.ts";
import { answer } from "../common/endpoint.ts";
import { type Random, seededRandom } from "../common/random.ts";
import { splitUuids, uuidFromName } from "../common/uuid.ts";
import { type Certificate, parseCertificate } from "../common/x509/mod.ts";
import { bindImage } from "../gp-ofl/binding.ts";
import { SegmentOperation } from "../gp-ofl/descriptors.ts";
import { checkPath, orderPath, partNumberOf } from "../gp-ofl/judge_certificates.ts";
import { handOver, openCredentials, type Opened } from "../gp-ofl/credentials.ts";
import { Ext } from "../gp-ofl/extensions.ts";
import type { Image, Parameters } from "../gp-ofl/image.ts";
import { pathOf, type ServerKeys } from "../gp-ofl/pki.ts";
import { DEFAULT_READINGS, type Readings } from "../gp-ofl/readings.ts";
import { type Key as OflKey, ofl, type OflRules } from "../gp-ofl/requirements.ts";
import { checkToken, signToken } from "../gp-ofl/tokens.ts";
import { readMessage } from "./judge.ts";
import { type BoundImage, type Int4Message, isRequest, Outcome } from "./messages.ts";
import { int4, type Int4Rules, type Key } from "./requirements.ts";
import { encodeMessage, formatOf, MEDIA_TYPES, queryHolds } from "./wire.ts";

/** Of each, the oldest go. */
export const KEPT = { boundImages: 256, notifications: 1024 };

export interface ServerConfig {
  keys: ServerKeys;
  /** The issuers of chips' paths. */
  issuers: readonly Certificate[];
  partNumbers: readonly Uint8Array[];
  /** ARP certificates, in DER. One is picked by its authority key identifier. */
  arps?: readonly Uint8Array[];
  readings?: Readings;
}

export interface Offer {
  image: Image;
  ownerId?: Uint8Array;
  /** GetImage gives only a reference. */
  deferred?: boolean;
}

/** Binds the images that it has been offered to the chips that ask for them. */
export class DeliveryServer {
  readonly notifications: Int4Message[] = [];
  readonly #offers = new Map<string, Offer>();
  /** By image session, and by group. */
  readonly #bound = new Map<string, BoundImage>();
  readonly #groups = new Map<string, BoundImage>();
  readonly #firstChips = new WeakMap<Offer, string>();
  readonly #readings: Readings;

  constructor(
    private readonly config: ServerConfig,
    private readonly env: { clock: Clock; random: Random; rules: Int4Rules & OflRules },
  ) {
    this.#readings = config.readings ?? DEFAULT_READINGS;
  }

  /** Any chip that brings this CODE_M gets the image, from the second on under a public identifier of its own. */
  offer(code: Uint8Array, offer: Offer): void {
    this.#offers.set(hex(code), offer);
  }

  publish(group: { id: Uint8Array; secret: Uint8Array }, offer: Offer): void {
    const parameters = bindImage(offer.image, {
      server: this.config.keys,
      readings: this.#readings,
      random: this.env.random,
      group,
    });
    this.#groups.set(hex(group.id), { ...described(offer, parameters), aGroupID: group.id });
  }

  serve(link: Link): Promise<void> {
    return answer(link, (request) => this.handle(request));
  }

  handle({ bytes, http = {} }: Message): Message {
    const bare = (status: number): Message => ({ bytes: new Uint8Array(0), http: { status } });
    if (http.method !== "POST") return bare(405);
    const message = readMessage(bytes);
    // Without a method to answer, there is no response type to carry a status.
    if (!message || !isRequest(message)) return bare(400);
    const supported = this.config.partNumbers.some((part) => queryHolds(http, part)) ||
      this.#waived("3.4.4.3.3/unknown-part");
    const reply = this.respond(message, supported);
    if (!reply) return bare(this.#waived("3.4.1/methods") ? 404 : 204);
    const format = this.#waived("3.3/same-format") ? "der" : formatOf(bytes);
    return {
      bytes: encodeMessage(reply, format),
      http: { status: 200, headers: { "content-type": MEDIA_TYPES[format] } },
    };
  }

  /** Undefined for a notification. */
  respond(message: Int4Message, supported: boolean = true): Int4Message | undefined {
    const { getCertificateRequest, getImageRequest, getImageFromRefRequest, getMulticastImageRequest } = message;
    const aStatus = supported ? Outcome.ok : Outcome.unknownPN;
    const lookUp = (
      images: Map<string, BoundImage>,
      list: Uint8Array,
      rule: Key,
    ): Int4Message["getImageFromRefResponse"] => {
      const wanted = new Set(splitUuids(list).map(hex));
      const found = [...images].filter(([id]) => supported && (wanted.has(id) || this.#waived(rule))).map(([, image]) =>
        image
      );
      return { aStatus, aBoundImages: found.length > 0 ? found : undefined };
    };
    if (getCertificateRequest) {
      const { agreement, signing } = this.config.keys;
      return {
        getCertificateResponse: {
          aStatus,
          aCertificates: supported ? pathOf(this.#waived("3.4.4.3.1/path") ? signing : agreement) : [],
        },
      };
    }
    if (getImageRequest) {
      return { getImageResponse: supported ? this.#bind(getImageRequest.aTreCredentialsParameter) : { aStatus } };
    }
    if (getImageFromRefRequest) {
      return {
        getImageFromRefResponse: lookUp(
          this.#bound,
          getImageFromRefRequest.aImageSessionIDList,
          "3.4.6.3.3/by-reference",
        ),
      };
    }
    if (getMulticastImageRequest) {
      return {
        getMulticastImageResponse: lookUp(this.#groups, getMulticastImageRequest.aGroupIDList, "3.4.7.3.3/by-group"),
      };
    }
    if (this.notifications.push(message) > KEPT.notifications) this.notifications.shift();
    return undefined;
  }

  #waived(rule: Key): boolean {
    return this.env.rules.waived(int4(rule));
  }

  #broken(rule: OflKey, condition: boolean): boolean {
    return this.env.rules.broken(ofl(rule), condition);
  }

  /** The first module's checks. */
  #vet({ credentials, certificate, authentic }: Opened): number {
    if (this.#broken("9.1/integrity", !authentic) || !certificate) return Outcome.nok;
    const as = (rule: OflKey): OflRules => ({ broken: (_, broken) => this.#broken(rule, broken), waived: () => false });
    const ders = [certificate.bytes, ...credentials.aPNCertificationPath];
    let unknown = false;
    const noting: OflRules = {
      broken: (id, broken) => (unknown ||= broken && id === ofl("11.1.2.1/anchor"), this.#broken("9.1/path", broken)),
      waived: () => false,
    };
    if (!checkPath(ders, noting, { role: "ofl", anchors: this.config.issuers, time: this.env.clock.now() })) {
      return unknown && !this.#waived("3.4.5.3.3/unknown-issuer") ? Outcome.unknownCI : Outcome.nok;
    }
    const part = orderPath(ders)!.map(partNumberOf).find(Boolean);
    if (this.#broken("11.2.9.2/part-number", !part)) return Outcome.nok;
    if (part && !this.config.partNumbers.some((known) => equal(known, part))) return Outcome.unknownPN;
    return certificate.key &&
        checkToken(credentials.aOFLToken, "ofl", certificate.key, as("9.1/token"), this.config.keys.agreement.key.curve)
      ? Outcome.ok
      : Outcome.nok;
  }

  /** OFL 7.4.1.1: the first chip gets the maker's public identifier, and each other chip one of its own. */
  #imageFor(offer: Offer, { bytes }: Certificate): Image {
    const { descriptor, segments } = offer.image;
    const chip = hex(sha256(bytes));
    const first = this.#firstChips.getOrInsert(offer, chip) === chip;
    const loads = segments.at(0)?.descriptor.SO_SEG === SegmentOperation.load;
    if (first || !loads || this.env.rules.waived(ofl("7.4.1.1/session-identifier"))) return offer.image;
    // The private identifier keeps others from telling which chip it is.
    return { segments, descriptor: { ...descriptor, UUID_I: uuidFromName(chip, descriptor.UUID_P) } };
  }

  #bind(bytes: Uint8Array): Int4Message["getImageResponse"] {
    const { config: { keys, arps = [] }, env: { clock, rules } } = this;
    const opened = openCredentials(bytes, keys.agreement.key, this.#readings);
    if (!opened) return { aStatus: this.#waived("3.4.5.3.3/malformed") ? Outcome.unknownCI : Outcome.nok };
    const aStatus = this.#vet(opened);
    if (aStatus !== Outcome.ok) return { aStatus };
    const [code, authority] = [Ext.code.from(opened.extensions ?? []), Ext.authority.from(opened.extensions ?? [])];
    const offer = (code && this.#offers.get(hex(code))) ??
      (rules.waived(ofl("9.1/code")) ? this.#offers.values().next().value : undefined);
    const locked = !!authority && ![0x00, 0xff].some((fill) => authority.every((byte) => byte === fill));
    const arp = arps.find((arp) =>
      locked && equal(parseCertificate(arp)?.authorityKeyId?.subarray(0, 16) ?? arp, authority)
    );
    if (!offer || (locked && !arp)) return { aStatus: Outcome.nok };

    // The second module takes the session only under the first one's signature.
    const handed = signToken(
      handOver(opened, rules.waived(ofl("11.3.4/time")) ? 1.6e12 : clock.now(), this.#readings),
      keys.handOver.key,
    );
    if (!checkToken(handed, "ids1", keys.handOver.certificate.key, rules)) return { aStatus: Outcome.nok };
    const image = this.#imageFor(offer, opened.certificate!);
    const parameters = bindImage(image, {
      server: keys,
      readings: this.#readings,
      random: rules.waived(ofl("5.4.3/fresh")) ? seededRandom("stuck") : this.env.random,
      session: handed.tbsToken,
      arp: rules.waived(ofl("9.1/arp")) ? undefined : arp,
    });
    const aBoundImage = { ...described({ ...offer, image }, parameters), aImageSessionID: opened.id };
    if (this.#bound.set(hex(opened.id), aBoundImage).size > KEPT.boundImages) {
      this.#bound.delete(this.#bound.keys().next().value!);
    }
    return { aStatus, aResult: offer.deferred ? { aImageSessionID: opened.id } : { aBoundImage } };
  }
}

function described(
  { image: { descriptor }, ownerId }: Offer,
  { doOperate, changeSegments, loadSegments }: Parameters,
): BoundImage {
  return {
    aFirmwareID: descriptor.UUID_I,
    aImageOwnerID: ownerId ?? descriptor.UUID_M,
    aFirmwareFamilyID: descriptor.UUID_F,
    aNumberSegment: loadSegments.length,
    aFirmwareSize: loadSegments.reduce((sum, { length }) => sum + length, 0),
    aDoOperateParameter: doOperate,
    aImageMakerID: descriptor.UUID_M,
    ...loadSegments.length > 0 && { aChangeSegmentParameters: changeSegments, aLoadSegmentParameters: loadSegments },
  };
}
