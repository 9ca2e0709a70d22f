/**
 * The Cerberus challenge protocol, by which a root of trust proves its identity and its firmware over MCTP.
 *
 * @module
 */
export { requirements } from "./requirements.ts";
export { CerberusError, Host, type HostOptions } from "./host/host.ts";
export { attestComponent } from "./rot/platform.ts";
export { Rot } from "./rot/rot.ts";
export { RotPort, serveRot } from "./rot/serve.ts";
export { bindingFor } from "../mctp/binding.ts";
export { cerberusVerifier } from "./verify.ts";
