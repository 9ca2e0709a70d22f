/** What the simulated client does: the boot and attestation of 5.1.1, with sealing where the DPE has it. */
import { equal, utf8 } from "../common/bytes.ts";
import type { Item } from "../common/cbor/mod.ts";
import type { OkpKey } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { type DpeClient, DpeError, PLAINTEXT } from "./client.ts";
import { SCHEMES } from "./derivation.ts";
import { offers, readDescriptor } from "./descriptor.ts";
import type { Args, CommandName } from "./editions.ts";
import { UNJUDGED } from "./messages.ts";
import { FORMS } from "./server/forms.ts";

/** `key` is the DPE's, where it has sessions; `root` is a handle that was handed over. False where it gave up. */
export async function bootAndAttest(client: DpeClient, key?: OkpKey, root?: Uint8Array): Promise<boolean> {
  const { edition } = client;
  const label = utf8(SIMULATOR_NAME);
  try {
    const session = key ? await client.openSession(key) : PLAINTEXT;
    const profile = edition.commands.GetProfile
      ? readDescriptor((await client.call(session, "GetProfile")).descriptor as Item, UNJUDGED)
      : FORMS["tf-m"].profile;
    let handle = root;
    const step = async (name: CommandName, args: Args = {}): Promise<Args> => {
      if (!offers(edition, profile, name)) return {};
      const out = await client.call(session, name, { handle, ...args });
      handle = out.handle;
      return out;
    };
    await step("InitializeContext");
    for (const layer of [1, 2]) {
      const input = SCHEMES[edition.name].example(`firmware ${layer}`, 1, layer);
      await step("DeriveChild", { input, allowDerive: layer < 2, createCertificate: true });
    }
    await step("CertifyKey", { retain: true, label });
    await step("Sign", { retain: true, label, toBeSigned: utf8("challenge") });
    const sealed = await step("Seal", { retain: true, data: label });
    const unsealed = sealed.data && await step("Unseal", { retain: true, data: sealed.data });
    if (key) await client.sync(session);
    await step("DestroyContext");
    await step("CloseSession");
    return !unsealed || (!!unsealed.data && equal(unsealed.data, label));
  } catch (error) {
    if (error instanceof DpeError) return false;
    throw error;
  }
}
