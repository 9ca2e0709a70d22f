/** Judging what a user uploads. */
import { z } from "zod";
import { InputError } from "../../reference/common/errors.ts";
import { KIND_OPTIONS, optionName } from "../kind_options.ts";
import type { Actor } from "./credentials.ts";
import type { Service } from "./service.ts";
import type { Judged } from "./work/tasks.ts";

/** A folder is a local path, so those options are left out. */
export const HOSTED_OPTIONS: typeof KIND_OPTIONS = new Map(
  [...KIND_OPTIONS].filter(([, { takes }]) => takes !== "folder"),
);

export const verificationRequest = z.strictObject({
  content: z.base64().describe("The file, in any form that assay verify reads."),
  as: z.string().optional(),
  edition: z.string().optional(),
  keys: z.array(z.base64()).max(64).default([]).describe("Key files."),
  signature: z.boolean().default(true).describe("False judges the structure alone."),
  side: z.enum(["device", "host", "both"]).optional(),
  time: z.iso.datetime({ offset: true }).optional(),
  ports: z.array(z.int()).max(64).optional().describe("In a packet capture, the servers' ports."),
  deviceIs: z.enum(["server", "client"]).optional(),
  options: z.record(z.string(), z.union([z.string(), z.boolean()])).default({})
    .describe("The kind's own options, by flag. One that takes a file is given in base64."),
});

export async function judgeArtefact(
  { pools }: Service,
  actor: Actor,
  request: z.infer<typeof verificationRequest>,
): Promise<Judged> {
  const { content, keys, time, options: own, ...rest } = request;
  const extra = Object.fromEntries(
    Object.entries(own).map(([flag, value]) => {
      if (!HOSTED_OPTIONS.has(flag)) throw new InputError(`There is no option ${JSON.stringify(flag)}.`);
      return [
        optionName(flag),
        HOSTED_OPTIONS.get(flag)!.takes === "file" ? Uint8Array.fromBase64(z.base64().parse(value)) : value,
      ];
    }),
  );
  const options = {
    ...rest,
    extra,
    keys: keys.map((key) => Uint8Array.fromBase64(key)),
    time: time ? Date.parse(time) : undefined,
  };
  return await pools.artefacts.call("judge", { file: Uint8Array.fromBase64(content), options }, {
    owner: actor.organisationId,
  });
}
