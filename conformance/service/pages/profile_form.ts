/** The form for a device's profile, made from its suite's settings. */
import { DEFAULT_TIMEOUT } from "../../engine/device.ts";
import { hooksOf } from "../../engine/profile.ts";
import { describeSettings, settingFromText, type SettingInfo, toInline } from "../../engine/settings.ts";
import type { Suite } from "../../engine/suite.ts";
import type { HostedProfile } from "../inputs.ts";
import { NETWORK_SCHEMES } from "../reach.ts";
import type { Content } from "./layout.ts";
import type { Fields } from "./page.ts";
import { checkbox, folded, heading, input, paragraph, row, select, textArea } from "./widgets.ts";

const hostedSettings = (suite: Suite): SettingInfo[] => describeSettings(suite).filter(({ path }) => !path);

function asText(value: unknown): string {
  return value === undefined ? "" : typeof value === "string" ? value : JSON.stringify(value);
}

function settingField({ name, description: hint, schema, file, default: usual }: SettingInfo, given: unknown): Content {
  const [field, value] = [`settings.${name}`, asText(given)];
  if (file) {
    return [
      textArea(field, name, { value, hint: `${hint} PEM text, or hex: and digits.` }),
      input(`${field}.file`, `Or a file for ${name}`, { type: "file" }),
    ];
  }
  const choices = schema.type === "boolean" ? [true, false] : schema.enum;
  if (!Array.isArray(choices)) return input(field, name, { value, hint, placeholder: asText(usual) });
  return select(field, name, choices.map(String), {
    value,
    hint,
    placeholder: usual === undefined ? "not set" : `${usual} (the default)`,
  });
}

export function profileFields(suite: Suite, profile: HostedProfile): Content {
  const { target, listen, edition, timeout, simulator, settings = {}, links = {}, hooks = {} } = profile;
  const schemes = suite.transports.filter((scheme) => NETWORK_SCHEMES.includes(scheme));
  const linkFields = Object.entries(suite.links ?? {}).map(([name, { about: hint, listen }]) =>
    listen
      ? select(`links.${name}`, `Link: ${name}`, NETWORK_SCHEMES, { value: links[name], hint, placeholder: "none" })
      : input(`links.${name}`, `Link: ${name}`, { value: links[name], hint })
  );
  return [
    suite.device === "client" && select("listen", "The device connects to the service over", schemes, {
      value: listen,
      placeholder: "no: use the target below",
      hint: "Each run shows the address to point the device at.",
    }),
    input("target", "Target", {
      value: target,
      placeholder: `${schemes[0] ?? "tcp"}://HOST:PORT`,
      hint:
        "An address on the operator's allow-list, or sim: for the simulator. A device on a bench needs a lab agent.",
    }),
    row(
      select("edition", "Edition", suite.editions, { value: edition, placeholder: "detect" }),
      input("timeout", "Timeout in milliseconds", {
        type: "number",
        value: asText(timeout),
        placeholder: String(suite.timeout ?? DEFAULT_TIMEOUT),
      }),
    ),
    checkbox("simulator", "It is not the real product, so its runs certify nothing", simulator),
    linkFields,
    hostedSettings(suite).length > 0 && heading("Settings"),
    hostedSettings(suite).map((setting) => settingField(setting, settings[setting.name])),
    folded("Hooks", [
      paragraph("Each is an http or https URL on the allow-list, which the service posts to.", "soft"),
      Object.entries(hooksOf(suite)).map(([name, hint]) => input(`hooks.${name}`, name, { value: hooks[name], hint })),
    ], Object.keys(hooks).length > 0),
  ];
}

/** What the form holds, not yet checked. */
export async function profileFrom(suite: Suite, fields: Fields): Promise<HostedProfile> {
  const filled = (table: string, names: string[]): Record<string, string> =>
    Object.fromEntries(names.map((name) => [name, fields.optional(`${table}.${name}`)]).filter(([, value]) => value));
  const settings: Record<string, unknown> = {};
  for (const setting of hostedSettings(suite)) {
    const [upload] = await fields.files(`settings.${setting.name}.file`);
    const text = upload ? toInline(upload) : fields.optional(`settings.${setting.name}`);
    if (text !== undefined) settings[setting.name] = settingFromText(setting, text);
  }
  const timeout = fields.optional("timeout");
  return {
    target: fields.optional("target"),
    listen: fields.optional("listen") as HostedProfile["listen"],
    edition: fields.optional("edition"),
    timeout: timeout === undefined ? undefined : Number(timeout),
    simulator: fields.optional("simulator") ? true : undefined,
    settings,
    links: filled("links", Object.keys(suite.links ?? {})),
    hooks: filled("hooks", Object.keys(hooksOf(suite))),
  };
}
