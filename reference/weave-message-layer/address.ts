import { bigEndian, concat, view } from "../common/bytes.ts";

/** The universal/local bit, which is inverted between a node id and an interface id, except in ids up to 0xFFFF. */
const LOCAL_BIT = 0x02n << 56n;

/** The 16 bytes of a node's unique local IPv6 address in one subnet of its fabric. */
export function fabricAddress(fabric: bigint, subnet: number, node: bigint): Uint8Array {
  const interfaceId = node > 0xffffn ? node ^ LOCAL_BIT : node;
  return concat([0xfd], bigEndian(fabric, 5), bigEndian(subnet, 2), bigEndian(interfaceId, 8));
}

/** The node id that an address gives, or undefined where the address is not of this fabric. */
export function nodeAt(fabric: bigint, address: Uint8Array): bigint | undefined {
  const prefix = concat([0xfd], bigEndian(fabric, 5));
  if (address.length !== 16 || prefix.some((byte, i) => byte !== address[i])) return undefined;
  const interfaceId = view(address).getBigUint64(8);
  return interfaceId > 0xffffn ? interfaceId ^ LOCAL_BIT : interfaceId;
}
