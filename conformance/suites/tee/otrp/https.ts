/** OTrP's section 8, for both roles. */
import { z } from "zod";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import type { Session, Wire } from "../../../engine/mod.ts";

/** A failed handshake looks the same as a certificate that is not trusted, so only the profile can say "no". */
export const httpsSetting = z.boolean().default(true).describe("It supports HTTPS. False gives a warning.");

export const isSimulator = (identity: Record<string, string>): boolean =>
  Object.values(identity).some((value) => value.includes(SIMULATOR_NAME));

/** The main link if it is on https:, and otherwise the link "https". A simulator's only stands for one. */
export function secureWire({ wire, link, skip }: Pick<Session, "wire" | "link" | "skip">, simulator: boolean): Wire {
  const isSecure = ({ uri }: Wire): boolean => /^https:/i.test(uri);
  if (isSecure(wire)) return wire;
  return simulator || isSecure(link("https")) ? link("https") : skip('The link "https" is not on https:.');
}
