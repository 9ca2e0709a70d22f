/** Profiles that users register. They can name no command, device file or local path. */
import { InputError } from "../../reference/common/errors.ts";
import { redact } from "../../transports/uri.ts";
import { hookFrom, isUrlHook } from "../engine/hooks.ts";
import { checkNames, type Profile, settingsOf } from "../engine/profile.ts";
import { mainUri, type Network } from "../engine/rig.ts";
import { HIDDEN } from "../engine/secrets.ts";
import { describeSettings, loadFiles } from "../engine/settings.ts";
import { choiceFrom, isSimulated } from "../engine/simulation.ts";
import type { Suite } from "../engine/suite.ts";
import type { HostedProfile } from "./inputs.ts";
import { allowedAddress, NETWORK_SCHEMES } from "./reach.ts";

/** The profile as the engine takes it. Throws an `InputError` for anything local. */
export function toProfile(suite: Suite, hosted: HostedProfile, network: Network): Profile {
  const { listen, settings = {}, links = {}, hooks = {} } = hosted;
  checkNames(suite, hosted);
  const listenAt = (scheme: string): string => {
    if (NETWORK_SCHEMES.includes(scheme)) return `${scheme}://service:0`;
    throw new InputError(`For a link that the device connects to, give one of ${NETWORK_SCHEMES.join(", ")}.`);
  };
  const command = Object.keys(hooks).find((name) => !isUrlHook(hooks[name]));
  if (command) {
    throw new InputError(`The hook ${command} must be an http or https URL; only a lab agent runs commands.`);
  }
  return {
    ...hosted,
    listen: listen && listenAt(listen),
    settings: loadFiles(suite, settings),
    links: mapValues(links, (uri, name) => suite.links![name].listen ? listenAt(uri) : uri),
    hooks: mapValues(hooks, (url) => hookFrom(url, undefined, (uri) => network.open(uri, {}))),
  };
}

function mapValues<A, B>(record: Record<string, A>, change: (value: A, name: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value, name)]));
}

/** Finds at registration what a run would refuse. Each connection is checked again when it is made. */
export async function checkProfile(
  suite: Suite,
  hosted: HostedProfile,
  network: Network,
  allow: readonly string[],
): Promise<void> {
  const { target, links = {}, hooks = {} } = hosted;
  const profile = toProfile(suite, hosted, network);
  if (target === undefined && hosted.listen === undefined) {
    throw new InputError("Say where the device is: give a target, or a way to listen.");
  }
  const opened = Object.keys(links).filter((name) => !suite.links![name].listen).map((name) => links[name]);
  for (
    const uri of [...target === undefined || isSimulated(target) ? [] : [target], ...opened, ...Object.values(hooks)]
  ) {
    await allowedAddress(allow, uri);
  }
  if (isSimulated(target)) choiceFrom(suite, target, hosted.edition);
  else mainUri(suite, profile);
  settingsOf(suite, profile);
}

/** A secret that was stored is never sent back. A hook's URL is often its own password. */
export function withoutSecrets(suite: Suite, profile: HostedProfile): HostedProfile {
  const secret = new Set(describeSettings(suite).filter(({ secret }) => secret).map(({ name }) => name));
  const { target, settings, links, hooks } = profile;
  return {
    ...profile,
    target: target && redact(target),
    settings: settings && mapValues(settings, (value, name) => secret.has(name) ? HIDDEN : value),
    links: links && mapValues(links, redact),
    hooks: hooks && mapValues(hooks, (url) => `${URL.parse(url)?.origin}/${HIDDEN}`),
  };
}

/** Where `next` has a value just as it was shown, the stored one stays. */
export function keepingSecrets(suite: Suite, stored: HostedProfile, next: HostedProfile): HostedProfile {
  const shown = withoutSecrets(suite, stored);
  const kept = <T>(table: "settings" | "links" | "hooks"): Record<string, T> | undefined =>
    next[table] &&
    mapValues(next[table], (value, name) => (value === shown[table]?.[name] ? stored[table]?.[name] : value) as T);
  const target = next.target === shown.target ? stored.target : next.target;
  return { ...next, target, settings: kept("settings"), links: kept("links"), hooks: kept("hooks") };
}
