/** EPID devices for a rendezvous server or an owner. Assay lays the messages out, and the vendor's hook signs. */
import { z } from "zod";
import { flip, fromHex, hex } from "../../../../reference/common/bytes.ts";
import type { EpidMember } from "../../../../reference/fdo/epid.ts";
import type { Context, DeclareTest, Test } from "../../../engine/mod.ts";
import type { Script } from "./caller.ts";
import { failsWhen, tamper } from "./faults.ts";
import type { ServerShape } from "./server_tests.ts";
import type { FdoFault } from "./shape.ts";
import { inBody } from "./tampering.ts";

const hexOf = (bytes: number): z.ZodString =>
  z.string().regex(new RegExp(`^[\\da-fA-F]{${2 * bytes}}$`), `must be ${2 * bytes} hexadecimal digits`);

export const epidSettings = {
  epid10Group: hexOf(4).optional().describe("An EPID 1.0 group that it trusts, in hex, for the hook epid-sign."),
  epid11Group: hexOf(4).optional().describe("An EPID 1.1 group that it trusts, in hex, for the hook epid-sign."),
  epidPrefix: hexOf(16).default("00".repeat(16)).describe("The MAROEPrefix that it expects of an EPID device, in hex."),
};

export const EPID_SIGN_HOOK = {
  "epid-sign":
    "Prints a binary signature of $ASSAY_FILE by a member of the group $ASSAY_GROUP, of type $ASSAY_TYPE (EPID10 or EPID11). $ASSAY_EB is the server's eB in hex, with the revocation list.",
};

interface EpidShape extends ServerShape {
  settings: z.infer<z.ZodObject<typeof epidSettings>>;
}

const VERSIONS = [
  { type: "EPID10", name: "1.0", setting: "epid10Group" },
  { type: "EPID11", name: "1.1", setting: "epid11Group" },
] as const;

/** `attestation` is the message that carries the token. `device` makes one that the server is ready for. */
export function epidTests<S extends EpidShape>(
  test: DeclareTest<S>,
  attestation: 32 | 64,
  device: (context: Context<S>, member: EpidMember) => Promise<Script>,
): Test<S>[] {
  return VERSIONS.map(({ type, name, setting }) =>
    test(`epid/version-${type.slice(4)}`, `takes the hook's signature as EPID ${name}, and refuses a wrong one`, {
      covers: [
        "fdo/1.5.2/epid",
        "fdo/D/group-certificates",
        ...type === "EPID11" ? ["fdo/D/revocation-list" as const] : [],
      ],
      hooks: ["epid-sign"],
      async run(context): Promise<void> {
        const { server, settings, facts, hook, skip, note, inconclusive } = context;
        const group = settings[setting] ?? skip(`Set ${setting} to an EPID ${name} group that it trusts.`);
        if (facts.simulator) note("A simulator has a stand-in for EPID. No real EPID signature was made or checked.");
        let signsOtherData = false;
        const script = await device(context, {
          type,
          id: fromHex(group),
          prefix: fromHex(settings.epidPrefix),
          async sign(data, eB): Promise<Uint8Array> {
            const signature = await hook("epid-sign", { type, group, eb: hex(eB) }, signsOtherData ? flip(data) : data);
            return signature.length > 0 ? signature : inconclusive('The hook "epid-sign" printed nothing.');
          },
        });
        const { failure } = await server.succeeds("fdo/1.5.2/epid", `an EPID ${name} device`, script, { before: 70 });
        if (failure) return;
        const id = attestation === 32 ? "fdo/5.4.3/signature" : "fdo/5.5.6/signature";
        // Either end of an EPID signature may hold a header or a count, which a verifier need not cover.
        const damaged = inBody(id, attestation, "with one bit of its EPID signature changed", (token) => {
          const middle = token.signature.length >> 1;
          return { ...token, signature: token.signature.with(middle, token.signature[middle] ^ 1) };
        });
        await server.refusal("fdo/1.5.2/epid", script, damaged);
        signsOtherData = true;
        await server.refusal(
          "fdo/1.5.2/epid",
          script,
          inBody(id, attestation, "with an EPID signature of other data", (token) => token),
        );
      },
    })
  );
}

/** `greeting` is the reply that carries eB. */
export function epidFaults(greeting: 31 | 61): FdoFault[] {
  return [
    failsWhen(
      "fdo/1.5.2/epid",
      greeting,
      "a device has EPID",
      ({ seen }) => (seen[30] ?? seen[60])!.sigInfo.type.startsWith("EPID"),
    ),
    tamper("any-epid", "fdo/1.5.2/epid", "takes any EPID signature", { habit: "any-epid" }),
    tamper("bare-certificate", "fdo/D/group-certificates", "sends eB without lengths", { habit: "bare-certificate" }),
    tamper("empty-revocations", "fdo/D/revocation-list", "sends a revocation list of no entries", {
      habit: "empty-revocations",
    }),
  ];
}
