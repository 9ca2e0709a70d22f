import { type Catalogue, catalogue, type IdOf, must, should } from "../catalogue.ts";

const ISSUER = ["issuer"];

const rules = {
  "4.1/structure": must(ISSUER, "A certificate, request or revocation list has the ASN.1 structure defined for it."),
  "4.1/der": should(ISSUER, "It is in DER, with none of the freedoms of BER."),
  "4.1.1.2/same-algorithm": must(ISSUER, "The signature algorithm is the same inside and outside the signed part."),
  "4.1.2.1/version": must(ISSUER, "A certificate with extensions is of version 3."),
  "4.1.2.2/serial": should(ISSUER, "The serial number is positive and takes at most 20 bytes."),
  "4.2/unique-extensions": must(ISSUER, "No extension stands twice in a certificate."),
  "4.2/critical": must(ISSUER, "A certificate on a path has no critical extension that its reader cannot process."),
  "6.1/anchor": must(ISSUER, "A path leads from the certificate to a trusted one."),
  "6.1.3/signature": must(ISSUER, "Each certificate is signed with the key of the one above it."),
  "6.1.3/issuer-name": must(ISSUER, "Each certificate's issuer is the subject of the one above it."),
  "6.1.3/validity": must(ISSUER, "Each certificate is valid at the time of use."),
  "6.1.3/not-revoked": must(ISSUER, "No certificate on the path has been revoked."),
  "6.1.4/ca": must(ISSUER, "A certificate that issues another is marked as a CA's."),
  "6.1.4/path-length": must(ISSUER, "No CA has more CAs below it than its path length allows."),
  "6.1.4/key-usage": must(ISSUER, "Where a certificate limits its key's usage, the key is used within those limits."),
  "6.3.3/crl": must(ISSUER, "A revocation list is current, and signed by the issuer whose certificates it covers."),
};

/** The rules of RFC 5280 on which every family's certificates depend. Profiles add their own. */
export const x509Requirements: Catalogue<`x509/${keyof typeof rules}`> = catalogue("x509", rules);

export type X509Id = IdOf<typeof x509Requirements>;

/** What this folder needs of a `Rules`, whose catalogue may hold other ids too. */
export type X509Rules = Pick<import("../rules.ts").Rules<X509Id>, "broken">;
