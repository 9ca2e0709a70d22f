/** What one specification adds to Assay. A manifest is loaded by every command, so of its
 * family it imports only a `marks.ts`, which tells its artefacts from others. */
import type { Command } from "commander";
import type { Catalogue } from "../../reference/common/catalogue.ts";
import type { Artefact, Verifier, VerifyOptions } from "../../reference/common/verifier.ts";
import type { Evidence } from "../../reports/model.ts";
import type { Suite } from "./suite.ts";

/** A generated artefact: valid, or breaking one rule. It is the self-test's proof of a verifier. */
export interface Specimen<Id extends string = string> {
  name: string;
  breaks?: Id;
  /** Musts that cannot but break along with it. */
  also?: readonly Id[];
  make(): Made | Promise<Made>;
}

export type Made = Uint8Array | (Partial<Artefact> & { options?: VerifyOptions });

/** An option of `verify`, `inspect` and `convert` that only some kinds have. */
export interface KindOption {
  about: string;
  /**
   * What follows the flag; nothing when absent. A verifier is given a file's content, and a folder's path. A folder is a
   * place on this machine, so the hosted service must refuse such an option.
   */
  takes?: "text" | "file" | "folder";
}

/** A kind of artefact, for `--as`. */
export interface Kind {
  about: string;
  /**
   * From a cheap look, how sure it is that the artefact is of this kind: 0 not at all, 1 it could be (any CBOR), 2 its
   * shape fits, 3 it has marks that no other kind has, 4 it has a form that only this kind reads, whatever marks of
   * another kind it holds. It must not throw.
   */
  resembles(artefact: Artefact): number;
  verifier(): Promise<Verifier>;
  specimens(): Promise<readonly Specimen[]>;
  /** It can be a captured stream, whose many small messages cost far more than their size, so its limit is lower. */
  stream?: boolean;
  /** By flag, without the dashes. */
  options?: Readonly<Record<string, KindOption>>;
  /** The formats of `assay convert --to`. */
  converts?: readonly string[];
  /** Its own form is text that could be mistaken for hex or base64, so the content is tried as it stands first. */
  text?: boolean;
}

export interface Manifest {
  /** The specification's name, and that of its catalogue. */
  name: string;
  title: string;
  /** It is not one of Assay's specifications, but a document that they lean on. */
  borrowed?: boolean;
  /** Its page in docs/, such as "spinel.md". */
  page: string;
  /** What its verifiers have been checked against, where it has no suite to say so. */
  evidence?: Evidence["kind"];
  /** Its own catalogue, and any that it borrows. */
  catalogues(): Promise<Catalogue[]>;
  suites?: Readonly<Record<string, () => Promise<{ suite: Suite }>>>;
  kinds?: Readonly<Record<string, Kind>>;
  /** Further commands of `assay`, by name. `define` adds the arguments, options and action. */
  commands?: Readonly<Record<string, { about: string; load(): Promise<{ define(command: Command): void }> }>>;
}
