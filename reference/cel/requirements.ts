import { type Catalogue, catalogue, type IdOf, may, must, should } from "../common/catalogue.ts";

const LOG = ["log"];

/** The specification, and then the producers' dialects, each of which allows more. */
export const EDITIONS = ["r0.41", "tpm2-tss", "systemd", "google"] as const;
export type Edition = typeof EDITIONS[number];

const rules = {
  "1.2/information": must(LOG, "Whatever the encoding, a log carries the records of the one information model."),
  "3.2.4/record-data": must(LOG, "A record holds the data that the information model lists, in any encoding."),
  "3.2.6/order": must(LOG, "The records of an index stand in the order in which they were measured."),
  "4.1/list": must(LOG, "A log is a list of records."),
  "4.2/fields": must(LOG, "A record has a number, either a PCR or an NV index, digests and content, and no more."),
  "4.2.1.1/replay": must(LOG, "Replaying the digests gives the register's value, in every bank."),
  "4.2.1.1/quote": must(LOG, "The quote is a TPM's, signed by the given key, and made for the given nonce."),
  "4.2.1.1/attested": should(LOG, "The quote or the PCR values cover every measured record."),
  "4.2.1.2/native": must(LOG, "A native log is whole and well-formed, so that converting it loses nothing."),
  "4.2.2/recnum": must(LOG, "Each index counts its records from 0 in steps of one, unmeasured ones included."),
  "4.2.3/index": must(LOG, "The index is the number of one PCR or one NV index."),
  "4.2.4/digests": must(LOG, "A measured record has at least one digest, and at most one for each bank."),
  "4.2.5/content": must(LOG, "Where the content type says what is hashed, every bank's digest is that hash."),
  "4.2.5/one-method": must(LOG, "The digests of all banks are made from the same input."),
  "4.3/content-type": must(LOG, "The content type is cel, pcclient_std, ima_template or ima_tlv."),
  "4.3/field-numbers": must(LOG, "The fields of a record have the numbers, and in TLV the order, of Table 1."),
  "4.4/management": must(LOG, "Management content is a version, the firmware's end, a timestamp or a transition."),
  "4.4.1.1/version": must(LOG, "A version is a major and a minor number of 16 bits, and is not measured."),
  "4.4.1.3/timestamp": must(LOG, "A timestamp is an unsigned number of 64 bits."),
  "4.4.1.4/state": must(LOG, "A transition is to suspend, to hibernate or to kexec."),
  "4.5/pcclient": must(LOG, "PC Client content is an event type, as a 32-bit number or a name, and event data."),
  "5/encoding": must(LOG, "A log in CBOR or JSON is one well-formed item with no repeated key."),
  "5/maps": must(LOG, "CBOR and JSON give each structure as a map."),
  "5/types": must(LOG, "A number is unsigned, and a byte buffer is a byte string, or in JSON hexadecimal text."),
  "5.1/lengths": must(LOG, "Every TLV is complete, and nested ones fill their parent exactly."),
  "5.1.1/width": must(LOG, "A record number or an index takes from one to eight bytes."),
  "5.1.3/digest-size": must(LOG, "A digest has the length of its algorithm."),
  "5.1.3/algorithm": must(LOG, "A digest's algorithm is a hash of the TCG registry."),
  "5.1.5/ima-tlv": must(LOG, "IMA_TLV content is one or more nested TLVs."),
  "5.1.6/template": must(LOG, "IMA template content is the template's name as text, and its data."),
  "5.1.6/template-digest": must(LOG, "The digest of an IMA template record is the hash of its template data."),
  "5.1.7/unverified": may(LOG, "Event types, template names and some event data are hints that no digest covers."),
  "5.2.1/digest-list": should(LOG, "Even an unmeasured record has a digest."),
};

export const requirements: Catalogue<`cel/${keyof typeof rules}`> = catalogue("cel", rules);

export type Id = IdOf<typeof requirements>;
