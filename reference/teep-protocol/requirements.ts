import { type Catalogue, catalogue, combine, type IdOf, may, must, should } from "../common/catalogue.ts";
import { suitRequirements } from "../suit/requirements.ts";

export const EDITIONS = ["draft-06", "draft-23", "draft-26"] as const;
export type Edition = typeof EDITIONS[number];

const TAM = ["tam"];
const AGENT = ["agent"];
const BOTH = ["tam", "agent"];
const FIRST = { editions: ["draft-06"] };
const LATER = { editions: ["draft-23", "draft-26"] };

const rules = {
  "4.1.1/signed": must(BOTH, "Every message travels as the payload of a valid, tagged COSE_Sign1."),
  "4.1.1/signature": must(BOTH, "A message's signature verifies under its sender's key."),
  "4.1.1/random-token": must(TAM, "A TAM's first token is random."),
  "4.1.1/unique-tokens": must(TAM, "No two messages of a TAM have the same token."),
  "4.1.1/teep-tag": may(BOTH, "A tag of TEEP's own stands before the COSE one.", {
    untestable: "The tag was never given a number, and later drafts drop it.",
  }),
  "4.1.2/reject-cbor": must(BOTH, "A message that is not exactly one valid CBOR item is rejected."),
  "4.1.2/reject-unsigned": must(BOTH, "A message that is not a tagged COSE_Sign1 is rejected."),
  "4.1.2/reject-header": must(BOTH, "A message with a critical header that is not understood is rejected."),
  "4.1.2/reject-signature": must(BOTH, "A message whose signature does not verify under a trusted key is rejected."),
  "4.1.2/reject-fields": must(BOTH, "A message whose fields break their definition is rejected."),
  "4.2/query-request": must(TAM, "A QueryRequest has the options and the bitmap of its grammar, in their sizes."),
  "4.2/token": must(TAM, "A QueryRequest has a token exactly when it does not ask for attestation.", FIRST),
  "4.2/token-advised": should(TAM, "A QueryRequest has a token exactly when it does not ask for attestation.", LATER),
  "4.2/challenge": must(TAM, "A QueryRequest that does not ask for attestation has no challenge."),
  "4.2/ocsp-der": must(TAM, "ocsp-data is DER.", FIRST),
  // The draft's example has a placeholder there, so a recorded message is held only to this.
  "4.2/ocsp": should(TAM, "ocsp-data is one OCSPResponse that gives a status.", FIRST),
  "4.2/defaults": must(AGENT, "Absent lists stand for both cipher suites, version 0 and the nonce mechanism."),
  "4.2/nonce": must(AGENT, "The nonce of an EAT is the request's challenge."),
  "4.3/query-response": must(AGENT, "A QueryResponse has the options of its grammar, and only tc-list may be empty."),
  "4.3/token": must(AGENT, "A QueryResponse has the request's token, and none where the request had none."),
  "4.3/selection": must(AGENT, "The selected cipher suite and version are among those that the TAM offered."),
  "4.3/evidence": must(AGENT, "A request for attestation is answered with evidence."),
  "4.3/eat": must(AGENT, "Evidence that comes with no format is a valid EAT."),
  "4.3/tc-list": must(AGENT, "A request for the trusted components is answered with a list of the installed ones."),
  "4.3/tc-info": must(AGENT, "A listed component's sequence number or digest is that of its manifest."),
  "4.3/requested": must(AGENT, "A requested component is not installed, and an unneeded one is."),
  "4.3/have-binary": must(AGENT, "A requested component whose binary is to hand has a sequence number."),
  "4.3.1/claims": may(
    AGENT,
    "An EAT names the device, its vendor and class, and the TEE's hardware and firmware.",
    LATER,
  ),
  "4.3.1/draft-claims": may(AGENT, "An EAT says the same with claims from two other drafts.", {
    ...FIRST,
    untestable: "The draft gives these claims no numbers.",
  }),
  "4.4/update": must(TAM, "An Update has the options of its grammar, and a manifest list is not empty."),
  "4.4/unneeded": must(AGENT, "The manifests that an Update names as unneeded are uninstalled.", LATER),
  "4.5/success": must(AGENT, "A Success has the options of its grammar, with a text of 1 to 128 bytes."),
  "4.5/net-unicode": must(AGENT, "The text of a Success ends lines with CR LF, and has no C1 control or leading BOM."),
  "4.5/token": must(AGENT, "A Success has the Update's token, and none where the Update had none."),
  "4.5/report-nonce": must(AGENT, "The nonce of a SUIT report in a Success is the Update's token."),
  "4.6/error": must(AGENT, "An Error has the options of its grammar, a text of 1 to 128 bytes, and a code below 24."),
  "4.6/net-unicode": must(AGENT, "An Error's text ends lines with CR LF, and has no C1 control or leading BOM."),
  "4.6/token": must(AGENT, "An Error has the token of the message that it answers, and none where that had none."),
  "4.6/report-nonce": must(AGENT, "The nonce of a SUIT report in an Error is the Update's token."),
  "4.6/suites": must(AGENT, "A request with no supported cipher suite gets error 5, with the agent's suites."),
  "4.6/versions": must(AGENT, "A request with no supported version gets error 4, with the agent's versions."),
  "4.6/freshness": must(
    AGENT,
    "A request with no supported freshness mechanism gets error 3, with the agent's.",
    LATER,
  ),
  "4.6/known-code": should(AGENT, "An Error's code is one of the eight that are defined.", FIRST),
  "4.6/reason": should(AGENT, "Errors 1, 2 and 6 come with a text that names the cause."),
  "4.6/manifest-error": must(AGENT, "A manifest that cannot be processed gets ERR_MANIFEST_PROCESSING_FAILED."),
  "5/unknown-label": must(AGENT, "An option with an unknown label is ignored, or in draft 06 gets error 2."),
  "6.1/connect": must(TAM, "A TAM opens a session with a QueryRequest."),
  "6.1/expire-token": must(TAM, "Once a token has had a validly signed response, later ones with it are ignored."),
  "6.1/keep-token": must(TAM, "A response with a bad signature does not use up its token."),
  "6.1/match-token": should(TAM, "A response whose token the TAM never sent brings no Update."),
  "6.1/token-purpose": must(BOTH, "A token serves only to match a response to its request.", {
    untestable: "What a peer does with a token inside itself does not show.",
  }),
  "6.1/appraise": should(TAM, "Evidence goes to a verifier, and an agent whose evidence fails gets no Update."),
  "6.1/report-nonce": must(TAM, "A Success or Error whose SUIT report has another nonce than the token is dropped."),
  "6.1/outcome": must(TAM, "A TAM takes a Success or an Error, and goes on serving."),
  "6.2/answer-query": must(AGENT, "A valid QueryRequest gets a QueryResponse."),
  "6.2/install": must(AGENT, "An Update whose manifests all install gets a Success, once they are installed."),
  "6.2/update": must(AGENT, "A manifest with a higher sequence number replaces the installed component."),
  "6.2/delete": must(AGENT, "A manifest that unlinks a component deletes it."),
  "6.2/any-failure": must(AGENT, "An Update gets an Error if any one of its manifests fails."),
  "6.2/request-ta": must(AGENT, "A component that an application asks for is requested only while it is missing."),
  "6.2/policy-check": may(AGENT, "An agent chooses when to contact its TAMs, and what to do about a transport error.", {
    untestable: "Every choice is allowed.",
  }),
  "7/both-suites": must(TAM, "A TAM supports the Ed25519 and the P-256 cipher suite."),
  "7/one-suite": must(AGENT, "An agent supports at least one of the two cipher suites."),
  "7/selected-suite": should(BOTH, "Once an agent has selected a suite, both sides sign with its algorithm.", FIRST),
  "8/challenge": should(TAM, "A request for evidence whose freshness rests on a nonce has a new challenge."),
  "9/private-evidence": must(AGENT, "Evidence goes only to a TAM that is authenticated and authorised."),
  "9/encrypted-evidence": should(AGENT, "An EAT is encrypted."),
  "9/verified-components": must(TAM, "A TAM relays only well-formed manifests that an authorised signer has signed."),
  "9/ocsp": should(AGENT, "An agent refuses a TAM whose stapled OCSP response says that it is revoked.", FIRST),
  "9/anchor-update": should(AGENT, "The store of trust anchors can be updated."),
  "10.3/freshness-values": must(BOTH, "A freshness mechanism is a registered one: nonce 0, timestamp 1 or epoch 2."),
  "C/message": must(BOTH, "A payload is one CBOR array that starts with a message type of its sender's role."),
};

const httpRules = {
  "client/post": must(AGENT, "A broker uses POST, and opens a session with an empty body."),
  "client/media-type": must(AGENT, "A broker accepts application/teep+cbor, and labels its messages so."),
  "client/redirect": must(AGENT, "A broker does not follow a redirect."),
  "server/media-type": must(TAM, "A TAM labels its messages application/teep+cbor."),
  "server/no-content": should(TAM, "A TAM ends a session with status 204."),
  "server/wrong-type": should(TAM, "A body of another media type gets status 415."),
  "server/headers": should(TAM, "A response with a body has the three headers that keep a browser from using it."),
};

const teepRequirements: Catalogue<`teep-protocol/${keyof typeof rules}`> = catalogue("teep-protocol", rules);
/** The rules of TEEP's HTTP binding, a draft of its own. */
const httpRequirements: Catalogue<`teep-http/${keyof typeof httpRules}`> = catalogue("teep-http", httpRules);

export type TeepId = IdOf<typeof teepRequirements> | IdOf<typeof httpRequirements> | IdOf<typeof suitRequirements>;

export const requirements: Catalogue<TeepId> = combine(teepRequirements, httpRequirements, suitRequirements);
