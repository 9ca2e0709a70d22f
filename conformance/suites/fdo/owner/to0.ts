/** The owner as a client of the rendezvous server. */
import { equal } from "../../../../reference/common/bytes.ts";
import { type Body, nameOf } from "../../../../reference/fdo/messages.ts";
import { Rendezvous } from "../../../../reference/fdo/rendezvous.ts";
import {
  addressOf,
  type Directive,
  directiveFor,
  ownerUris,
  rendezvousInfo,
} from "../../../../reference/fdo/rendezvous_info.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { Host } from "../common/host.ts";
import { closedIp, DeadEnd, ipOf, nameFor } from "../common/places.ts";
import { describeSpoil, misshapen } from "../common/tampering.ts";
import type { Shipment } from "../common/supply.ts";
import { transferring } from "./driver.ts";
import { type Owning, test } from "./shape.ts";

/** An owner may still be registering the vouchers of earlier tests. */
const MAX_OTHER_RUNS = 50;

/** Assay as the rendezvous server that the test's vouchers name. */
class Desk {
  readonly host: Host;
  /** Every OwnerSign that could be read. */
  readonly signed: Body<22>[] = [];

  constructor(private readonly context: Context<Owning>) {
    this.host = new Host(context, context.link("rendezvous"));
    this.host.offer(new Rendezvous(this.host.environment));
    context.dock.links.rendezvous = context.link("rendezvous").uri;
  }

  /** As the owner reaches it. */
  get uri(): string {
    return this.context.settings.address ?? this.context.link("rendezvous").uri;
  }

  /** The owner may register while its hook is still running, so the voucher is loaded while the desk is open. */
  async registration(...directives: Directive[]): Promise<{ shipment: Shipment; sign?: Body<22> }> {
    const loading = this.load(...directives);
    let shipment: Shipment | undefined;
    const loaded = loading.then((made) => shipment = made);
    const [sign] = await Promise.all([this.next(() => loaded), loaded]);
    return { shipment: shipment!, sign };
  }

  /** Each directive is laid over one that leads here. */
  load(first: Directive = {}, ...others: Directive[]): Promise<Shipment> {
    return this.context.dock.one({
      rendezvousInfo: rendezvousInfo(...[first, ...others].map((more) => ({ ...directiveFor(this.uri), ...more }))),
    });
  }

  /** The next OwnerSign for the shipment, or undefined where none comes or one cannot be read. */
  async next(shipment: () => Promise<Shipment>, extraSeconds: number = 0): Promise<Body<22> | undefined> {
    const patience = 1000 * (this.context.settings.registersWithin + extraSeconds);
    for (let others = 0; others < MAX_OTHER_RUNS; others++) {
      if (await this.host.serveUntil(23, patience)) return undefined;
      const sign = this.host.run!.seen[22]!;
      this.signed.push(sign);
      if (isFor(sign, await shipment())) return sign;
    }
    return undefined;
  }
}

function isFor({ to0d }: Body<22>, { credential }: Shipment): boolean {
  return equal(to0d.value.voucher.header.value.guid, credential.guid);
}

const NO_TO0 =
  "It did not register a new voucher in time; raise registersWithin, or have the hook load-voucher start TO0.";
const needs = { links: ["rendezvous"], hooks: ["load-voucher"], limit: 3 * 3600_000 };

function observes(name: string, title: string, covers: FdoId[]): Test<Owning> {
  return test(`to0/${name}`, title, {
    ...needs,
    covers,
    async run(context): Promise<void> {
      if (!(await new Desk(context).registration()).sign) context.inconclusive(NO_TO0);
    },
  });
}

export const tests = [
  observes("messages", "lays its TO0 messages out as defined, with the token", [
    "fdo/5.3.1/format",
    "fdo/5.3.3/format",
    "fdo/4.3/request",
    "fdo/4.3/token-returned",
  ]),
  observes("signs", "signs the nonce, the voucher and usable addresses", [
    "fdo/5.3.3/nonce",
    "fdo/5.3.3/to0d-hash",
    "fdo/5.3.3/signature",
    "fdo/3.3.14/address",
    "fdo/3.3.9/ip",
    "fdo/5.3.3/entries",
  ]),
  test("to0/registers", "runs TO0 to its end, each time with a new token", {
    ...needs,
    covers: ["fdo/5.3/registers", "fdo/4.3/token-per-protocol"],
    async run(context): Promise<void> {
      const desk = new Desk(context);
      for (const which of ["first", "second"]) {
        const { sign } = await desk.registration();
        if (desk.host.exchanges.length === 0) context.inconclusive(NO_TO0);
        if (
          !context.expect("fdo/5.3/registers", sign !== undefined, `whether the ${which} voucher got registered`).toBe(
            true,
          )
        ) return;
      }
    },
  }),
  test("to0/misshapen-replies", "answers a misshapen TO0 reply with an error that has the run's token", {
    ...needs,
    covers: ["fdo/5.3.2/format", "fdo/5.3.4/format", "fdo/5.1.1/error-token"],
    async run(context): Promise<void> {
      const { entropy, expect, inconclusive, settings } = context;
      const desk = new Desk(context);
      const { host } = desk;
      const { shipment, sign } = await desk.registration();
      if (!sign) inconclusive(NO_TO0);
      for (const [spoil] of [misshapen(21), misshapen(23)]) {
        host.alter = spoil.alter({ key: () => shipment.owner.key, random: entropy });
        const [, next] = await Promise.all([
          desk.load(),
          host.must(spoil.type, 1000 * settings.registersWithin).then(async () => {
            const request = await host.next();
            if (request) await host.answer(request);
            return request;
          }),
        ]);
        expect(spoil.breaks, next?.type, `its answer to ${describeSpoil(spoil)}`, nameOf).toBe(255);
      }
    },
  }),
  test("to0/listens", "serves TO2 at the address that it registers", {
    ...needs,
    covers: ["fdo/3.3.14/listens"],
    async run(context): Promise<void> {
      const { server, wire, inconclusive, skip } = context;
      const { shipment, sign } = await new Desk(context).registration();
      const registered = ownerUris((sign ?? inconclusive(NO_TO0)).blob.value.payload.value.addresses);
      // Assay connects only to the target that its user named, and never to an address that a peer gave it.
      if (!registered.includes(ownerUris([addressOf(new URL("/", wire.uri).href)])[0])) {
        skip(`The target is none of the addresses that it registers: ${registered.join(", ")}.`);
      }
      await server.succeeds("fdo/3.3.14/listens", "the registered address", transferring(shipment));
    },
  }),
  test("to0/device-only", "skips a directive that is for the device", {
    ...needs,
    covers: ["fdo/3.7/device-only"],
    async run(context): Promise<void> {
      const desk = new Desk(context);
      const skipped = await desk.load({ devOnly: true });
      // The registration of a later voucher shows that it has had its chance.
      if (!(await desk.registration()).sign) context.inconclusive(NO_TO0);
      context.expect(
        "fdo/3.7/device-only",
        desk.signed.some((sign) => isFor(sign, skipped)),
        "whether it registered that voucher",
      ).toBe(false);
    },
  }),
  test("to0/all-addresses", "tries every address that a name resolves to", {
    ...needs,
    hooks: [...needs.hooks, "resolve"],
    covers: ["fdo/3.7/owner-addresses"],
    async run(context): Promise<void> {
      const desk = new Desk(context);
      const [closed, open] = [closedIp(context), ipOf(context, desk.uri, "address")];
      const registers = async (...ips: string[]): Promise<boolean> =>
        !!(await desk.registration({ ip: undefined, dns: await nameFor(context, ...ips) })).sign;
      if (!await registers(open)) context.inconclusive('It did not come to a name that the hook "resolve" made.');
      for (const ips of [[closed, open], [open, closed]]) {
        const what = `whether it came, of ${ips.join(" and ")}, to ${open}`;
        context.expect("fdo/3.7/owner-addresses", await registers(...ips), what).toBe(true);
      }
    },
  }),
  test("to0/untrusted-server", "does not register with a TLS server that it does not trust", {
    ...needs,
    links: [...needs.links, "untrusted"],
    covers: ["fdo/3.7/owner-trust"],
    async run(context): Promise<void> {
      const { dock, link, settings, expect, skip, inconclusive } = context;
      const desk = new Desk(context);
      const untrusted = directiveFor(settings.untrustedAddress ?? link("untrusted").uri);
      // The registration that follows shows that it has TLS, and takes a server that it trusts.
      if ([untrusted, directiveFor(desk.uri)].some(({ protocol }) => protocol !== "https")) {
        skip('It needs both the links "rendezvous" and "untrusted" on https:.');
      }
      const end = new DeadEnd(link("untrusted"));
      dock.links.untrusted = end.wire.uri;
      const { sign } = await desk.registration(untrusted, {});
      if (!sign && end.requests === 0) inconclusive(NO_TO0);
      expect("fdo/3.7/owner-trust", end.requests, "the number of requests to the untrusted server").toBe(0);
    },
  }),
  test("to0/renews", "registers again when the granted time is up", {
    ...needs,
    covers: ["fdo/5.3.4/renews"],
    async run(context): Promise<void> {
      const desk = new Desk(context);
      desk.host.alter = { body: { 23: () => ({ waitSeconds: 1 }) } };
      const { shipment, sign } = await desk.registration();
      if (!sign) context.inconclusive(NO_TO0);
      desk.host.alter = {};
      const again = await desk.next(() => Promise.resolve(shipment), 1);
      context.expect("fdo/5.3.4/renews", again !== undefined, "whether it registered again within registersWithin")
        .toBe(true);
    },
  }),
];
