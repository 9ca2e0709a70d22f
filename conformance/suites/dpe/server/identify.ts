import { equal, hex } from "../../../../reference/common/bytes.ts";
import { type Item, readCbor } from "../../../../reference/common/cbor/mod.ts";
import { DpeClient, DpeError, framer, PLAINTEXT } from "../../../../reference/dpe/client.ts";
import { readDescriptor, supports, WELL_KNOWN } from "../../../../reference/dpe/descriptor.ts";
import { EDITIONS } from "../../../../reference/dpe/editions.ts";
import { editionOf, encodeCommand, UNJUDGED, wrap } from "../../../../reference/dpe/messages.ts";
import { FORMS, simulatorSecrets } from "../../../../reference/dpe/server/forms.ts";
import type { Identification, Session } from "../../../engine/mod.ts";
import { x25519Key } from "./driver.ts";
import type { ServerShape } from "./shape.ts";

/** Asks for the profile as r0.6 does. Even a refusal shows the edition by its wrapping. */
export async function identify(session: Session<ServerShape>): Promise<Identification<ServerShape>> {
  const { wire, settings, inconclusive } = session;
  wire.framer = framer;
  const exchange = async (message: Uint8Array): Promise<Uint8Array> => (await wire.request(message)).bytes;
  const probe = wrap(EDITIONS["r0.6"], 0, encodeCommand(EDITIONS["r0.6"], "GetProfile", {}));
  const answer = await exchange(probe);
  const name = (equal(answer, probe) ? undefined : editionOf(answer)) ??
    inconclusive("It does not answer as a DPE does.");
  const edition = EDITIONS[name];
  const client = new DpeClient(exchange, { edition, random: session.entropy });
  const key = x25519Key(settings.deviceKey);
  if (settings.deviceKey && !key) inconclusive("The setting deviceKey is not an X25519 public key.");
  const main = key && edition.sessions ? await client.openSession(key).catch(unopened) : PLAINTEXT;
  const given = edition.commands.GetProfile &&
    (await client.send(main, "GetProfile")).out.descriptor as Item | undefined;
  if (main.channel) await client.send(main, "CloseSession");

  const stated = settings.descriptor && readCbor(settings.descriptor).item;
  const own = given && readDescriptor(given, UNJUDGED);
  // A later edition numbers its attributes otherwise, and only its name can be read.
  const read = name === "r0.6" ? own : name === "tf-m" ? FORMS["tf-m"].profile : WELL_KNOWN.get(own?.name);
  const listed = read && Object.keys(read).length > 2;
  const profile = (stated && (!listed || name !== "r0.6") ? readDescriptor(stated, UNJUDGED) : read) ??
    inconclusive("It gives no profile that Assay can read. Set deviceKey if it has sessions, or else descriptor.");
  const features = Object.keys(profile).map((one) => one.replace("supports-", "")).filter((one) =>
    supports(profile, one)
  );
  return {
    identity: { profile: String(own?.name ?? profile.name ?? "unnamed"), ...key && { key: hex(key.x) } },
    edition: name,
    facts: {
      profile,
      ...name === "r0.6" && { descriptor: given ?? stated, listing: listed ? given : stated },
      encrypted: main.channel !== undefined,
    },
    features,
    simulator: !!key && equal(key.x, simulatorSecrets().identity.x),
  };
}

function unopened(error: unknown): never {
  throw error instanceof DpeError ? new DpeError(`No session opens with deviceKey. ${error.message}`) : error;
}
