import type { Verifier } from "../common/verifier.ts";
import { verifierFor } from "../tee/otrp/verify.ts";
import { otrp } from "./dialect.ts";

/** Judges one message, or a transcript in which the TEE is the device. */
export const otrpVerifier: Verifier = verifierFor(otrp);
