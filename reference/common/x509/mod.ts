/**
 * X.509 (RFC 5280): reading, printing, issuing and path validation. Start at `testHierarchy` to make certificates, and
 * at `judgeCertificate` and `validatePath` to judge them. For a profile's own ASN.1 there are `Der` and `der`.
 *
 * @module
 */
export * from "./certificate.ts";
export { attempt, Der, DerError, ifWellFormed, type Lenience, Tag } from "./der.ts";
export * as der from "./der_writer.ts";
export * from "./extensions.ts";
export * from "./hierarchy.ts";
export * from "./issue.ts";
export * from "./name.ts";
export * from "./ocsp.ts";
export * from "./path.ts";
export * from "./print.ts";
export * from "./requirements.ts";
export * from "./signed.ts";
export { type WrongPath, wrongPaths } from "./wrong_paths.ts";
