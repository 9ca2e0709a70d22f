/**
 * CCNx: packets, a consumer, a producer, a forwarder and a verifier.
 *
 * @module
 */
export { Consumer, type ConsumerOptions } from "./consumer.ts";
export { type FaceOptions, Forwarder } from "./forwarder.ts";
export { formatName, type Name, parseName } from "./name.ts";
export { type Draft, type Packet, writeLink, writePacket } from "./messages.ts";
export { Producer } from "./producer.ts";
export { allRequirements as requirements } from "./requirements.ts";
export { keyIdOf, type Signer } from "./validation.ts";
export { ccnxVerifier } from "./verify.ts";
