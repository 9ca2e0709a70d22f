/** 3.7, 5.2, 5.5.4 and 5.7: what a host says of itself. */
import { fromUtf8, hex } from "../../../../reference/common/bytes.ts";
import { splitUuids } from "../../../../reference/common/uuid.ts";
import {
  Admin,
  Any,
  CONTROLLER,
  IDENTITY_GATE,
  IdentityEntry,
  isDynamic,
  LinkCommand,
  LOOPBACK_GATE,
  Pipe,
  Status,
  statusName,
  UNREGISTERED,
  VERSION,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { command } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { vnp } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { tester } from "../../../engine/mod.ts";
import type { HostDriver } from "./driver.ts";
import { AS_ROUTER, check, type HostShape } from "./shape.ts";

async function gateList(host: HostDriver): Promise<Uint8Array[]> {
  const pipes = await host.open(IDENTITY_GATE);
  const list = await host.read(pipes, IdentityEntry.GATES);
  await host.tell(Admin.UNBIND, [pipes.own]);
  return splitUuids(list ?? new Uint8Array(0));
}

/** Rules on what a host sends of its own accord. */
const UNPROMPTED = ["5.1/one-command", "5.3/parameters", "5.5.3.3/range"] as const;

export const tests = [
  check("identity/entries", "has the five mandatory entries", "5.7.5/entries", async ({ host, see }) => {
    const pipes = await host.open(IDENTITY_GATE);
    for (const [entry, size] of [[IdentityEntry.VERSION, 2], [IdentityEntry.MODEL, 1], [IdentityEntry.USE_CASE, 16]]) {
      see((await host.read(pipes, entry))?.length, `the size of entry ${entry}`).toBe(size);
    }
    see(await host.read(pipes, IdentityEntry.VENDOR), "VENDOR_NAME").notToBe(undefined);
    see(await host.read(pipes, IdentityEntry.GATES), "GATE_LIST").toSatisfy(
      (list) => !!list && list.length % 16 === 0,
      "whole identifiers",
    );
  }),

  check("identity/get", "answers a read with ANY_OK and the value", "5.2.2.3/get", async ({ host, see }) => {
    const reply = await host.ask(await host.open(IDENTITY_GATE), command(Any.GET_PARAMETER, [IdentityEntry.MODEL]));
    see([reply?.type, reply?.instruction, reply?.data.length], "its type, code and size").toBe([
      "response",
      Status.OK,
      1,
    ]);
  }),

  check("identity/vendor", "has a vendor name of at most 20 bytes", "5.7.5/vendor", async ({ host, see }) => {
    see(await host.read(await host.open(IDENTITY_GATE), IdentityEntry.VENDOR), "VENDOR_NAME")
      .toSatisfy((name) => !!name && name.length <= 20 && fromUtf8(name) !== undefined, "UTF-8 of up to 20 bytes");
  }),

  check("identity/lists-services", "lists its identity and loopback services", "3.9/listed", async ({ host, see }) => {
    const listed = (await gateList(host)).map(hex);
    see([IDENTITY_GATE, LOOPBACK_GATE].map((gate) => listed.includes(hex(gate))), "GATE_LIST has each").toBe([
      true,
      true,
    ]);
  }),

  check(
    "identity/listed-gates",
    "lists only gates that take a dynamic pipe",
    "3.11/listed-binds",
    async ({ host, see }) => {
      for (const gate of (await gateList(host)).slice(0, 32)) {
        const [answer] = await host.bindAll([{ gate, pipe: 0x20 }]);
        // A host may refuse any session, so only silence or a static pipe shows a gate that is wrongly listed.
        see(answer?.pipe, `the pipe for ${hex(gate)}`).toSatisfy(
          (pipe) => isDynamic(pipe) || pipe === Pipe.REJECTED,
          "08 to 7F",
        );
        await host.tell(Admin.UNBIND, [0x20]);
      }
    },
  ),

  check(
    "identity/session-counts",
    "counts the sessions of each listed gate",
    "5.7.5/session-counts",
    async ({ host, see, notApplicable }) => {
      const gates = await gateList(host);
      const counts = await host.read(await host.open(IDENTITY_GATE), IdentityEntry.SESSION_COUNTS) ??
        notApplicable("It has no entry 06.");
      see(counts.length, "the number of counts").toBe(gates.length);
      for (const count of counts) see(count, "a count").toBeBetween(1, 254);
    },
  ),

  ...([
    ["unknown-command", "an unknown command", Status.E_CMD_NOT_SUPPORTED, command(0x3f)],
    ["unknown-entry", "an unknown entry", Status.E_REG_PAR_UNKNOWN, command(Any.GET_PARAMETER, [0x7b])],
    [
      "read-only",
      "a write to MODEL_ID",
      Status.E_REG_ACCESS_DENIED,
      command(Any.SET_PARAMETER, [IdentityEntry.MODEL, 0xa7]),
    ],
  ] as const).map(([name, what, code, request]) =>
    check(
      `errors/${name}`,
      `refuses ${what} with its own code`,
      `5.2.3/${name}`,
      async ({ host, see, inconclusive }) => {
        const pipes = await host.open(IDENTITY_GATE);
        const before = await host.read(pipes, IdentityEntry.MODEL) ?? inconclusive("MODEL_ID cannot be read.");
        see((await host.ask(pipes, request))?.instruction, "the response", statusName).toBe(code);
        see(await host.read(pipes, IdentityEntry.MODEL), "MODEL_ID afterward").toBe(before);
      },
    )
  ),

  check("admin/version", "gives its versions", "5.5.4/version", async ({ host, see }) => {
    for (const entry of [1, 2]) {
      await host.send(Pipe.ADMIN, command(Any.GET_PARAMETER, [entry]));
      see((await host.line.poll({ pipe: Pipe.ADMIN, type: "response" }))?.data, `entry ${entry}`).toBe(VERSION);
    }
  }),

  check("admin/ping", "answers a ping", "5.5.3.7/ping", async ({ host, see }) => {
    await host.settle();
    host.line.take({});
    await host.tell(Admin.HOST_PING);
    see(!!await host.line.poll({ destination: host.peer }), "something comes back").toBe(true);
  }),

  check("link/no-service", "does not serve link commands", "5.1/link-service", async ({ host, see }) => {
    await host.send(Pipe.LINK, command(LinkCommand.GET_HOST_LIST));
    await host.settle();
    const served = host.line.take({
      destination: host.peer,
      pipe: Pipe.LINK,
      type: "response",
      instruction: Status.OK,
    });
    see(served.length, "the responses with ANY_OK").toBe(0);
  }, { applies: ({ settings }) => settings.hostAlias !== CONTROLLER || "It is the controller." }),

  check(
    "link/unregistered",
    "registers under the alias 01",
    "3.7/unregistered",
    ({ host, facts, see, inconclusive }) => {
      const source = facts.registeredAs ?? host.registeredAs ?? inconclusive("It did not register; start it afresh.");
      see(source, "the source of its registration").toBe(UNREGISTERED);
    },
    { applies: ({ settings }) => settings.attach === "outside" || "It does not register with Assay." },
  ),

  check("link/own-alias", "sends under the alias that it was given", "3.7/own-alias", async ({ host, see }) => {
    await host.read(await host.open(IDENTITY_GATE), IdentityEntry.MODEL);
    see([...new Set(host.line.packets.map(({ source }) => source))], "its packets' sources").toBe([host.alias]);
  }, AS_ROUTER),

  // The line judges all that the device sends. This has it send each kind of message once.
  tester<HostShape>()("messages/forms", "sends well-formed packets and messages", {
    covers: ([
      "4.3.1/packet",
      "3.10.1/reserved",
      "5.1/type",
      "5.2.3/code",
      "5.5/parameters",
      "5.5.3.2/range",
      ...UNPROMPTED,
    ] as const).map(vnp),
    async run({ host, rules }) {
      await host.ask(await host.open(IDENTITY_GATE), command(0x3f));
      await host.settle();
      // A host that sends none of these keeps their rules.
      for (const rule of UNPROMPTED) rules.broken(vnp(rule), false);
    },
  }),
];
