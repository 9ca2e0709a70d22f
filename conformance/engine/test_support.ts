/** A toy protocol for the engine's own tests: a safe that answers lines of text, and the client that opens it. */
import { z } from "zod";
import { fromUtf8, utf8 } from "../../reference/common/bytes.ts";
import { catalogue, type IdOf, must, should } from "../../reference/common/catalogue.ts";
import { answer, SIMULATOR_NAME } from "../../reference/common/endpoint.ts";
import { FramedLink, lines } from "../../transports/framed.ts";
import { defineSuite, faultMakers, type Session, type Suite, tester } from "./mod.ts";

const requirements = catalogue("toy", {
  "1/sum": must(["safe"], "ADD is answered with the sum."),
  "1/upper-case": must(["safe"], "A reply has no lower-case verb."),
  "2/unknown": should(["safe"], "An unknown verb is answered with ERROR."),
  "3/wipe": must(["safe"], "WIPE erases the key.", { editions: ["v2"] }),
  "3/lamp": must(["safe"], "A lamp shows that it is open.", { untestable: "Only an eye sees the lamp." }),
  "4/give-up": must(["owner"], "A client that is answered with ERROR gives up."),
});

export const TOY_KEY = "c0ffee-and-cake";

interface Toy {
  id: IdOf<typeof requirements>;
  settings: { pin?: string; addends: number };
  facts: undefined;
  tools: { ask(line: string): Promise<string> };
  tamper: (reply: string) => string;
}

const test = tester<Toy>();
const { waive, tamper } = faultMakers<Toy>();

async function ask({ wire, rules }: Session<Toy>, line: string): Promise<string> {
  wire.framer = lines;
  const reply = fromUtf8((await wire.request(utf8(`${line}\n`))).bytes)?.trim() ?? "";
  rules.broken("toy/1/upper-case", /^[a-z]/.test(reply));
  return reply;
}

const common = {
  link: "stream",
  catalogue: requirements,
  editions: ["v2", "v1"],
  evidence: { kind: "none", text: "It is a toy." },
  settings: z.object({
    pin: z.string().optional().meta({ description: "Opens the safe.", secret: true }),
    addends: z.int().default(2).meta({ description: "How many numbers ADD takes.", reading: true }),
  }),
  tools: (session: Session<Toy>): Toy["tools"] => ({ ask: (line) => ask(session, line) }),
  annotator: () => ({ bytes }: { bytes: Uint8Array }) => {
    const text = fromUtf8(bytes)?.trim() ?? "noise";
    return text.startsWith("KEY ") ? { text: "KEY", secrets: [{ offset: 4, length: text.length - 4 }] } : { text };
  },
} as const;

export const safe: Suite = defineSuite<Toy>({
  ...common,
  name: "toy.safe",
  title: "a toy safe",
  role: "safe",
  device: "server",
  transports: ["tcp", "udp", "http"],
  hooks: { refill: "Puts a new key into the safe." },
  async identify(session) {
    const [verb, edition, ...name] = (await ask(session, "HELLO")).split(" ");
    if (verb !== "I-AM") session.inconclusive("It does not greet as a safe does.");
    return { identity: { name: name.join(" ") }, edition, features: ["adding"], facts: undefined };
  },
  tests: [
    test("key/wipe", "erases its key", {
      covers: ["toy/3/wipe"],
      destructive: true,
      async run({ ask, expect, settings }) {
        const before = await ask(`OPEN ${settings.pin}`);
        await ask("WIPE");
        expect("toy/3/wipe", await ask(`OPEN ${settings.pin}`), "the key after WIPE").notToBe(before);
      },
    }),
    test("sums/add", "adds two numbers", {
      covers: ["toy/1/sum"],
      async run({ ask, expect, random }) {
        const [a, b] = [random.int(1, 999), random.int(1, 999)];
        expect("toy/1/sum", await ask(`ADD ${a} ${b}`), "the reply").toBe(`SUM ${a + b}`);
      },
    }),
    test("verbs/unknown", "refuses an unknown verb", {
      covers: ["toy/2/unknown", "toy/1/upper-case"],
      async run({ ask, expect }) {
        expect("toy/2/unknown", (await ask("SING")).toUpperCase(), "the reply").toBe("ERROR");
      },
    }),
  ],
  simulate({ rules, edition, tamper = (reply) => reply }) {
    let key = TOY_KEY;
    const replyTo = ([verb, a, b]: string[]): string => {
      if (verb === "HELLO") return `I-AM ${edition} ${SIMULATOR_NAME}`;
      if (verb === "ADD") return `SUM ${Number(a) + Number(b)}`;
      if (verb === "WIPE" && !rules.waived("toy/3/wipe")) key = "";
      if (verb === "OPEN" || verb === "WIPE") return `KEY ${key}`;
      return rules.broken("toy/2/unknown", true) ? "ERROR" : "FINE";
    };
    return {
      settings: { pin: "open-sesame" },
      serve: (link) =>
        answer(new FramedLink(link, lines), ({ bytes, http }) => ({
          bytes: utf8(`${tamper(replyTo(fromUtf8(bytes)!.trim().split(" ")))}\n`),
          http: http && { status: 200 },
        })),
    };
  },
  faults: [
    waive("toy/2/unknown"),
    waive("toy/3/wipe"),
    tamper("off-by-ten", "toy/1/sum", "adds badly", (reply) => reply.replace("SUM ", "SUM 1")),
    tamper("mumbles", "toy/1/upper-case", "mumbles", (reply) => reply.replace("ERROR", "error")),
  ],
});

export const owner: Suite = defineSuite<Toy>({
  ...common,
  name: "toy.owner",
  title: "the owner of a toy safe",
  role: "owner",
  device: "client",
  transports: ["tcp", "http"],
  async identify({ wire, inconclusive }) {
    wire.framer = lines;
    const greeting = fromUtf8((await wire.receive()).bytes) ?? "";
    if (!greeting.startsWith("HELLO ")) inconclusive("It does not greet as an owner does.");
    return { identity: { name: greeting.slice(6).trim() }, facts: undefined };
  },
  tests: [
    test("errors/give-up", "gives up after an error", {
      covers: ["toy/4/give-up"],
      async run({ wire, expect }) {
        wire.framer = lines;
        await wire.receive();
        await wire.send(utf8("ERROR\n"), { status: 500 });
        expect("toy/4/give-up", (await wire.poll({ closing: true }))?.bytes, "the next message").toBe(undefined);
      },
    }),
  ],
  simulate: ({ rules }) => ({
    async serve(link): Promise<boolean> {
      await link.write(utf8(`HELLO ${SIMULATOR_NAME}\n`), { method: "POST" });
      if (rules.broken("toy/4/give-up", fromUtf8((await link.read()).bytes) === "ERROR\n")) return false;
      await link.write(utf8("OPEN\n"), { method: "POST" });
      await link.read();
      return true;
    },
  }),
  faults: [waive("toy/4/give-up")],
});
