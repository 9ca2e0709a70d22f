import type { Hook } from "./hooks.ts";

/** The device under test, as a profile, the command line or a test file describes it. */
export interface Device {
  name?: string;
  /** Where Assay connects. */
  target?: string;
  /** Where Assay waits for a device that is a client. */
  listen?: string;
  edition?: string;
  /** Milliseconds that an answer may take. */
  timeout?: number;
  /** Milliseconds that a client, or a program that Assay starts, may take to its first message. */
  startup?: number;
  /** It is not the real product, so no run against it certifies. */
  simulator?: boolean;
  settings?: Record<string, unknown>;
  /** The URIs of the suite's further links. */
  links?: Record<string, string>;
  /** Shell commands, URLs to post to, or functions. */
  hooks?: Record<string, string | Hook>;
  /** Where relative paths begin and commands run. The working folder when absent. */
  folder?: string;
}

export const DEFAULT_TIMEOUT = 2000;
export const DEFAULT_STARTUP = 10_000;
/** With no hook to start a client, a person has to. */
export const MANUAL_STARTUP = 60_000;
export const MAX_TIMEOUT = 3_600_000;
