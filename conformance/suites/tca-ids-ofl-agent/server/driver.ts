/** Plays the agent and the chip. */
import { fromUtf8 } from "../../../../reference/common/bytes.ts";
import { type EcKey, generateKey } from "../../../../reference/common/crypto/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { parseUuid, randomUuid } from "../../../../reference/common/uuid.ts";
import { chipCredentials, type ImageSession, startSession } from "../../../../reference/gp-ofl/credentials.ts";
import type { Sds } from "../../../../reference/gp-ofl/descriptors.ts";
import { Ext } from "../../../../reference/gp-ofl/extensions.ts";
import { type Party, shortKeyId, testPki, uuidOf } from "../../../../reference/gp-ofl/pki.ts";
import { requirements } from "../../../../reference/gp-ofl/requirements.ts";
import { admit, type Admitted } from "../../../../reference/gp-ofl/tre/admission.ts";
import { Chip, Refusal, testChip } from "../../../../reference/gp-ofl/tre/state.ts";
import { OFL_VERSION, TrshCredentials } from "../../../../reference/gp-ofl/messages.ts";
import { judgeAnswer, judgeResponseHead, readMessage } from "../../../../reference/tca-ids-ofl-agent/judge.ts";
import {
  type BoundImage,
  imagesIn,
  type Int4Message,
  statusOf,
} from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { type Format, request } from "../../../../reference/tca-ids-ofl-agent/wire.ts";
import type { Session } from "../../../engine/mod.ts";
import { identifierOf, urnOf } from "../../gp-ofl/common.ts";
import type { ServerShape } from "./shape.ts";

export const VERSIONS = { aVersionOFL: OFL_VERSION };

export interface Reply {
  http?: number;
  message?: Int4Message;
  status?: number;
}

export interface Variation {
  chip?: Party;
  code?: Uint8Array;
  authority?: EcKey;
  format?: Format;
  /** It alters them in place. */
  after?(credentials: TrshCredentials): unknown;
}

export interface Delivery extends Reply {
  session: ImageSession;
  /** Whether the server gave an image, or a reference to one. */
  bound: boolean;
  deferred: boolean;
  image?: BoundImage;
}

export class ServerDriver {
  constructor(private readonly session: Session<ServerShape>, readonly facts: ServerShape["facts"]) {}

  get partNumber(): Uint8Array {
    return uuidOf(urnOf(this.session.settings.partNumber));
  }

  async ask(
    asked: Int4Message,
    format: Format = this.session.settings.format,
    partNumber = this.partNumber,
  ): Promise<Reply> {
    const { wire, settings, rules } = this.session;
    const { bytes, http } = request(asked, format, partNumber, settings);
    const reply = await wire.request(bytes, { ...http, headers: { ...http.headers, "user-agent": "sa-ofla" } });
    judgeResponseHead(reply, format, rules);
    const message = reply.http?.status === 200 && reply.bytes.length > 0 ? readMessage(reply.bytes, rules) : undefined;
    if (message) judgeAnswer(asked, message, rules);
    return { http: reply.http?.status, message, status: statusOf(message) };
  }

  /** Starts an image session, and asks for its image. A reference is followed. */
  async fetch(variation: Variation = {}): Promise<Delivery> {
    const { settings, entropy } = this.session;
    const { chip = this.facts.chip, authority, format } = variation;
    const session = startSession(
      randomUuid(entropy),
      generateKey(this.facts.key.curve, entropy),
      this.facts.key,
      settings,
    );
    const credentials = chipCredentials(
      chip,
      session,
      [
        Ext.code.make(variation.code ?? await this.#code(), settings),
        Ext.authority.make(authority ? shortKeyId(authority) : new Uint8Array(16), settings),
        Ext.isPseudonym.make(false, settings),
      ],
      settings,
    );
    variation.after?.(credentials);
    const reply = await this.ask({
      getImageRequest: { ...VERSIONS, aTreCredentialsParameter: TrshCredentials.encode(credentials) },
    }, format);
    const { aBoundImage, aImageSessionID } = reply.message?.getImageResponse?.aResult ?? {};
    const image = aImageSessionID ? (await this.byReference(aImageSessionID, format)).at(0) : aBoundImage;
    return { ...reply, session, bound: !!(aBoundImage ?? aImageSessionID), deferred: !!aImageSessionID, image };
  }

  /** As `fetch`, where an image has to come. */
  async deliver(variation?: Variation): Promise<Delivery & { image: BoundImage }> {
    const { image, ...rest } = await this.fetch(variation);
    const why =
      `The server gives no image for valid credentials (HTTP ${rest.http}, status ${rest.status}); check issuerKey and code.`;
    return { ...rest, image: image ?? this.session.inconclusive(why) };
  }

  async byReference(aImageSessionIDList: Uint8Array, format?: Format): Promise<BoundImage[]> {
    return imagesIn(
      (await this.ask({ getImageFromRefRequest: { ...VERSIONS, aImageSessionIDList } }, format)).message ?? {},
    );
  }

  /** Opens an image as the chip does. `faults` says why the chip would refuse it, and `first` is the first segment's descriptor. */
  open({ image, session }: Delivery & { image: BoundImage }): { admitted?: Admitted; first?: Sds; faults: string[] } {
    const { chip: identity, serverIssuers } = this.facts;
    const rules = new Rules(requirements);
    const chip = new Chip(
      testChip(testPki(), { identity, serverIssuers, partNumber: this.partNumber, readings: this.session.settings }),
      rules,
    );
    chip.sessions.push(session);
    let admitted: Admitted | undefined;
    let first: Sds | undefined;
    try {
      admitted = admit(chip, image.aDoOperateParameter, () => {});
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
    for (const [index, bytes] of (admitted && image.aChangeSegmentParameters || []).entries()) {
      const sds = admitted!.opener.segmentDescriptor(bytes);
      first ??= sds;
      if (sds) admitted!.opener.segment(sds, image.aLoadSegmentParameters?.[index] ?? new Uint8Array(0));
    }
    const faults = rules.findings.map(({ requirement }) => requirement);
    return { admitted, first, faults: admitted || faults.length > 0 ? faults : ["its binder is malformed"] };
  }

  async #code(): Promise<Uint8Array> {
    const { hasHook, hook, settings, inconclusive } = this.session;
    if (!hasHook("offer")) return identifierOf(settings.code);
    return parseUuid(fromUtf8(await hook("offer"))?.trim() ?? "") ??
      inconclusive("The hook offer has to print 32 hexadecimal digits.");
  }
}
