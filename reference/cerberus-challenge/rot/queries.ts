/** Who the device is and what it can do (6.6 to 6.9, 6.22, 6.52). */
import { BASELINE } from "../../mctp/packet.ts";
import { Mode, type ResponseOf } from "../messages.ts";
import { padded } from "../header.ts";
import { type Handlers, present, refuseIf, type RotSettings } from "./state.ts";

const HASH_AND_AUTHENTICATION = 0x03;
const PFM_POLICY_AND_PROTECTION = 0xe0;
const ECDSA_256 = 0x50;
const ECC_AND_AES_256 = 0x82;
const HELD_IN_RESET = 1;

export function capabilitiesOf({ role, maxMessage, maxPacket }: RotSettings): ResponseOf<"capabilities"> {
  const place = role === "platform" ? Mode.platform | Mode.master | Mode.slave : Mode.slave;
  return {
    maxMessage,
    maxPacket,
    mode: place | Mode.confidentiality | HASH_AND_AUTHENTICATION,
    features: PFM_POLICY_AND_PROTECTION,
    publicKey: ECDSA_256,
    encryption: ECC_AND_AES_256,
    timeout: 10,
    cryptoTimeout: 10,
  };
}

export const queries: Handlers = {
  firmwareVersion({ area }, { settings, live }): ResponseOf<"firmwareVersion"> {
    const update = area === 0 && live.firmware !== undefined ? `+${live.firmware}` : "";
    return { version: padded(present(settings.versions.at(area)) + update, 32) };
  },
  capabilities({ maxMessage, maxPacket }, { settings, live }): ResponseOf<"capabilities"> {
    live.maxMessage = Math.max(BASELINE, Math.min(maxMessage, settings.maxMessage));
    live.maxPacket = Math.max(BASELINE, Math.min(maxPacket, settings.maxPacket));
    return capabilitiesOf(settings);
  },
  deviceId: (_, { settings }) => settings.ids,
  deviceInformation({ index }, { settings }): ResponseOf<"deviceInformation"> {
    refuseIf(index !== 0);
    return { data: settings.chipId };
  },
  hostState({ port }, { live }): ResponseOf<"hostState"> {
    refuseIf(port !== 0);
    return { state: live.recovering ? HELD_IN_RESET : 0 };
  },
  resetCounter({ counter, port }, { stored }): ResponseOf<"resetCounter"> {
    refuseIf(counter > 1 || port !== 0);
    return { count: stored.resets };
  },
};
