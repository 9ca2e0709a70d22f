/**
 * TCG's DICE Protection Environment.
 *
 * ```ts
 * import { Dpe, DpeClient, simulatorSecrets } from "./mod.ts";
 *
 * const secrets = simulatorSecrets();
 * const dpe = new Dpe(secrets);
 * const client = new DpeClient((message) => Promise.resolve(dpe.receive(message)));
 * const session = await client.openSession(secrets.identity);
 * const { handle } = await client.call(session, "InitializeContext");
 * const { chain } = await client.call(session, "CertifyKey", { handle });
 * ```
 *
 * @module
 */
export { type ClientSession, DpeClient, DpeError, overLink, PLAINTEXT } from "./client.ts";
export { type Args, type CommandName, EDITIONS } from "./editions.ts";
export { requirements } from "./requirements.ts";
export { Dpe } from "./server/dpe.ts";
export { FORMS, simulatorSecrets } from "./server/forms.ts";
export { dpeVerifier } from "./verify.ts";
export { diceCertificateVerifier } from "./verify_certificates.ts";
