/** The two ways to share a secret with the holder of a key: agree on one, or encrypt one. */
import defer * as node from "node:crypto";
import { unlessRefused } from "./cipher.ts";
import { EC_CURVES } from "./curves.ts";
import { plain } from "./hash.ts";
import { type Key, pointOf, type RsaKey } from "./key.ts";
import { nativeCurve } from "./libcrypto.ts";
import { nodePrivateKey, nodePublicKey } from "./node_key.ts";
import { noble } from "./noble.ts";

/**
 * The shared x coordinate at the curve's full width, or the X25519 output. Undefined where the keys are not a private
 * and a public one on the same curve, or the peer's point is not a proper one.
 */
export function ecdh(own: Key, peer: Key): Uint8Array | undefined {
  if (!("curve" in own) || !("curve" in peer) || own.curve !== peer.curve || !own.d) return undefined;
  const { d } = own;
  const native = own.type === "ec" && nativeCurve(own.curve);
  if (native) return native.multiply(d, pointOf(peer))?.slice(1, 1 + d.length);
  if (own.type === "ec") {
    const curve = EC_CURVES[own.curve].arithmetic();
    return unlessRefused(() => curve.getSharedSecret(d, pointOf(peer)).slice(1));
  }
  if (own.curve !== "X25519") return undefined;
  const { x25519 } = noble("curves/ed25519");
  return unlessRefused(() => x25519.getSharedSecret(d, peer.x));
}

/** RSAES-PKCS1-v1_5, or OAEP with one hash for the label and MGF1, and an empty label. */
export type RsaPadding = "pkcs1" | "oaep-sha1" | "oaep-sha256" | "oaep-sha384" | "oaep-sha512";

/** The padding comes from the system's generator. Throws where the message is too long for the key. */
export function rsaEncrypt(key: RsaKey, padding: RsaPadding, message: Uint8Array): Uint8Array {
  return plain(node.publicEncrypt({ key: nodePublicKey(key), ...optionsFor(padding) }, message));
}

/** With "pkcs1", a caller must not let its peer tell an undefined result from any later failure (RFC 7516 11.5). */
export function rsaDecrypt(key: RsaKey, padding: RsaPadding, ciphertext: Uint8Array): Uint8Array | undefined {
  if (ciphertext.length !== key.n.length) return undefined;
  return unlessRefused(() =>
    plain(node.privateDecrypt({ key: nodePrivateKey(key), ...optionsFor(padding) }, ciphertext))
  );
}

function optionsFor(padding: RsaPadding): { padding: number; oaepHash?: string } {
  if (padding === "pkcs1") return { padding: node.constants.RSA_PKCS1_PADDING };
  return { padding: node.constants.RSA_PKCS1_OAEP_PADDING, oaepHash: padding.slice("oaep-".length) };
}
