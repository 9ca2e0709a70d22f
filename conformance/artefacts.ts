/** From a user's file to a verdict: its wrapping, its kind, and that kind's verifier. */
import { InputError } from "../reference/common/errors.ts";
import type { CaptureOptions } from "../reference/common/input/capture.ts";
import { isCapture } from "../reference/common/input/capture_magic.ts";
import { opening } from "../reference/common/input/text.ts";
import { unwrap } from "../reference/common/input/unwrap.ts";
import type { Artefact, Field, Verification, Verifier, VerifyOptions } from "../reference/common/verifier.ts";
import { LinkError } from "../transports/link.ts";
import { suggestion } from "./engine/nearest.ts";
import { KIND_OPTIONS, optionName } from "./kind_options.ts";
import { kindNamed, kinds } from "./lookup.ts";

export interface ArtefactOptions extends VerifyOptions, CaptureOptions {
  /** The kind, as for `--as`. Detected when absent. */
  as?: string;
  /** Takes the bytes as they are, even where they could be read as hex or base64. */
  raw?: boolean;
}

export interface Recognised {
  kind: string;
  artefact: Artefact;
  verifier: Verifier;
}

export const MAX_STREAM_BYTES: number = 4 * 1024 * 1024;

const verifiers = new Map<string, Promise<Verifier>>();

/** Throws an `InputError` where the wrapping or the kind cannot be told. */
export async function recognise(file: Uint8Array, options: ArtefactOptions = {}): Promise<Recognised> {
  const { as, raw, edition } = options;
  const candidates = as === undefined ? [...kinds.values()] : [kindNamed(as)];
  const standsAlone = (bytes: Uint8Array): boolean =>
    candidates.some((kind) => kind.text && kind.resembles({ bytes }) >= 2);
  const artefact: Artefact = raw
    ? { bytes: file }
    : isCapture(file)
    ? { bytes: file, transcript: (await import("../reference/common/input/capture.ts")).readCapture(file, options) }
    : unwrap(file, { standsAlone });
  const kind = as ?? detect(artefact);
  const size = artefact.transcript?.reduce((sum, { bytes }) => sum + bytes.length, 0) ?? artefact.bytes.length;
  if (kindNamed(kind).stream && size > MAX_STREAM_BYTES) {
    throw new InputError(`It is over the limit of ${MAX_STREAM_BYTES} bytes for ${kind} traffic; judge it in parts.`);
  }
  // A check that was asked for must not go undone in silence.
  for (const name in options.extra) {
    const [flag, option] = [...KIND_OPTIONS].find(([flag]) => optionName(flag) === name) ?? [];
    if (options.extra[name] === undefined || option?.kinds.includes(kind) !== false) continue;
    throw new InputError(`It is of the kind ${kind}, which has no option --${flag}.`);
  }
  const verifier = await verifiers.getOrInsertComputed(kind, () => kindNamed(kind).verifier());
  if (edition !== undefined && !verifier.editions.includes(edition)) {
    throw new InputError(
      `The kind ${kind} has no edition ${JSON.stringify(edition)}. ${suggestion(edition, verifier.editions)}`,
    );
  }
  return { kind, artefact, verifier };
}

function detect(artefact: Artefact): string {
  if (artefact.bytes.length === 0 && !artefact.transcript) throw new InputError("The file is empty.");
  const scores = [...kinds].map(([name, kind]) => ({ name, score: kind.resembles(artefact) }));
  const best = Math.max(0, ...scores.map(({ score }) => score));
  const likely = scores.filter(({ score }) => score === best).map(({ name }) => name);
  if (best > 0 && likely.length === 1) return likely[0];
  if (opening(artefact.bytes, 200).includes("application/vnd.in-toto+json")) {
    throw new InputError("It looks like a report; check it with `assay report verify`.");
  }
  const what = best > 0 ? "It could be of several kinds" : "Its kind is not recognised";
  throw new InputError(`${what}; name one with --as: ${likely.join(", ")}.`);
}

/** Verifiers cut streams as links do, and so meet the same limits. Here that is the file's fault. */
function overLimit(error: unknown): never {
  throw error instanceof LinkError ? new InputError(error.message) : error;
}

/** Judges an artefact in any form that `assay verify` takes. Malformed content gives findings. */
export async function verify(file: Uint8Array, options: ArtefactOptions = {}): Promise<Verification> {
  const { artefact, verifier } = await recognise(file, options);
  const verification = await Promise.try(() => verifier.verify(artefact, options)).catch(overLimit);
  const altered = artefact.transcript?.findIndex(({ more }) => more?.masked !== undefined) ?? -1;
  if (altered < 0) return verification;
  // Whatever was found may be the masking's doing, and no device is blamed for that.
  const why = `Message ${altered + 1} has its secret bytes masked; record with --keep-secrets to judge it later.`;
  return { ...verification, verdict: "inconclusive", findings: [], omitted: 0, unchecked: [why], aspects: undefined };
}

/** Decodes an artefact as far as it can be, with the place of each field. */
export async function inspect(file: Uint8Array, options: ArtefactOptions = {}): Promise<Field[]> {
  const { artefact, verifier } = await recognise(file, options);
  return await Promise.try(() => verifier.inspect(artefact, options)).catch(overLimit);
}
