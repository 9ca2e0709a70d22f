/** Chapters 1 to 3.5: the base profile, encodings, types and the voucher. */
import { may, must, should } from "../../common/catalogue.ts";
import { ALL, DEVICE, MANUFACTURER, OWNER, RENDEZVOUS, TO0, VOUCHER } from "./roles.ts";

const VERIFIERS = ["rendezvous", "owner"];
/** DI has no maps, nonces or attestations. */
const ONBOARDING = ["device", "rendezvous", "owner"];
const CHAIN = ["voucher", "device", "rendezvous"];
const INSIDE = { untestable: "Concerns storage inside the device, which no message shows." };

export const typeRules = {
  "1.1/version": must(ALL, "Every message of a run carries the same, supported protocol version: 101."),
  // The rule is in 1.4. A damaged line of the contents gives chapters 1 and 2 this number; see docs/fdo.md.
  "3.0.4/co-processor": must(DEVICE, "Secrets that FDO puts in a co-processor stay protected on their way out of it.", {
    untestable: "Concerns a path inside the device, which no message shows.",
  }),
  "1.5.1/device-http": must(DEVICE, "A device runs TO1 and TO2 over at least one of HTTP and HTTPS."),
  "1.5.1/http-and-https": must(VERIFIERS, "Rendezvous servers and owners serve both HTTP and HTTPS."),
  "1.5.2/ecdsa": must(VERIFIERS, "Devices that attest with P-256 or P-384 are verified."),
  "1.5.2/epid": must(
    VERIFIERS,
    "Devices that attest with EPID 1.0 or 1.1 are verified. Assay has no EPID of its own: the vendor's hook signs.",
  ),
  "1.5.2/device-attestation": must(DEVICE, "A device attests with ECDSA on P-256 or P-384, or with EPID."),
  "1.5.3/vouchers": must(
    VERIFIERS,
    "Vouchers with RSA PKCS#1 keys as X.509, and ECDSA keys as X.509 or X5CHAIN, work.",
  ),
  "1.5.4/session-crypto": must(OWNER, "An owner runs all six key exchanges, each with AES-GCM and with AES-CCM."),
  "2.5.4/onboards": must(["device", "owner"], "With a sound peer, TO2 runs to its end."),
  "2.6/routes": must(DEVICE, "The device has a route to the rendezvous server and to the owner.", {
    untestable: "Concerns the network at the site of installation, not the product.",
  }),

  "3.1/well-formed": must(ALL, "A message body, and each item wrapped in it, is exactly one valid CBOR item."),
  "3.1/definite": must(ALL, "No item has an indefinite length, and servers refuse one that does."),
  "3.1/shortest": must(ALL, "Lengths and tags have their shortest form, and servers refuse any other."),
  "3.1/sorted": must(ONBOARDING, "Map keys are in length-first order, and servers refuse any other."),
  "3.1/device-verifies": should(DEVICE, "A device refuses a message that is not deterministic CBOR."),
  "3.2/short-integers": should(
    ALL,
    "Unsigned integers have their shortest form. Disputed: 3.1 demands it, 3.2 does not.",
  ),
  "3.2/range": must(
    ONBOARDING,
    "A uint8, uint16 or uint32 holds a value in its range, and servers refuse one that does not.",
  ),
  "3.2/device-range": should(DEVICE, "A device refuses a number that is out of its type's range."),
  "3.2/stream-array": must(ALL, "A stream message begins with the single byte 85."),
  "3.2/stream-integers": must(ALL, "A stream message's length, type and version take at most three bytes each."),
  "3.2/stream-length": must(ALL, "A stream message's length field counts the whole message."),
  "3.3.1/format": must(
    ALL,
    "A stream message is the length, type, version, a map that may hold a token, and the body.",
  ),
  "3.3.2/hash": must(VOUCHER, "A Hash is SHA-256 or SHA-384, and an HMac is the HMAC of one of those."),
  "3.3.2/length": must(
    ["voucher", "device", "manufacturer", "rendezvous"],
    "A Hash or HMac has the length of its type.",
  ),
  "3.3.2/hash-size": should(VOUCHER, "Hashes and the HMAC have the size that the device's and owner's keys call for."),
  "3.3.3/sig-info": must(ONBOARDING, "SigInfo names a known signature type, and a reply repeats the device's type."),
  "3.3.4/public-key": must(
    ["voucher", "manufacturer", "rendezvous", "owner"],
    "A public key is valid, in the encoding that it states, and of the type that it states.",
  ),
  "3.3.4/pss-identifier": must(VOUCHER, "An RSAPSS key in X.509 form has the id-RSASSA-PSS identifier."),
  "3.3.4/device-chain": must(VERIFIERS, "A voucher whose device certificates do not form a chain is refused."),
  "3.3.4/key-chain": should(VOUCHER, "The certificates of an X5CHAIN key form a chain."),
  "3.3.4/verifies-key-chain": should(
    ["device", "rendezvous"],
    "Whoever receives a voucher checks the certificates of its X5CHAIN keys.",
    {
      untestable: "Whatever the receiver finds, it may accept the voucher or reject it, so no outcome shows the check.",
    },
  ),
  "3.3.4/other-keys": must(VERIFIERS, "The further keys that it claims, such as RSAPSS or COSE_Key ones, work."),
  "3.3.5/algorithm": must(
    ["voucher", "device", "owner"],
    "A signature uses the algorithm and hash that go with its key's type and size.",
  ),
  "3.3.6/ueid": must(ONBOARDING, "An attestation's UEID is the byte 01 and the device's GUID; any other is refused."),
  "3.3.6/other-claims": must(VERIFIERS, "An attestation may carry further EAT claims, and is still accepted."),
  "3.3.7/nonce": must(ONBOARDING, "A nonce has 16 bytes."),
  "3.3.7/fresh": must(ONBOARDING, "Each nonce is new and random."),
  "3.3.8/guid": must(["voucher", ...ALL], "A GUID has 16 bytes."),
  "3.3.9/ip": must(TO0, "An IP address has 4 or 16 bytes."),
  "3.3.13/format": must(
    ["voucher", "rendezvous"],
    "RendezvousInfo is one or more directives, each one or more variables with a value.",
  ),
  "3.3.14/address": must(OWNER, "Each of the owner's addresses has an IP address or a name."),
  "3.3.14/refuse-empty": should(RENDEZVOUS, "A blob whose address has neither is refused, since no device can use it."),
  "3.3.14/name-first": must(DEVICE, "Of an owner's address that has both, the name is tried before the IP address."),
  "3.3.14/listens": must(OWNER, "The owner accepts TO2 at the addresses that it registered."),
  "3.3.15/prefix": may(DEVICE, "An attestation may be signed with a prefix, which its unprotected header carries."),

  "3.4/pem-label": should(VOUCHER, "A voucher in PEM has the label OWNERSHIP VOUCHER."),
  "3.4/extend-before-sending": must(OWNER, "A holder extends a voucher to the recipient before passing it on."),
  "3.4.1/persists": must(DEVICE, "The credentials from initialisation are kept, and used when the device next starts."),
  "3.4.1/mutable": must(DEVICE, "The GUID, RendezvousInfo and key hash can be replaced in TO2."),
  "3.4.1/secret-confidential": must(DEVICE, "The HMAC secret is stored so that nobody else can read it.", INSIDE),
  "3.4.1/tamper-evident": must(DEVICE, "The stored credentials cannot be changed unnoticed."),
  "3.4.1/secret-linked": should(DEVICE, "Changing any stored credential makes the HMAC secret useless."),
  "3.4.1/secret-destroyed": must(MANUFACTURER, "A secret that was made outside the device is destroyed afterwards.", {
    untestable: "Concerns the factory's own records.",
  }),
  "3.4.2/format": must(VOUCHER, "A voucher is its version, wrapped header, HMAC, certificates and signed entries."),
  "3.4.2/version": must(["voucher", "manufacturer", "rendezvous"], "The voucher and its header both have version 101."),
  "3.4.2/chain-hash": must(
    ["voucher", "rendezvous"],
    "The header holds the hash of the joined certificates, or both are null.",
  ),
  "3.4.2/extra": must(VOUCHER, "OVEExtra is null, or a wrapped map from distinct integers to byte strings."),
  "3.4.2/extra-local": must(VOUCHER, "An OVEExtra type that FIDO has not assigned is below -65535."),
  "3.4.3/same-keys": must(VOUCHER, "Every key in a voucher has the type, size and encoding of the manufacturer's."),
  "3.4.3/same-hashes": must(VOUCHER, "Every entry uses the hash algorithms of the first."),
  "3.4.4/backwards": must(VERIFIERS, "A voucher that was extended back to an earlier holder's key is still valid."),
  "3.4.5/x509": must(VOUCHER, "The device's certificates are X.509."),
  "3.4.5/path": should(VOUCHER, "The device's certificates form a valid path."),
  "3.4.5/validity": should(VOUCHER, "The device's certificates are valid at the time of use."),
  "3.4.5/device-key": should(VOUCHER, "The device's key is of a type and size that FDO has a signature type for."),
  "3.4.5/key-usage": should(VOUCHER, "Key usage in the device's certificate, if present, allows signing."),
  "3.4.6/owner-verifies": should(OWNER, "An owner verifies a voucher's entries before it uses the voucher."),
  "3.4.6.1/signature": must(CHAIN, "Each entry is signed with the key that the entry or header before it names."),
  "3.4.6.1/previous-hash": must(CHAIN, "Each entry holds the hash of the one before, or of the header and its HMAC."),
  "3.4.6.1/header-hash": must(CHAIN, "Each entry holds the hash of the header's GUID and DeviceInfo."),
  "3.4.6.2/own-key": must(["voucher", "owner"], "An owner uses a voucher only if it holds the key of the last entry."),
  "3.4.6.3/trust": must(OWNER, "An owner decides whether it trusts the device's certificates.", {
    untestable: "Every outcome is allowed, onboarding an untrusted device included.",
  }),
  "3.4.6.4/manufacturer-key": must(
    DEVICE,
    "A device refuses a voucher whose first key is not the one it has the hash of.",
  ),
  "3.4.6.4/hmac": must(["device", "owner"], "The header comes with its HMAC, and the device refuses any other."),
  "3.4.6.4/rendezvous-verifies": must(RENDEZVOUS, "A voucher that fails its internal verification is not registered."),
  "3.5/unlinkable": should(DEVICE, "An attestation carries only the claims that FDO needs."),
  "3.5.2/empty-info": must(ONBOARDING, "With ECDSA, the Info of SigInfo is empty."),
  "B/key-before-di": must(DEVICE, "The key that a device presents in DI is the one with which it later attests."),
  "D/group-id": must(DEVICE, "With EPID, the device's SigInfo holds a group id of 4 bytes."),
  "D/group-certificates": must(
    VERIFIERS,
    "With EPID, the reply's SigInfo holds certificates and a revocation list, by length.",
  ),
  "D/revocation-list": must(
    VERIFIERS,
    "An EPID 1.1 revocation list is absent, or is the group's own, with its header, at least one entry and a signature.",
  ),
  "F/entry-limit": must(VOUCHER, "A voucher has at most 255 entries."),
};
