/** 3.2.3, 3.3 and 3.4: the rules that a message and its HTTP head can be seen to keep. */
import type { Message } from "../../transports/link.ts";
import { equal, fromUtf8 } from "../common/bytes.ts";
import { type Judge, UNJUDGED } from "../common/placed_rules.ts";
import type { Detail } from "../common/rules.ts";
import { decode } from "../gp-ofl/asn1.ts";
import type { Binder } from "../gp-ofl/messages.ts";
import { fromJson, JsonError } from "./json.ts";
import { type BoundImage, imagesIn, Int4Message, nameOf } from "./messages.ts";
import { type Id, int4, type Key } from "./requirements.ts";
import { type Format, formatOf, MEDIA_TYPES } from "./wire.ts";

/** Undefined where it is malformed. */
export function readMessage(
  bytes: Uint8Array,
  rules: Judge<Id> = UNJUDGED,
  path: string = "",
): Int4Message | undefined {
  const check = (rule: Key, broken: boolean, detail?: Detail): void =>
    void rules.broken(int4(rule), broken, { path, ...detail });
  const { value, error } = formatOf(bytes) === "json"
    ? readJson(bytes)
    : decode(Int4Message, bytes, (message, offset) => check("3.3/der", true, { message, offset }));
  check("3.3/der", false);
  check("3.4.2/structure", !value, { message: error?.message, offset: error?.offset });
  for (const image of value ? imagesIn(value) : []) {
    const lists = [image.aChangeSegmentParameters, image.aLoadSegmentParameters];
    const named = value!.getMulticastImageResponse ? image.aGroupID : image.aImageSessionID;
    check("3.4.3/identifier", !named || (!!image.aGroupID && !!image.aImageSessionID));
    check("3.4.3/counts", lists.some((list) => (list?.length ?? 0) !== image.aNumberSegment));
  }
  return value;
}

function readJson(bytes: Uint8Array): { value?: Int4Message; error?: { message: string; offset?: number } } {
  try {
    return {
      value: fromJson(Int4Message, JSON.parse(fromUtf8(bytes)?.replace(/^\ufeff/, "") ?? ""), "") as Int4Message,
    };
  } catch (error) {
    if (error instanceof JsonError) return { error };
    return { error: { message: "It is neither a message in DER nor JSON.", offset: 0 } };
  }
}

const names = (header: string | undefined, format: Format): boolean =>
  header?.toLowerCase().split(",").some((type) => type.split(";")[0].trim() === MEDIA_TYPES[format]) ?? false;

export function judgeRequestHead({ bytes, http = {} }: Message, rules: Judge<Id>, path?: string): void {
  const { method, headers = {} } = http;
  const check = (rule: Key, broken: boolean, seen?: string): void =>
    void rules.broken(int4(rule), broken, { path, seen: seen ?? "nothing" });
  const types = [headers["content-type"], headers.accept];
  check("3.2.3.1/post", method !== "POST", method);
  if (http.path !== undefined) check("3.2.3.1/part-number", !/\?./.test(http.path), http.path);
  check("3.2.3.1/user-agent", !headers["user-agent"]?.includes("sa-ofla"), headers["user-agent"]);
  check(
    "3.2.3.1/protocol",
    !/^sa\/ofla\/v\d\d\.\d\d$/.test(headers["x-admin-protocol"] ?? ""),
    headers["x-admin-protocol"],
  );
  check("3.2.3.1/media-types", !types.every((type) => names(type, formatOf(bytes))), types.join(" and "));
}

export function judgeResponseHead(
  { bytes, http = {} }: Message,
  asked: Format | undefined,
  rules: Judge<Id>,
  path?: string,
): void {
  const { status = 200, headers = {} } = http;
  rules.broken(int4("3.2.3.3/success-codes"), status > 200 && status < 300 && status !== 204, {
    path,
    seen: String(status),
  });
  if (status !== 200 || bytes.length === 0) return;
  rules.broken(int4("3.2.3.2/content-type"), !names(headers["content-type"], formatOf(bytes)), {
    path,
    seen: headers["content-type"],
  });
  if (asked) rules.broken(int4("3.3/same-format"), formatOf(bytes) !== asked, { path });
}

export function judgeAnswer(asked: Int4Message, answer: Int4Message, rules: Judge<Id>, path?: string): void {
  // The text gives a notification no response.
  if (!nameOf(asked).endsWith("Request")) return;
  const [expected, seen] = [nameOf(asked).replace("Request", "Response"), nameOf(answer)];
  rules.broken(int4("3.4.1/response"), seen !== expected, { path, expected, seen });
}

/** What the binder shows in the clear, against what stands beside it. */
export function judgeAgreement(image: BoundImage, { aImageType }: Binder, rules: Judge<Id>, path: string): void {
  const { aUnicast, aMulticast } = aImageType;
  const pairs = [
    [image.aFirmwareID, aUnicast?.aFirmwareId],
    [image.aImageSessionID, aUnicast?.aIDS2Token.tbsToken.content.ids2?.aISID],
    [image.aGroupID, aMulticast?.aGroupId],
  ];
  rules.broken(int4("3.4.3/agrees"), pairs.some(([beside, inside]) => beside && inside && !equal(beside, inside)), {
    path,
  });
}
