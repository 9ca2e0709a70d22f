import { Rules } from "../common/rules.ts";
import { conclude, type Verifier } from "../common/verifier.ts";
import { fieldOf, jsonOf } from "../weave-tlv/print.ts";
import { readOptionsOf } from "../weave-tlv/verify.ts";
import { writeTlv } from "../weave-tlv/write.ts";
import { bothCatalogues, cborToTlv, readTranslation } from "./from_cbor.ts";
import { cborTagsOf } from "./tags.ts";

const EDITION = "revision-0.3";

export const weaveCborVerifier: Verifier = {
  kind: "weave-cbor",
  catalogue: bothCatalogues,
  editions: [EDITION],
  verify({ bytes }, options) {
    const rules = new Rules(bothCatalogues);
    const { element, unchecked } = readTranslation(bytes, rules, cborTagsOf(options), readOptionsOf(options));
    const decoded = element ? jsonOf(element) : null;
    return conclude(rules, { kind: "weave-cbor", edition: EDITION, unchecked, decoded });
  },
  inspect({ bytes }, options) {
    const rules = new Rules(bothCatalogues);
    const { element } = readTranslation(bytes, rules, cborTagsOf(options));
    const errors = rules.findings.filter(({ level }) => level === "must");
    return [
      ...element ? [fieldOf(element)] : [],
      ...errors.map(({ message, offset }) => ({ name: "error", value: message, offset })),
    ];
  },
  convert: ({ bytes }, _, options) => writeTlv(cborToTlv(bytes, cborTagsOf(options), readOptionsOf(options))),
};
