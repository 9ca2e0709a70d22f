import type { Verifier } from "../common/verifier.ts";
import { verifierFor } from "../tee/otrp/verify.ts";
import { gpOtrp } from "./dialect.ts";

/** Judges one message, or a transcript in which the TEE is the device. */
export const gpOtrpVerifier: Verifier = verifierFor(gpOtrp);
