/** Where the device goes: names, the order of addresses, and pinned certificates. */
import { flip } from "../../../../reference/common/bytes.ts";
import { unlessRefused } from "../../../../reference/common/crypto/mod.ts";
import { parseCertificates } from "../../../../reference/common/x509/mod.ts";
import { addressOf, type Directive, directiveFor } from "../../../../reference/fdo/rendezvous_info.ts";
import { hashOf, type OwnerAddress } from "../../../../reference/fdo/types.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { closedIp, DeadEnd, ipOf, nameFor } from "../common/places.ts";
import type { Papers } from "./driver.ts";
import { type Onboarding, PROMPTLY, test } from "./shape.ts";

const resolvesNames: Test<Onboarding>["applies"] = ({ settings }) =>
  settings.dns || "The profile says that it has no DNS.";

/** The main link's address with another host, which is a name or an IP address. */
function at({ device }: Context<Onboarding>, host: string): OwnerAddress {
  const { protocol, port } = addressOf(device.uri);
  return addressOf(`${protocol}://${host.includes(":") ? `[${host}]` : host}:${port}`);
}

function mainIp(context: Context<Onboarding>): string {
  return context.settings.mainIp ?? ipOf(context, context.device.uri, "mainIp");
}

export function secondIp(context: Context<Onboarding>): string {
  const { settings, device, link, skip } = context;
  if (settings.secondIp) return settings.secondIp;
  const [main, second] = [device.uri, link("second").uri].map(addressOf);
  if (main.port !== second.port || main.protocol !== second.protocol) {
    skip('The link "second" needs the scheme and the port of the main one, on another IP address.');
  }
  return ipOf(context, link("second").uri, "secondIp");
}

/** Runs TO1 with these addresses in the blob. The result is whether the device tried `end` before the main link. */
async function triesFirst(
  { device, device: { host }, inconclusive }: Context<Onboarding>,
  papers: Papers,
  end: DeadEnd,
  addresses: OwnerAddress[],
): Promise<boolean> {
  await device.begin(papers, { addresses, link: end.wire.uri });
  await host.must(33);
  const before = end.requests;
  const arrived = await host.next(PROMPTLY);
  if (!arrived && end.requests === before) inconclusive("It came to none of the owner's addresses.");
  return end.requests > before;
}

function webUri({ settings, link }: Context<Onboarding>): string {
  return settings.webAddress ?? link("web").uri;
}

/** Whether the device sends a request where a first directive leads, before it follows a second to the main link. */
async function follows(context: Context<Onboarding>, end: DeadEnd, more: Directive = {}): Promise<boolean> {
  const { device, device: { host }, inconclusive } = context;
  const papers = await device.initialise([{ ...directiveFor(webUri(context)), ...more }, {}]);
  await device.begin(papers, { link: end.wire.uri });
  const before = end.requests;
  if (!await host.next(PROMPTLY) && end.requests === before) inconclusive("It followed neither directive.");
  return end.requests > before;
}

export const tests = [
  test("addresses/name-first", "tries the owner's name before its IP address", {
    covers: ["fdo/3.3.14/name-first"],
    applies: resolvesNames,
    hooks: ["resolve"],
    links: ["second"],
    async run(context): Promise<void> {
      const { device, link, expect } = context;
      const [{ ip }, end] = [at(context, secondIp(context)), new DeadEnd(link("second"))];
      const named = at(context, await nameFor(context, mainIp(context)));
      const papers = await device.provision();
      // A device that cannot resolve the name is right to go to the IP address.
      await device.mustReach(papers, 60, { addresses: [named] });
      const early = await triesFirst(context, papers, end, [{ ...named, ip }]);
      expect("fdo/3.3.14/name-first", early, "whether it went to the IP address first").toBe(false);
    },
  }),
  test("addresses/order", "tries the owner's first address first", {
    covers: ["fdo/4.3/first-address"],
    links: ["second"],
    async run(context): Promise<void> {
      const { device, link, expect } = context;
      const addresses = [mainIp(context), secondIp(context)].map((ip) => at(context, ip));
      const end = new DeadEnd(link("second"));
      const papers = await device.provision();
      const tried = [
        await triesFirst(context, papers, end, addresses),
        await triesFirst(context, papers, end, addresses.toReversed()),
      ];
      expect("fdo/4.3/first-address", tried, "whether it began with an address when that was second, and first")
        .toBe([false, true]);
    },
  }),
  test("addresses/all", "tries every address that a name resolves to", {
    covers: ["fdo/3.7/all-addresses"],
    applies: resolvesNames,
    hooks: ["resolve"],
    async run(context): Promise<void> {
      const { device, device: { host }, expect, inconclusive } = context;
      const [closed, open] = [closedIp(context), mainIp(context)];
      async function arrives(...ips: string[]): Promise<boolean> {
        await device.begin(await device.initialise([{ ip: undefined, dns: await nameFor(context, ...ips) }]));
        return await host.next(PROMPTLY) !== undefined;
      }
      if (!await arrives(open)) inconclusive('It did not come to a name that the hook "resolve" made.');
      for (const ips of [[closed, open], [open, closed]]) {
        expect("fdo/3.7/all-addresses", await arrives(...ips), `whether it came, of ${ips.join(" and ")}, to ${open}`)
          .toBe(true);
      }
    },
  }),
  test("addresses/pinned", "refuses a TLS server whose certificates do not have the directive's hash", {
    covers: ["fdo/3.7/certificate-hash"],
    applies: ({ settings }) => settings.https || "The profile says that it has no HTTPS.",
    links: ["web"],
    async run(context): Promise<void> {
      const { settings: { tlsCertificate }, link, expect, skip, inconclusive } = context;
      const [leaf, issuer] = tlsCertificate && unlessRefused(() => parseCertificates(tlsCertificate)) || [];
      if (!issuer || addressOf(webUri(context)).protocol !== "https") {
        skip('It needs the link "web" on https:, and a tlsCertificate that holds the certificate and its CA\'s.');
      }
      const end = new DeadEnd(link("web"));
      for (const [variable, own, other] of [["serverCertHash", leaf, issuer], ["caCertHash", issuer, leaf]] as const) {
        const right = hashOf("sha256", own.bytes);
        if (!await follows(context, end, { [variable]: right })) {
          inconclusive(`It did not come with the right ${variable}; it must trust tlsCertificate.`);
        }
        const wrong = {
          "an altered hash": { ...right, value: flip(right.value) },
          "the hash of the other certificate": hashOf("sha256", other.bytes),
        };
        for (const [about, hash] of Object.entries(wrong)) {
          const came = await follows(context, end, { [variable]: hash });
          expect("fdo/3.7/certificate-hash", came, `whether it sent a request with ${about} as ${variable}`).toBe(
            false,
          );
        }
      }
    },
  }),
  test("transport/base-profile", "speaks HTTP or HTTPS", {
    covers: ["fdo/1.5.1/device-http"],
    async run(context): Promise<void> {
      const { device, facts, link, expect } = context;
      const speaks = facts.kind === "http"
        ? !!await device.mustReach(await device.provision(), 60)
        : await follows(context, new DeadEnd(link("web")));
      expect("fdo/1.5.1/device-http", speaks, "whether it sent an HTTP request").toBe(true);
    },
  }),
];
