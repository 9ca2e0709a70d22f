/** The consistency rules of Table 1 (7.2), as data. Names lack their prefix `supports-`. */

export interface Implication {
  when: string;
  is: boolean;
  /** Attributes that then have to be `are`. */
  then: readonly string[];
  are: boolean;
}

const POLICIES = "policy-identity-init policy-identity-loc policy-attest-init policy-attest-loc " +
  "policy-assert-init policy-assert-loc";

const TABLE = {
  "no-encryption": "!encrypted-sessions !derived-sessions session-sync open-session close-session sync-session " +
    "session-migration",
  "encryption": "encrypted-sessions open-session close-session",
  "migration": "session-migration export-session import-session",
  "some-context": "!default-context context-handles",
  "no-default-context": "!default-context !auto-init",
  "no-handles": "!context-handles !simulation",
  "attestation": "attestation sign",
  "no-attestation": "!attestation !certify-key sign certificates",
  "some-use-case": "!attestation sealing",
  "sealing": "sealing unseal",
  "no-sealing": "!sealing !seal unseal sealing-public unseal-policy asymmetric-unseal",
  "open-session": "open-session encrypted-sessions",
  "close-session": "close-session encrypted-sessions",
  "sync-session": "sync-session encrypted-sessions",
  "export-session": "export-session encrypted-sessions session-migration import-session",
  "import-session": "import-session encrypted-sessions session-migration export-session",
  "no-initialize": "!init-context default-context auto-init",
  "certify-key": "certify-key certificates attestation",
  "sign": "sign attestation",
  "no-sign": "!sign !attestation",
  "seal": "seal sealing",
  "unseal": "unseal sealing",
  "no-unseal": "!unseal !asymmetric-unseal sealing",
  "sealing-public": "sealing-public sealing",
  "no-sealing-public": "!sealing-public !asymmetric-unseal",
  "no-internal-inputs": "!internal-inputs !internal-dpe-info internal-dpe-dice",
  "no-certificates": "!certificates !certify-key certificate-policies eca-certificates external-key",
  "certificates": "certificates certify-key",
  "no-policies": `!certificate-policies !${POLICIES}`,
  "no-asymmetric-unseal": "!asymmetric-unseal !sealing-public",
  "asymmetric-unseal": "asymmetric-unseal sealing-public",
};

export type ImplicationName = keyof typeof TABLE;

/** In the table, the first word is the condition and the rest follow from it. A mark before either means false. */
export const IMPLICATIONS: ReadonlyMap<ImplicationName, Implication> = new Map(
  Object.entries(TABLE).map(([name, text]) => {
    const [when, ...then] = text.split(" ").map((word) => `supports-${word.replace("!", "")}`);
    return [name as ImplicationName, { when, is: !text.startsWith("!"), then, are: !text.includes(" !") }];
  }),
);

/** Attributes that mean nothing where the first is false, or both that `&` joins. */
export const IRRELEVANT: readonly (readonly string[])[] = [
  "supports-encrypted-sessions max-sessions session-protocol session-sync-policy",
  "supports-session-sync session-sync-policy",
  "supports-session-migration session-migration-protocol",
  "supports-context-handles max-context-handle-size",
  "supports-sign to-be-signed-format signature-format supports-symmetric-sign",
  "supports-internal-inputs internal-inputs",
  "supports-internal-dpe-info internal-dpe-info-type",
  "supports-internal-dpe-dice internal-dpe-dice-type",
  "supports-certificates max-certificate-size max-certificate-chain-size appends-more-certificates " +
  "leaf-certificate-format",
  "supports-certificate-policies certificate-policies",
  "supports-eca-certificates eca-certificate-format",
  "supports-attestation&supports-asymmetric-unseal asymmetric-derivation",
  "supports-certificates&supports-asymmetric-unseal public-key-format",
].map((line) => line.split(" "));
