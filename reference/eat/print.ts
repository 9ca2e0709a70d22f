/** A token's tree, for `decoded` and `inspect`. */
import { fieldOf, jsonOf, objectOf, quote } from "../common/cbor/print.ts";
import { coseField, coseJson } from "../common/cose/print.ts";
import type { Schema } from "../common/schema/schema.ts";
import { unplaced } from "../common/schema/view.ts";
import type { Field, Json } from "../common/verifier.ts";
import type { Claims } from "./claims.ts";
import type { Token } from "./token.ts";

export function tokenJson(token: Token, schema: Schema<Claims>): Json {
  const { kind, item, message, header, payload, submodules, inner, protection } = token;
  const submods = [...submodules].map(([name, part]): [string, Json] => [name, tokenJson(part, schema)]);
  return {
    kind,
    ...message && coseJson(message),
    header,
    protection,
    value: item && (kind === "digest" || kind === "unknown") ? jsonOf(item) : undefined,
    claims: payload && { ...schema.json(payload) as object, ...submods.length > 0 && { submods: objectOf(submods) } },
    [kind === "bundle" ? "main" : kind === "digest" ? "detached" : "inner"]: inner && tokenJson(inner, schema),
  };
}

/** `file` is the artefact's bytes; what was decoded or decrypted out of them gets no offsets. */
export function tokenField(token: Token, name: string, schema: Schema<Claims>, file: Uint8Array): Field {
  const { kind, item, message, header, payload, inner } = token;
  const placed = (field: Field, source?: Uint8Array): Field => source === file ? field : unplaced(field);
  let content = inner && tokenField(inner, kind === "bundle" ? "main token" : "content", schema, file);
  if (payload) {
    content = placed(schema.fields(payload, "claims")[0], payload.source);
    const submods = content.children?.find((child) => child.name === "submods");
    if (submods) {
      submods.children = [...token.submodules].map(([key, part]) => tokenField(part, quote(key), schema, file));
    }
  }
  if (kind === "claims-set" && content) return { ...content, name };
  if (kind === "jwt") {
    const headers = Object.entries(header ?? {}).map(([key, value]) => ({
      name: quote(key),
      value: typeof value === "string" ? quote(value) : quote(JSON.stringify(value)),
    }));
    return { name, value: "JWT", children: [{ name: "header", children: headers }, ...content ? [content] : []] };
  }
  if (!item) return { name, value: "unreadable" };
  if (message) return placed({ ...coseField(message, content), name, value: `COSE_${message.type}` }, item.source);
  const plain = fieldOf(item, name);
  const children = kind === "bundle" ? content && [content] : content && [...plain.children ?? [], content];
  return placed(
    { ...plain, ...kind !== "unknown" && { value: kind }, children: children ?? plain.children },
    item.source,
  );
}
