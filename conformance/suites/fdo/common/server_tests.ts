/** The tests that every server gets, made for the messages of its role. */
import { hex } from "../../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { ERROR_CODES, FIRST_TYPES, MESSAGES, type MessageType, nameOf } from "../../../../reference/fdo/messages.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import type { DeclareTest, Test } from "../../../engine/mod.ts";
import type { Caller, Script, ServerFacts } from "./caller.ts";
import { STREAM_RULES } from "./faults.ts";
import type { FdoShape } from "./shape.ts";
import { cutShort, inEnvelope, misencoded, misshapen, type Spoil } from "./tampering.ts";

export interface ServerShape extends FdoShape {
  facts: ServerFacts;
  tools: {
    server: Caller;
    /** Ordinary clients that the server is ready for, each good for one run to the end. */
    clients(count: number): Promise<Script[]>;
  };
}

const OVERLAPPING_RUNS = 4;

export const overHttp = ({ facts }: { facts: ServerFacts }): true | string =>
  facts.kind === "http" || "It is about HTTP, and the link is a stream.";

/** A test that these messages are refused, and that the valid ones are then accepted. */
export function refusalTest<S extends ServerShape>(
  test: DeclareTest<S>,
  name: `${string}/${string}`,
  title: string,
  spoils: readonly Spoil[],
  id: FdoId = spoils[0].breaks,
): Test<S> {
  return test(name, title, {
    covers: [id],
    run: async ({ server, clients }) => server.refuses(id, (await clients(1))[0], spoils),
  });
}

/** `types` are the requests of the role, in order. */
export function serverTests<S extends ServerShape>(test: DeclareTest<S>, types: readonly MessageType[]): Test<S>[] {
  return [...messageTests(test, types), ...errorTests(test, types), ...sessionTests(test, types)];
}

function messageTests<S extends ServerShape>(test: DeclareTest<S>, types: readonly MessageType[]): Test<S>[] {
  const breaking = (id: FdoId): Spoil[] => types.flatMap(misencoded).filter(({ breaks }) => breaks === id);
  const later = types.filter((type) => !FIRST_TYPES.includes(type));
  return [
    test("messages/replies", "lays each reply out as defined, in deterministic CBOR", {
      covers: [
        ...types.map((type) => MESSAGES[type + 1 as MessageType].id),
        "fdo/3.1/well-formed",
        "fdo/3.1/definite",
        "fdo/3.1/shortest",
      ],
      run: async ({ server, clients }) => void await server.must((await clients(1))[0]),
    }),
    ...types.map((type) =>
      refusalTest(test, `messages/misshapen-${type}`, `refuses a misshapen ${MESSAGES[type].name}`, misshapen(type))
    ),
    refusalTest(test, "encoding/malformed", "refuses what is not one whole CBOR item", [
      ...breaking("fdo/3.1/well-formed"),
      ...types.map(cutShort),
    ]),
    refusalTest(test, "encoding/indefinite", "refuses an indefinite length", breaking("fdo/3.1/definite")),
    refusalTest(
      test,
      "encoding/long-head",
      "refuses a length that is not in its shortest form",
      breaking("fdo/3.1/shortest"),
    ),
    refusalTest(test, "messages/version", "refuses a change of version in mid-run", [
      inEnvelope("fdo/1.1/version", later[0], "as version 100", () => ({ version: 100 })),
    ]),
    test("transport/stream", "frames its stream messages", {
      covers: STREAM_RULES,
      applies: ({ facts }) => facts.kind !== "http" || "It is about streams, and the link is HTTP.",
      run: async ({ server, clients }) => void await server.must((await clients(1))[0]),
    }),
  ];
}

function errorTests<S extends ServerShape>(test: DeclareTest<S>, [, second]: readonly MessageType[]): Test<S>[] {
  const errorTest = (name: `${string}/${string}`, title: string, covers: FdoId[], applies?: typeof overHttp): Test<S> =>
    test(name, title, {
      covers,
      applies,
      async run({ server, clients }): Promise<void> {
        const [client] = await clients(1);
        await server.refusal(MESSAGES[second].id, client, misshapen(second)[1]);
        await server.must(client);
      },
    });
  return [
    errorTest("errors/form", "reports a fault with a well-formed error", [
      "fdo/5.1.1/reports",
      "fdo/5.1.1/format",
      "fdo/5.1.1/no-secrets",
    ]),
    errorTest("errors/timestamp", "gives an error's time as null or under a tag", ["fdo/5.1.1/timestamp"]),
    errorTest("errors/code", "gives an error the code of its cause, and names the message", [
      "fdo/5.1.1.1/code",
      "fdo/5.1.1/previous",
    ]),
    errorTest("errors/status", "sends an error under HTTP status 500", ["fdo/5.1.1/status"], overHttp),
    errorTest("errors/ends-run", "ends the run with its error", ["fdo/5.1.1/ends"], overHttp),
    test("errors/posted", "answers a client's error with nothing, and ends the run", {
      covers: ["fdo/5.1.1/empty-reply", "fdo/5.1.1/ends"],
      applies: overHttp,
      async run({ server, clients, expect }): Promise<void> {
        const due = await server.upTo((await clients(1))[0], second);
        const bodies = [
          encodeCbor([ERROR_CODES.invalidMessage, second - 1, "A test.", null, 1]),
          encodeCbor("no error message"),
        ];
        for (const body of bodies) {
          const reply = await server.exchange({ type: 255, token: due.token, body });
          expect("fdo/5.1.1/empty-reply", reply.body.length, "the length of the answer to an error").toBe(0);
          if (body === bodies[0]) await server.judgeEnded(due);
        }
      },
    }),
  ];
}

function sessionTests<S extends ServerShape>(test: DeclareTest<S>, types: readonly MessageType[]): Test<S>[] {
  const tokenless = types.filter((type) => !FIRST_TYPES.includes(type)).flatMap((type) =>
    [
      inEnvelope("fdo/4.3/token-required", type, "without a token", () => ({ token: undefined })),
      inEnvelope(
        "fdo/4.3/token-required",
        type,
        "with a made-up token",
        (_, { random }) => ({ token: `Bearer ${hex(random.bytes(16))}` }),
      ),
    ].map((spoil) => ({ ...spoil, codes: [ERROR_CODES.invalidToken] }))
  );
  return [
    test("transport/http", "names each reply's type, and gives each run a token of its own", {
      covers: ["fdo/4.3/response", "fdo/4.3/token-issued"],
      applies: overHttp,
      async run({ server, clients, expect }): Promise<void> {
        const tokens: (string | undefined)[] = [undefined];
        for (const client of await clients(2)) {
          const { exchanges } = await server.play(client);
          for (const { request, response } of exchanges.filter(({ request }) => FIRST_TYPES.includes(request.type!))) {
            if (response.type !== request.type! + 1) continue;
            expect(
              "fdo/4.3/token-issued",
              tokens.includes(response.token),
              "whether the token is missing or used before",
            ).toBe(false);
            tokens.push(response.token);
          }
        }
      },
    }),
    test("tokens/required", "refuses a missing or made-up token", {
      covers: ["fdo/4.3/token-required"],
      applies: overHttp,
      run: async ({ server, clients }) => server.refuses("fdo/4.3/token-required", (await clients(1))[0], tokenless),
    }),
    test("tokens/finished", "refuses the token of a finished run", {
      covers: ["fdo/4.3/token-required"],
      applies: overHttp,
      async run({ server, clients, expect }): Promise<void> {
        const { request } = (await server.must((await clients(1))[0])).exchanges.at(-1)!;
        const reply = await server.exchange(request);
        const what = `${nameOf(request.type)} sent again`;
        if (!expect("fdo/4.3/token-required", reply.type, `the answer to ${what}`, nameOf).notToBe(request.type! + 1)) {
          return;
        }
        server.judgeRefusal(request, reply, [ERROR_CODES.invalidToken], what);
      },
    }),
    test("sessions/overlapping", "keeps overlapping runs apart", {
      covers: ["fdo/4.3/sessions-apart"],
      async run({ server, clients, connect }): Promise<void> {
        const [alone, ...others] = await clients(1 + OVERLAPPING_RUNS);
        await server.must(alone);
        // One message at a time, in turn, so that every run is open while the others go on.
        let turn: Promise<unknown> = Promise.resolve();
        await Promise.all(
          others.map((client) =>
            server.succeeds("fdo/4.3/sessions-apart", `${OVERLAPPING_RUNS} runs at once`, client, {
              wire: connect(),
              through: (exchange) => (request) => {
                const response = turn.then(() => exchange(request));
                turn = response.catch(() => {});
                return response;
              },
            })
          ),
        );
      },
    }),
    test("sessions/new-connections", "carries a run on over new connections", {
      covers: ["fdo/4.3.1/new-connection"],
      applies: overHttp,
      async run({ server, clients, wire }): Promise<void> {
        const [usual, restless] = await clients(2);
        await server.must(usual);
        await server.succeeds("fdo/4.3.1/new-connection", "a connection for each request", restless, {
          through: (exchange) => async (request) => (await wire.reconnect(), exchange(request)),
        });
      },
    }),
  ];
}

/** For rendezvous servers and owners. */
export const SECOND_LINK = {
  second: { about: "The same server under the other of http: and https:.", kind: "http" },
} as const;

export function bothSchemesTest<S extends ServerShape>(test: DeclareTest<S>): Test<S> {
  return test("transport/http-and-https", "serves both HTTP and HTTPS", {
    covers: ["fdo/1.5.1/http-and-https"],
    links: ["second"],
    applies: overHttp,
    async run({ server, clients, wire, link, facts, skip }): Promise<void> {
      const wires = [wire, link("second")];
      // A simulator's links are made by the engine, which gives them no certificates.
      if (!facts.simulator && new Set(wires.map(({ uri }) => uri.split(":")[0])).size < 2) {
        skip('Of the target and the link "second", one must be http: and the other https:.');
      }
      const [first, second] = await clients(2);
      await server.must(first);
      await server.succeeds("fdo/1.5.1/http-and-https", "the second link", second, { wire: wires[1] });
    },
  });
}
