/** Section 11. */
import { must, type Rule } from "../../common/catalogue.ts";

const [TRE, IDS, ISSUER, TOKEN] = [["tre"], ["ids"], ["certificate issuer"], ["token maker"]];
const BOTH = ["tre", "certificate issuer"];
const PRACTICE = { untestable: "It is a matter of the issuer's practice, which no certificate shows." };

/** The section of each profile. */
export const PROFILE_SECTIONS = {
  ci: "11.2.1",
  xci: "11.2.2.1",
  dd: "11.2.3.1",
  ids: "11.2.4",
  "ids1-ecka": "11.2.5",
  "ids1-ecdsa": "11.2.6",
  ids2: "11.2.7",
  ofl: "11.2.8",
  pn: "11.2.9.1",
  fac: "11.2.10",
  imo: "11.2.11.2",
  arp: "11.2.12.2",
} as const;
export type Role = keyof typeof PROFILE_SECTIONS;

const profiles = Object.fromEntries(
  Object.entries(PROFILE_SECTIONS).flatMap(([role, section]) => [
    [`${section}/subject`, must(ISSUER, `The ${role} certificate is of version 3, and its subject has an O and a CN.`)],
    [
      `${section}/extensions`,
      must(ISSUER, `The ${role} certificate has key identifiers, and its role's key usage and policy, both critical.`),
    ],
  ]),
) as Record<`${typeof PROFILE_SECTIONS[Role]}/${"subject" | "extensions"}`, Rule>;

export const certificateRules = {
  "11.1.1/certificate": must(ISSUER, "Each certificate is X.509, in DER."),
  "11.1.1/issuers": must(
    BOTH,
    "Each certificate comes from the role above its own: a server's from an XCI or IDS CA, a chip's from a FAC or PN CA.",
  ),
  "11.1.2.1/anchor": must(BOTH, "A path leads to a trusted issuer."),
  "11.1.2.1/signature": must(BOTH, "Each certificate is signed with the key of the one above it."),
  "11.1.2.1/same-curve": must(BOTH, "All keys on a path are on one curve."),
  "11.1.2.1/validity": must(BOTH, "Where there is a time stamp, each certificate is valid at that time."),
  "11.1.2.1/key-identifier": must(BOTH, "Each certificate's authority key identifier is that of the one above it."),
  "11.1.2.1/policy": must(BOTH, "The last certificate of a path has the policy of the role that it is used in."),
  "11.1.2.1/ca": must(
    BOTH,
    "A certificate that issues another is a CA's, may sign them, and keeps to its path length.",
  ),
  "11.1.2.1/critical": must(BOTH, "No certificate on a path has an unknown critical extension."),
  "11.1.2.2/xci": must(TRE, "A path through an XCI certificate is accepted, in any order."),
  "11.1.3.1/curve": must(ISSUER, "A key is on P-256, P-384, brainpoolP256r1, brainpoolP384r1 or FRP256v1."),
  "11.1.3.1/algorithm": must(
    ["certificate issuer", "token maker"],
    "A signature is ECDSA with SHA-256, no parameters.",
  ),
  "11.1.3.3/constraints": must(
    ISSUER,
    "The IDS, FAC and XCI certificates are CAs' with a path length of zero, critical in the last.",
  ),
  "11.1.3.4.1/responder": must(ISSUER, "An authority information access extension gives the URL of an OCSP responder."),
  "11.1.3.4.1/revocable": must(
    ISSUER,
    "CA certificates can be revoked one by one, and end entities' cannot.",
    {
      untestable: "No extension shows it: a CA's certificate need not name a responder, and an end entity's is not " +
        "forbidden to. The text defines no way to ask an issuer to revoke.",
    },
  ),
  "11.1.3.4.2/renewed": must(
    ISSUER,
    "An XCI certificate is renewed regularly, after a check for revocation.",
    PRACTICE,
  ),
  "11.1.3.4.3/status": must(TRE, "A path from a server's own issuer needs a good OCSP response for each CA on it."),
  "11.2.1/serial": must(ISSUER, "No issuer uses a serial number twice."),
  ...profiles,
  "11.2.2.2/constraints": must(ISSUER, "An XCI certificate has the critical extension that lists families and parts."),
  "11.2.8/never-expires": must(ISSUER, "A chip's certificate is valid until the end of 9999."),
  "11.2.8/unit": must(ISSUER, "A chip's certificate is in the organisational unit of its issuer."),
  "11.2.9.2/part-number": must(
    ["ids", "certificate issuer"],
    "A part number is its URN's UUID, whose NID is the subject's O.",
  ),
  "11.2.12.1/validity": must(TRE, "An ARP certificate is refused before and after its validity."),
  "11.2.12.2/filters": must(ISSUER, "Each filter of an ARP certificate holds one identifier, and is not critical."),
  "11.2.12.3.1/all": must(
    TRE,
    "An ARP certificate is accepted only if all of its filters match, and no critical extension is unknown.",
  ),
  "11.2.12.3.2/operation": must(BOTH, "An ARP certificate has the critical extension that grants operations."),
  "11.2.12.3.3/session": must(TRE, "An ARP certificate for another image session is refused."),
  "11.2.12.3.4/batch": must(TRE, "An ARP certificate for another batch is refused."),
  "11.2.12.3.5/group": must(TRE, "An ARP certificate for another firmware group is refused."),
  "11.2.12.3.6/part-number": must(TRE, "An ARP certificate for another part number is refused."),
  "11.3.1.1/signature": must(["tre", "token maker"], "A token is signed with the key at the end of its path."),
  "11.3.1.1/curve": must(
    ["tre", "token maker"],
    "A token's key is a point on the curve of IDS1, whatever curve signs it.",
  ),
  "11.3.1.1/key-usage": must(["tre", "token maker"], "A token has a critical key usage that allows key agreement."),
  "11.3.1.1/critical": must(["tre", "token maker"], "A token has no unknown critical extension."),
  "11.3.2.1/token": must(TOKEN, "The chip's token is of version 1, for OFL 2.0, and has the chip's content."),
  "11.3.2.2/repeats": must(TRE, "The chip's encrypted extensions repeat those that it was given."),
  "11.3.2.2/authority": must(TRE, "They add the authority's identifier, in a critical extension."),
  "11.3.2.2/is-pseudonym": must(TRE, "They add whether CODE_M is a pseudonym of the chip, in a critical extension."),
  "11.3.2.2/pseudonym": must(TRE, "Where it is, they add the pseudonym for the URN that was given."),
  "11.3.3.1.1/token": must(TOKEN, "The token of IDS2 is of version 1, for OFL 2.0, and has the content of IDS2."),
  "11.3.3.2.1/token": must(TOKEN, "The token of IDS1 is of version 1, for OFL 2.0, and has the content of IDS1."),
  "11.3.4/time": must(IDS, "A time stamp gives the present time."),
};
