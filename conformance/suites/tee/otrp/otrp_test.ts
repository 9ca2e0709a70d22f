import assert from "node:assert/strict";
import * as fc from "fast-check";
import { flip, fromBase64url, utf8 } from "../../../../reference/common/bytes.ts";
import { SimulatedClock } from "../../../../reference/common/clock.ts";
import { keyToPem, publicKey } from "../../../../reference/common/crypto/mod.ts";
import { signFlattened } from "../../../../reference/common/jose/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { quick } from "../../../../reference/common/test_support.ts";
import { uuidFromName } from "../../../../reference/common/uuid.ts";
import { domainId } from "../../../../reference/gp-otrp-profile/identifiers.ts";
import { gpOtrp, gpOtrpVerifier, proveOwnership } from "../../../../reference/gp-otrp-profile/mod.ts";
import { Agent, otrp, otrpVerifier, packageTa, Tee } from "../../../../reference/otrp/mod.ts";
import {
  errorOf,
  open,
  openContent,
  plaintextOf,
  seal,
  toBytes,
  toObject,
} from "../../../../reference/tee/otrp/envelope.ts";
import { Manager } from "../../../../reference/tee/otrp/manager.ts";
import { Checks } from "../../../../reference/tee/otrp/rules.ts";
import { MAX_DOMAINS } from "../../../../reference/tee/otrp/store.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import { dialectShown } from "../../otrp/marks.ts";
import { aikMaker, bothRoots, rootsFile } from "./common.ts";
import { recordSession } from "./specimens.ts";
import { withJws } from "./tampering.ts";

const DIALECTS = [[otrp, otrpVerifier, "draft-06"], [gpOtrp, gpOtrpVerifier, "1.1"]];

/** A TAM and a TEE that have exchanged the state. */
function meet(dialect, { kind = "P-256", readings } = {}) {
  const [pki, clock, random] = [testPki(kind), new SimulatedClock(), seededRandom("otrp")];
  const tee = new Tee(dialect, { clock, random, rules: new Rules(dialect.catalogue) }, {
    identity: pki.identity("tee"),
    firmware: pki.identity("firmware"),
    tamRoots: bothRoots("tam", [kind]),
    newAik: aikMaker(pki),
  });
  const [agent, identity] = [new Agent(tee), pki.identity("tam")];
  const [edition] = dialect.versions.keys();
  const tam = new Manager(dialect, random, {
    identity,
    edition,
    readings,
    staples: () => pki.staple("tam", identity, clock.now()),
  });
  const send = (order, change) => {
    const draft = tam.draft(order);
    change?.(draft);
    tam.conversation.sent(draft);
    const checks = new Checks(dialect);
    const response = open(agent.process(seal(dialect, draft)), checks);
    if (response.error) return response.error;
    tam.read(response, checks);
    assert.deepEqual(checks.failures, []);
    return errorOf(dialect, response);
  };
  const provider = dialect.providerId("bank");
  const place = { provider, domain: dialect.domainId(tam.owner, provider, "sd", {}) };
  const create = { command: "CreateSD", ...place, signer: pki.identity("provider").certificate.bytes };
  const query = () => send({ command: "GetDeviceState" });
  assert.equal(query(), undefined);
  return { tee, agent, tam, send, query, place, create, signer: pki.identity("provider").key };
}

Deno.test("OTrP: a TA and its data arrive whole, under each key type and reading", () => {
  for (const [dialect] of DIALECTS) {
    for (
      const options of [{}, { readings: { agreement: "header" } }, { kind: "RSA-2048" }, {
        kind: "RSA-2048",
        readings: { taKey: "jwe" },
      }]
    ) {
      const { tee, send, place, create, signer } = meet(dialect, options);
      const app = dialect.appId(new Uint8Array(16));
      const binary = packageTa(app, "1", utf8("code"), signer);
      const wide = (draft) => Object.assign(draft, { cek: undefined }).encryption.enc = "A256CBC-HS512";
      assert.equal(send(create, wide), undefined);
      assert.equal(
        send({ command: "InstallTA", ...place, app, appVersion: "1", binary, data: utf8("old") }),
        undefined,
      );
      assert.equal(send({ command: "UpdateTA", ...place, app, data: utf8("new") }), undefined);
      const stored = tee.store.domains[0].apps.get(app);
      assert.deepEqual([stored.binary, stored.data], [binary, utf8("new")]);
    }
  }
});

Deno.test("OTrP: a TEE in trouble, out of reach or full says so", () => {
  for (const [dialect] of DIALECTS) {
    const { tee, agent, send, query, create } = meet(dialect);
    tee.store.domains = Array(MAX_DOMAINS).fill({ id: "", owner: "other", provider: "", signers: [], apps: new Map() });
    assert.equal(send(create), "ERR_TEE_RESOURCE_FULL");
    const errors = ["busy", "failed", "firmware"].map((trouble) => (tee.trouble = trouble, query()));
    agent.connected = false;
    const agents = dialect === otrp ? "AGENT_" : "";
    assert.deepEqual([...errors, query()], [
      `ERR_${agents}TEE_BUSY`,
      "ERR_TEE_FAIL",
      "ERR_TFW_NOT_TRUSTED",
      `ERR_${agents}TEE_FAIL`,
    ]);
  }
});

Deno.test("OTrP: neither dialect's TEE answers the other's TAM", () => {
  for (const [ours, theirs] of [[otrp, gpOtrp], [gpOtrp, otrp]]) {
    const reply = meet(ours).agent.process(seal(theirs, meet(theirs).tam.draft({ command: "GetDeviceState" })));
    assert.equal(open(reply, new Checks(ours)).error, "ERR_REQUEST_INVALID");
  }
});

Deno.test("OTrP profile: domain ids, proof of possession and domain data", () => {
  const idFor = (readings) => Uint8Array.fromBase64(domainId("owe.example.com", btoa("bank"), readings)).toHex();
  assert.equal(idFor({}), "1c2ca515dc924997917655454df8d786");
  assert.equal(idFor({ sdidVariant: "literal", sdidVersion: 1 }), "1c2ca515dc921997517655454df8d786");

  const { send, place, create, signer } = meet(gpOtrp);
  const app = gpOtrp.appId(uuidFromName("ta"));
  const binary = packageTa(app, "1", utf8("code"), signer);
  const update = (domainData) => send({ command: "UpdateSD", ...place, changes: { domainData } });
  send(create);
  assert.equal(
    send({ command: "InstallTA", ...place, app, appVersion: "1", binary, proof: proveOwnership(app, binary, signer) }),
    undefined,
  );
  assert.deepEqual([update(Uint8Array.of(0x30, 0)), update(Uint8Array.of(0x30, 9))], [undefined, "ERR_UPDATING_DATA"]);
});

Deno.test("OTrP: a message passes only when its signer is trusted and its content was read", () => {
  const pki = testPki("P-256");
  for (const [dialect, verifier, edition] of DIALECTS) {
    const transcript = recordSession(dialect, edition);
    const verdict = (artefact, ...keys) => verifier.verify(artefact, { keys }).verdict;
    const [query, state, command] = transcript;
    assert.deepEqual([query, state, command].map(dialectShown), Array(3).fill(dialect.name));
    assert.equal(verdict(query), "inconclusive");
    assert.equal(verdict(query, rootsFile("tee", "P-256")), "inconclusive");
    assert.equal(verdict(query, rootsFile("tam", "P-256")), "pass");
    assert.equal(verdict(command, rootsFile("tam", "P-256")), "inconclusive");
    const tamKey = utf8(keyToPem(pki.identity("tam").key));
    assert.equal(verdict(state, tamKey), "inconclusive");
    assert.equal(verdict(state, tamKey, utf8(keyToPem(publicKey(pki.identity("tee").key)))), "pass");
    assert.equal(verdict({ transcript }, tamKey, rootsFile("tee", "P-256")), "pass");
  }
});

Deno.test("OTrP: refusals, silence and unread content never pass", () => {
  const keys = ["tam", "tee"].map((holder) => utf8(keyToPem(testPki("P-256").identity(holder).key)));
  for (const [dialect, verifier, edition] of DIALECTS) {
    const verdict = (artefact, options) => verifier.verify(artefact, { keys, ...options }).verdict;
    const [query, state] = recordSession(dialect, edition, {}, {}, "GetDeviceState");
    const { tee, agent } = meet(dialect);
    tee.trouble = "failed";
    const signed = agent.process(query.bytes);
    const unsigned = { status: { result: "fail", "error-code": "ERR_TEE_FAIL" } };
    for (const side of ["device", "both"]) {
      for (const replies of [[], [signed], [toBytes(unsigned)]]) {
        const transcript = [query, ...replies.map((bytes) => ({ dir: "from-device", bytes }))];
        assert.equal(verdict({ transcript }, { side }), "inconclusive");
      }
    }
    assert.equal(verdict({ transcript: [] }), "inconclusive");
    assert.equal(verdict({ bytes: toBytes(unsigned) }), "inconclusive");
    assert.equal(verdict({ bytes: toBytes({ ...unsigned, more: 1 }) }), "fail");
    assert.equal(verdict(state, { keys: [], signature: false }), "inconclusive");
    assert.equal(verdict(state, { signature: false }), "pass");
  }
});

Deno.test("OTrP: commands go round in both dialects", async () => {
  const bytes = fc.uint8Array({ minLength: 1 });
  for (const [dialect] of DIALECTS) {
    const { tam, tee, place } = meet(dialect);
    await fc.assert(
      fc.property(fc.string({ unit: "grapheme" }), fc.array(bytes), fc.boolean(), (owner, addSigners, wantsState) => {
        const draft = tam.draft({ command: "UpdateSD", ...place, owner, changes: { addSigners } });
        draft.head.wantsState = wantsState;
        const checks = new Checks(dialect);
        const read = open(seal(dialect, draft), checks);
        assert.ok(openContent(read, checks, [tee.options.identity.key]));
        assert.deepEqual([read.content.owner, read.content.changes, read.head.wantsState, checks.failures], [
          owner,
          { addSigners },
          wantsState,
          [],
        ]);
      }),
      { ...quick, numRuns: quick.numRuns / 8 },
    );
  }
});

/** The value with the member that `choice` picks replaced. */
function replacing(value, choice, replacement) {
  const places = [];
  const copy = JSON.parse(JSON.stringify(value), function (name, member) {
    if (name) places.push([this, name]);
    return member;
  });
  const [holder, name] = places[choice % places.length];
  holder[name] = replacement;
  return copy;
}

Deno.test("OTrP: noise, damage and signed nonsense never crash a verifier or an endpoint", async () => {
  const pki = testPki("P-256");
  const keys = ["tam", "tee"].map((holder) => utf8(keyToPem(pki.identity(holder).key)));
  const junk = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constant(undefined), fc.constant("A"), fc.constant("AAAA"));
  for (const [dialect, verifier, edition] of DIALECTS) {
    const recorded = recordSession(dialect, edition);
    const { agent, tam, create, query } = meet(dialect);
    await fc.assert(
      fc.property(fc.nat(recorded.length - 1), fc.nat(), junk, fc.uint8Array(), (index, choice, value, noise) => {
        const { bytes, dir } = recorded[index];
        const { key } = pki.identity(dir === "to-device" ? "tam" : "tee");
        const resigned = withJws(
          bytes,
          (jws) => ({
            ...jws,
            ...signFlattened(toBytes(replacing(toObject(fromBase64url(jws.payload)), choice, value)), key),
          }),
        );
        for (
          const given of [
            noise,
            flip(bytes, choice % bytes.length),
            toBytes(replacing(toObject(bytes), choice, value)),
            resigned,
          ]
        ) {
          verifier.inspect({ bytes: given }, { keys });
          assert.ok(toObject(agent.process(given)));
        }
        assert.equal(verifier.verify({ bytes: noise }, {}).verdict, "fail");

        query();
        const request = tam.draft(create);
        request.more = { content: replacing(toObject(plaintextOf(dialect, request)), choice, value) };
        assert.ok(toObject(agent.process(seal(dialect, request))));
        const response = agent.decide(seal(dialect, tam.draft({ command: "GetDeviceState" })));
        response.more = { content: replacing(toObject(plaintextOf(dialect, response)), choice, value) };
        verifier.verify({ bytes: seal(dialect, response) }, { keys });
      }),
      { ...quick, numRuns: quick.numRuns / 5 },
    );
  }
});
