/** How a TAM takes a TEE's responses. A refusal shows in the command that does not come. */
import type { Identity } from "../../../../../reference/common/x509/mod.ts";
import { NOTHING } from "../../../../../reference/tee/http.ts";
import { toBytes } from "../../../../../reference/tee/otrp/envelope.ts";
import { testPki } from "../../../../../reference/tee/pki.ts";
import { PKI_KINDS } from "../common.ts";
import { badSignature, type DraftTamper, inCommands } from "../tampering.ts";
import { test } from "./shape.ts";

const WHETHER = "whether a command follows";

/** Has `signer` make the firmware data, over `tid` or else the session's. */
const withFirmware = (signer: Identity, tid?: string): DraftTamper => ({
  draft({ head, content, edition }, dialect): void {
    if (!content?.state) return;
    const firmware = dialect.signFirmware(tid ?? head.tid ?? "", signer);
    content.state = dialect.state(edition).prepare({ ...content.state.value, firmware }, "json");
  },
});

export const tests = [
  test("responses/signature", "does not act on a state with a wrong signature", {
    checks: ["verify-signature"],
    async run({ tam }) {
      await tam.control();
      tam.expect("verify-signature", await tam.proceeds({ bytes: badSignature }), `${WHETHER} a changed signature`)
        .toBe(false);
      const { key } = tam.pki.identity("firmware");
      tam.expect(
        "verify-signature",
        await tam.proceeds({ draft: (draft) => draft.signer = key }),
        `${WHETHER} another key's`,
      ).toBe(false);
    },
  }),

  test("responses/tee-certificate", "does not act on the state of a TEE whose chain is foreign or has run out", {
    checks: ["verify-tee"],
    async run({ tam, clock }) {
      await tam.control();
      const identities = {
        foreign: tam.pki.identity("tee", true),
        expired: tam.pki.issue("tee", { notAfter: clock.now() - 400 * 86_400_000 }),
      };
      for (const [what, identity] of Object.entries(identities)) {
        tam.expect("verify-tee", await tam.proceeds({ tee: tam.tee({ identity }) }), `${WHETHER} a ${what} certificate`)
          .toBe(false);
      }
    },
  }),

  test("responses/revoked-ca", "does not act on the state of a TEE whose CA is revoked", {
    checks: ["device-ca-status"],
    async run({ tam, settings, skip }) {
      if (!settings.teeCrls) skip("The profile does not set teeCrls.");
      await tam.control();
      const tee = tam.tee({ identity: tam.pki.revokedTee() });
      tam.expect("device-ca-status", await tam.proceeds({ tee }), `${WHETHER} a certificate of a revoked CA`).toBe(
        false,
      );
    },
  }),

  test("responses/firmware", "does not act on firmware data that is forged or foreign", {
    checks: ["verify-firmware"],
    async run({ tam, settings }) {
      await tam.control();
      const forger: Identity = Object.create(tam.pki.identity("firmware"), {
        key: { value: tam.pki.identity("tee").key },
      });
      tam.expect("verify-firmware", await tam.proceeds(withFirmware(forger)), `${WHETHER} another key's signature`)
        .toBe(false);
      if (!settings.checksFirmwareCa) return;
      const tee = tam.tee({ firmware: tam.pki.identity("firmware", true) });
      tam.expect("verify-firmware", await tam.proceeds({ tee }), `${WHETHER} a foreign certificate`).toBe(false);
    },
  }),

  test("responses/ids", "does not act on the response to another request", {
    checks: ["verify-ids"],
    async run({ tam }) {
      await tam.control();
      for (const name of ["rid", "tid"] as const) {
        tam.expect(
          "verify-ids",
          await tam.proceeds({ draft: ({ head }) => head[name] = "another" }),
          `${WHETHER} another ${name}`,
        ).toBe(false);
      }
      // No must, since OTrP 9.1.3 lets a TAM check just the signature and its signer.
      const old = withFirmware(tam.pki.identity("firmware"), "another tid");
      tam.expect("verify-ids", await tam.proceeds(old), `${WHETHER} firmware data of another tid`).toBe(false);
    },
  }),

  test("responses/algorithms", "serves TEEs and firmware of both RSA and P-256", {
    checks: ["tam-algorithms", "firmware-algorithms"],
    async run({ tam, settings }) {
      await tam.control();
      for (const kind of PKI_KINDS.filter((kind) => kind !== tam.pki.kind)) {
        const other = testPki(kind, settings.pkiSecret);
        const [identity, firmware] = [other.identity("tee"), other.identity("firmware")];
        tam.expect("tam-algorithms", await tam.proceeds({ tee: tam.tee({ identity }) }), `${WHETHER} a TEE of ${kind}`)
          .toBe(true);
        tam.expect(
          "firmware-algorithms",
          await tam.proceeds({ tee: tam.tee({ firmware }) }),
          `${WHETHER} firmware of ${kind}`,
        ).toBe(true);
      }
    },
  }),

  test("responses/agent-error", "goes on serving after an agent's error", {
    checks: ["agent-error"],
    async run({ tam, inconclusive }) {
      for (const form of ["status", "OTrPAgentError"]) {
        const [first] = await tam.visit({ until: () => true });
        const { rid, tid } = first?.head ?? inconclusive("It sent no request that can be read.");
        const body = form === "status"
          ? { result: "fail", "error-code": "ERR_AGENT_TEE_FAIL" }
          : { ver: "1.0", rid, tid, errcode: "ERR_AGENT_TEE_BUSY" };
        await tam.post(toBytes({ [form]: body }));
        tam.expect("agent-error", tam.status, `the HTTP status after ${form}`).toBeBetween(200, 499);
        if (!tam.expect("agent-error", !!await tam.post(NOTHING), "whether it opens a new session").toBe(true)) return;
      }
    },
  }),

  test("responses/mismatch", "asks for the state again, or stops, after a mismatch", {
    checks: ["restart"],
    async run({ tam }) {
      await tam.control();
      const mismatch = inCommands({
        draft: ({ content }, { codes }) => Object.assign(content ?? {}, { status: codes.stale[0], state: undefined }),
      });
      const requests = await tam.visit({ ...mismatch, until: ({ length }) => length > 2 });
      tam.expect("restart", requests.at(2)?.command, "its request after the mismatch").toBeOneOf([
        "GetDeviceState",
        undefined,
      ]);
    },
  }),

  test("responses/lower-version", "retries in form 1.0 with a TEE that has only that", {
    checks: ["fallback"],
    async run({ tam }) {
      await tam.control();
      tam.expect("fallback", await tam.proceeds({ tee: tam.tee({ editions: ["1.0"] }) }), `${WHETHER} in the end`).toBe(
        true,
      );
    },
  }),
];
