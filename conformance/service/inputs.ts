/** What users may send, the same through a form and through the API. */
import { z } from "zod";
import { MAX_TIMEOUT } from "../engine/device.ts";
import { ID_PATTERN } from "./service.ts";
import { ROLES } from "./storage/tables.ts";

const line = (max: number): z.ZodString =>
  z.string().trim().min(1).max(max).regex(/^\P{Cc}*$/u, "expected one line of text");

export const id = z.string().regex(ID_PATTERN, "expected an id");
export const name = line(100);
export const role = z.enum(ROLES);
export const email = z.string().trim().toLowerCase().max(254).regex(
  /^[^@\s\p{Cc}]+@[^@\s\p{Cc}]+$/u,
  "expected an e-mail address",
);
export const password = z.string().min(12, "expected at least 12 characters").max(1024);

const milliseconds = z.int().min(1).max(MAX_TIMEOUT).optional();

/** As a profile file, less all that could name a command, a device file or a path. */
export const hostedProfile = z.strictObject({
  target: line(2000).optional().describe("A tcp, tls, udp, http or https URI on the allow-list, or sim:."),
  listen: z.enum(["tcp", "tls", "udp", "http", "https"]).optional()
    .describe("For a device that is a client. The service chooses the address, and the run shows it."),
  edition: line(100).optional(),
  timeout: milliseconds,
  startup: milliseconds,
  simulator: z.boolean().optional(),
  settings: z.record(z.string(), z.unknown()).optional().describe(
    "Files are given as PEM text, or as hex: and digits.",
  ),
  links: z.record(z.string(), line(2000)).optional().describe(
    "URIs; for a link that the device connects to, a scheme.",
  ),
  hooks: z.record(z.string(), line(2000)).optional().describe("http or https URLs on the allow-list."),
});
export type HostedProfile = z.infer<typeof hostedProfile>;

export const newDevice = z.strictObject({ name, suite: line(100), profile: hostedProfile });

export const runRequest = z.strictObject({
  only: z.array(line(300)).max(1000).default([]).describe("Test ids or patterns, as for --only. All tests when empty."),
  seed: line(100).optional(),
  destructive: z.boolean().default(false),
});
export type RunRequest = z.infer<typeof runRequest>;
