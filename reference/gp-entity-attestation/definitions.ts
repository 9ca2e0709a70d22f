/** GlobalPlatform's own claims (6.5 to 6.8), as a table from which come their rules, schemas and samples. */
import { fromHex, hex } from "../common/bytes.ts";
import { encodeCbor, itemOf } from "../common/cbor/encode.ts";
import type { Item } from "../common/cbor/item.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Schema } from "../common/schema/schema.ts";
import { URI } from "../eat/claims.ts";
import { Prompt } from "./prompts.ts";

export const SPEC = "gp-entity-attestation";

interface Type {
  /** Completes "The claim is …". */
  says: string;
  /** `subclaims` is the map of those, with the keys in force. */
  schema(subclaims: Schema<unknown>): Schema<unknown>;
  sample: unknown;
  subclaims?: Definition[];
}

export interface Definition extends Type {
  section: string;
  name: string;
  /** The id of its rule. */
  id: string;
}

const s = schemas<string>();

function type<T>(says: string, schema: Schema<T>, sample: T): Type {
  return { says, schema: () => schema as Schema<unknown>, sample };
}

function claim(section: string, name: string, of: Type): Definition {
  return { section, name, id: `${SPEC}/${section}/${name.replace(/^gp_/, "").replaceAll("_", "-")}`, ...of };
}

function oneOf(codes: Record<string, number>, sample: string): Type {
  return type(`one of ${Object.values(codes).join(", ")}`, s.enumeration(codes), sample);
}

function samplesOf(definitions: Definition[]): Record<string, unknown> {
  return Object.fromEntries(definitions.map(({ name, sample }) => [name, sample]));
}

/** A map from an identifier to a map of subclaims. */
function keyed<K>(by: string, key: Schema<K>, sample: K, subclaims: Definition[]): Type {
  return {
    says: `a map from ${by} to a map of its subclaims`,
    schema: (inner) => s.dictionary(key, inner) as Schema<unknown>,
    sample: new Map([[sample, samplesOf(subclaims)]]),
    subclaims,
  };
}

const UUID = fromHex("0f1e2d3c4b5a49788796a5b4c3d2e1f0");
const text = type("text", s.text(), SIMULATOR_NAME);
const bytes = type("a byte string", s.bytes(), fromHex("0102"));
const three = type("a byte string of 3 bytes", s.bytes().size(3), fromHex("020301"));
const uint = type("an unsigned integer", s.uint64(), 1);
const uuidBytes = s.bytes().size(16);
const uuid = type("the 16 bytes of a UUID", uuidBytes, UUID);
const prompts = type("an array of claim prompts", s.list(Prompt), [263]);
const versions = type(
  "a map from names to unsigned integers",
  s.dictionary(s.text(), s.uint64()),
  new Map([["sockets", 1]]),
);
const closed = { closed: true };

/** 6.1.1: decimal digits and at most one point, F. Leading zeros may be digits of an identifier. */
const bcd = s.bytes().where(
  `${SPEC}/6.1.1/bcd`,
  (value) => /^\d*f?\d*$/.test(hex(value)) && value.length > 0,
  "The bytes are not decimal digits with at most one point.",
  () => fromHex("1ff2"),
);

/** A card that pads an odd count of digits with F, and not with a leading zero, would otherwise have a point. */
const issuerNumber = bcd.where(
  `${SPEC}/6.6.1/se-isd-issuer-id-number`,
  (value) => !/^\d*f\d*$/.test(hex(value)),
  "An issuer number has no decimal point, F.",
  () => fromHex("123f"),
);

const login = s.map(
  { loginMethod: s.required("loginMethod", s.uint64()), uuid: s.required("uuid", uuidBytes) },
  closed,
);
const property = s.choice(s.bool(), s.uint64(), s.text(), s.bytes(), login);
const authority = s.map({ name: s.required("name", s.text()), urlInfo: s.optional("urlInfo", s.text()) }, closed);
const privilege = s.map({
  privilegeID: s.required("privilegeID", s.uint64()),
  privilegeParams: s.optional("privilegeParams", s.bytes()),
}, closed);
const privileges = s.map({
  listOfPrivileges: s.required("listOfPrivileges", s.list(privilege)),
  isRootSD: s.optional("isRootSD", s.literal(true)),
}, closed);
const protocol = s.required("protocol", uuidBytes);
/** The prose has a map for each protocol, and the CDDL one protocol in two maps. */
const protocols = s.choice(
  s.list(s.map({ protocol, protocolInfo: s.optional("protocolInfo", s.bytes()) }, closed)),
  s.array({
    id: s.map({ protocol }, closed),
    info: s.map({ protocolInfo: s.required("protocolInfo", s.bytes()) }, closed),
  }),
);

/** The prose of 6.8.1 has an array of pairs, which may each be an array or follow one another. */
function inPairs(subclaims: Schema<unknown>): Schema<Item[]> {
  const isSound = (items: Item[]): boolean => {
    const flat = items.flatMap((item) => item.type === "array" && item.value.length === 2 ? item.value : [item]);
    const pairs = new Map(flat.flatMap((key, i) => i % 2 === 0 && flat[i + 1] ? [[key, flat[i + 1]] as const] : []));
    return 2 * pairs.size === flat.length && subclaims.parse(encodeCbor(pairs)) !== undefined;
  };
  return s.list(s.item()).where(`${SPEC}/6.8.1/cert-dloa`, isSound, "The array is not its subclaims, in pairs.");
}

export const RATINGS = { unknown: 0, basic: 5, substantial: 10, high: 15 } as const;

const COMMON = [
  claim("6.5.1", "gp_security_rating", oneOf(RATINGS, "substantial")),
  claim("6.5.2", "gp_mud_file_url", { ...text, sample: "https://mud.example/device.json" }),
  claim("6.5.3", "gp_legacy_material", bytes),
  claim("6.5.4", "gp_justification", type("a byte string", s.bytes().secret(), fromHex("0102"))),
  claim("6.5.5", "gp_context", bytes),
  claim("6.5.6", "gp_important", prompts),
  claim("6.5.7", "gp_unnecessary", prompts),
];

const SECURE_ELEMENT = [
  claim("6.6.1", "gp_se_isd_issuer_id_number", type("a byte string of decimal digits", issuerNumber, fromHex("0123"))),
  claim("6.6.2", "gp_se_isd_card_image_number", bytes),
  claim("6.6.3", "gp_se_isd_crd_runtime_type", uint),
  claim("6.6.4", "gp_se_isd_crd_runtime_version", three),
  claim("6.6.5", "gp_se_isd_crd_gp_configuration_id", uint),
  claim("6.6.6", "gp_se_isd_crd_gp_configuration_version", three),
  claim(
    "6.6.7",
    "gp_se_isd_cci_secure_channel_protocols",
    keyed("a protocol's number", s.uint(), 3, [
      claim("6.6.7.1", "gp_se_isd_cci_scp_options", bytes),
      claim("6.6.7.2", "gp_se_isd_cci_scp_scp03_keys", bytes),
      claim("6.6.7.3", "gp_se_isd_cci_scp_scp81_tls_suites", bytes),
      claim("6.6.7.4", "gp_se_isd_cci_scp_scp81_max_length", uint),
    ]),
  ),
  claim("6.6.8", "gp_se_isd_cci_ssd_privileges", three),
  claim("6.6.9", "gp_se_isd_cci_application_privileges", three),
  claim("6.6.10", "gp_se_isd_cci_lfdb_hash_algorithms", bytes),
  claim("6.6.11", "gp_se_isd_cci_lfdb_encryption_cypher_suites", bytes),
  claim("6.6.12", "gp_se_isd_cci_token_cypher_suites", bytes),
  claim("6.6.13", "gp_se_isd_cci_receipt_cypher_suites", bytes),
  claim("6.6.14", "gp_se_isd_cci_dap_cypher_suites", bytes),
  claim("6.6.15", "gp_se_isd_cci_key_parameters", bytes),
  claim("6.6.16", "gp_se_secure_element_type", oneOf({ se: 0, ese: 5, ise: 10 }, "ese")),
  claim("6.6.17", "gp_se_operating_system_vendor", text),
  claim("6.6.18", "gp_se_operating_system_version", text),
  claim("6.6.19", "gp_se_chip_manufacturer", text),
  claim("6.6.20", "gp_se_chip_serial_number", bytes),
  claim("6.6.21", "gp_se_chip_version", text),
  claim(
    "6.6.22",
    "gp_se_card_lifecycle_state",
    oneOf({ op_ready: 0, initialized: 5, secured: 10, card_locked: 15, terminated: 20 }, "secured"),
  ),
  claim("6.6.23", "gp_se_ccm_restriction_parameters", bytes),
  claim(
    "6.6.24",
    "gp_se_supplementary_security_domains",
    keyed("a domain's id, in bytes,", s.bytes(), fromHex("a000000151"), [
      claim(
        "6.6.24.1",
        "gp_se_ssd_recognition_data",
        type("of a type yet to be settled", s.item(), itemOf(fromHex("73"))),
      ),
      claim("6.6.24.2", "gp_se_ssd_key_derivation_data", bytes),
      claim("6.6.24.3", "gp_se_ssd_key_information_data", bytes),
      claim("6.6.24.4", "gp_se_ssd_default_kvn", uint),
      claim("6.6.24.5", "gp_se_ssd_default_kvn_sequence", bytes),
    ]),
  ),
  claim("6.6.25", "gp_se_casd_certificate_store", bytes),
];

const TEE = [
  claim("6.7.1", "gp_tee_internal_core_api_version", uint),
  claim("6.7.2", "gp_tee_description", text),
  claim("6.7.3", "gp_tee_platform_label", text),
  claim("6.7.4", "gp_tee_root_security_domains", type("an array of UUIDs", s.list(uuidBytes), [UUID])),
  claim("6.7.5", "gp_tee_lifecycle_state", oneOf({ tee_locked: 0, tee_secured: 1 }, "tee_secured")),
  claim("6.7.6", "gp_tee_device_id", uuid),
  claim("6.7.7", "gp_tee_device_name", text),
  claim("6.7.8", "gp_tee_device_manufacturer", text),
  claim("6.7.9", "gp_tee_device_firmware_version", text),
  claim("6.7.10", "gp_tee_device_type", text),
  claim("6.7.11", "gp_tee_trusted_os_name", text),
  claim("6.7.12", "gp_tee_trusted_os_manufacturer", text),
  claim("6.7.13", "gp_tee_trusted_os_version", text),
  claim(
    "6.7.14",
    "gp_tee_trusted_os_architectures",
    keyed("an architecture's name", s.text(), "arm", [
      claim("6.7.14.1", "gp_tee_trusted_os_isa_processor_type", text),
      claim("6.7.14.2", "gp_tee_trusted_os_isa_instruction_set", text),
      claim("6.7.14.3", "gp_tee_trusted_os_isa_address_size", { ...uint, sample: 32 }),
      claim("6.7.14.4", "gp_tee_trusted_os_isa_abi_information", text),
      claim("6.7.14.5", "gp_tee_trusted_os_isa_endianness", oneOf({ little: 0, big: 1, middle: 2 }, "little")),
    ]),
  ),
  claim("6.7.15", "gp_tee_trusted_os_options", versions),
  claim("6.7.16", "gp_tee_optional_apis", versions),
  claim(
    "6.7.17",
    "gp_tee_implementation_properties",
    type(
      "a map from names to a boolean, an unsigned integer, a string, or a loginMethod with a uuid",
      s.dictionary(s.text(), property),
      new Map([["identity", { loginMethod: 0, uuid: UUID }]]),
    ),
  ),
  claim(
    "6.7.18",
    "gp_tee_trusted_applications",
    keyed("an application's id, in bytes,", s.bytes(), UUID, [
      claim("6.7.18.1", "gp_tee_ta_parent", uuid),
      claim("6.7.18.2", "gp_tee_ta_lifecycle_state", oneOf({ inactive: 0, executable: 1, locked: 2 }, "executable")),
      claim("6.7.18.3", "gp_tee_ta_version", text),
    ]),
  ),
  claim(
    "6.7.19",
    "gp_tee_security_domains",
    keyed("a domain's id, in bytes,", s.bytes(), UUID, [
      claim("6.7.19.1", "gp_tee_sd_parent", uuid),
      claim("6.7.19.2", "gp_tee_sd_lifecycle_state", oneOf({ blocked: 0, active: 1, restricted: 2 }, "active")),
      claim(
        "6.7.19.3",
        "gp_tee_sd_authority",
        type("a map of a name and, optionally, a urlInfo, both text", authority, { name: "Assay" }),
      ),
      claim(
        "6.7.19.4",
        "gp_tee_sd_privileges",
        type(
          "a map of a listOfPrivileges, each a privilegeID with optional privilegeParams, and of an isRootSD that is never false",
          privileges,
          { listOfPrivileges: [{ privilegeID: 64 }], isRootSD: true },
        ),
      ),
      claim(
        "6.7.19.5",
        "gp_tee_sd_protocols",
        type("an array of maps, each a protocol's UUID with an optional protocolInfo", protocols, [{
          protocol: UUID,
        }]),
      ),
    ]),
  ),
];

const DLOA = [
  claim("6.8.1.1", "gp_cert_dloa_platform_label", text),
  claim(
    "6.8.1.2",
    "gp_cert_dloa_registrar",
    type("a URL, as text under tag 32", s.tag(32, s.text().matches(URI, "a URL")), "https://registrar.example"),
  ),
];

export const DEFINITIONS: readonly Definition[] = [
  ...COMMON,
  ...SECURE_ELEMENT,
  ...TEE,
  claim("6.8.1", "gp_cert_dloa", {
    says: "a map of its subclaims, or an array of them in pairs",
    schema: (inner) => s.choice(inner, inPairs(inner)),
    sample: samplesOf(DLOA),
    subclaims: DLOA,
  }),
];

/** With the subclaims, each after its parent. */
export const ALL_DEFINITIONS: readonly Definition[] = DEFINITIONS.flatMap((one) => [one, ...one.subclaims ?? []]);

/** A value for every claim. */
export const SAMPLES: Readonly<Record<string, unknown>> = samplesOf([...DEFINITIONS]);

export const REQUEST_CLAIMS: readonly string[] = ["gp_justification", "gp_context", "gp_important", "gp_unnecessary"];
