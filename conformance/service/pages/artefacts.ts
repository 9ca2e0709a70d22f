import { utf8 } from "../../../reference/common/bytes.ts";
import { InputError } from "../../../reference/common/errors.ts";
import { kinds } from "../../lookup.ts";
import type { App } from "../api/route.ts";
import { HOSTED_OPTIONS, judgeArtefact, verificationRequest } from "../artefacts.ts";
import { judgement } from "./decoding.ts";
import { type Content, orAgain, show } from "./layout.ts";
import { type Fields, page, type Visit } from "./page.ts";
import { button, checkbox, folded, form, heading, input, row, select, textArea } from "./widgets.ts";

const TITLE = "Verify an artefact";

function verifyForm({ call, fields }: Visit): Content {
  const value = (name: string): { value: string } => ({ value: fields.text(name) });
  const own = [...HOSTED_OPTIONS].map(([flag, { about, takes, kinds }]) => {
    const [name, label] = [`option.${flag}`, `${flag} (${kinds.join(", ")})`];
    if (!takes) return checkbox(name, `${label}: ${about}`, fields.text(name) !== "");
    return input(name, label, { ...value(name), type: takes === "file" ? "file" : "text", hint: about });
  });
  return form(call, "/verify", [
    input("file", "Drop or choose a file", {
      type: "file",
      hint: "A token, voucher, log, transcript or packet capture. It is not stored.",
    }),
    textArea("text", "Or paste it", {
      ...value("text"),
      hint: "As hex, base64, PEM, a C array, or a console log with a dump in it.",
    }),
    input("key", "Keys or certificates", { type: "file", multiple: true }),
    row(
      select("as", "Kind", [...kinds.keys()], { ...value("as"), placeholder: "detect" }),
      input("edition", "Edition", { ...value("edition"), placeholder: "detect" }),
    ),
    checkbox("structure", "Judge the structure alone, without signatures", fields.text("structure") !== ""),
    folded("More options", [
      select("side", "In a transcript, judge", ["device", "host", "both"], value("side")),
      input("ports", "In a packet capture, the servers' ports", value("ports")),
      select("deviceIs", "In a packet capture, the device is the", ["server", "client"], value("deviceIs")),
      input("time", "Judge validity at", { ...value("time"), placeholder: "2026-01-31T12:00:00Z" }),
      own,
    ]),
    button("Verify"),
  ], { upload: true });
}

async function requestFrom(fields: Fields): Promise<unknown> {
  const [content = utf8(fields.text("text"))] = await fields.files("file");
  if (content.length === 0) throw new InputError("Choose a file that is not empty, or paste its content.");
  const options: Record<string, string | boolean> = {};
  for (const [flag, { takes }] of HOSTED_OPTIONS) {
    const name = `option.${flag}`;
    const given = takes === "file" ? (await fields.files(name))[0]?.toBase64() : fields.optional(name);
    if (given !== undefined) options[flag] = takes ? given : true;
  }
  return {
    ...Object.fromEntries(["as", "edition", "side", "time", "deviceIs"].map((name) => [name, fields.optional(name)])),
    content: content.toBase64(),
    keys: (await fields.files("key")).map((key) => key.toBase64()),
    signature: fields.text("structure") === "",
    ports: fields.optional("ports")?.split(/[\s,]+/).map(Number),
    options,
  };
}

export function artefactPages(app: App): void {
  page(app, "GET /verify", "viewer", (visit) => show(visit.call, TITLE, verifyForm(visit)));

  page(app, "POST /verify", "viewer", (visit) =>
    orAgain(visit.call, TITLE, () => verifyForm(visit), async () => {
      const judged = await judgeArtefact(
        visit.site,
        visit.actor,
        verificationRequest.parse(await requestFrom(visit.fields)),
      );
      return await show(visit.call, "Verdict", [judgement(judged), heading("Verify another"), verifyForm(visit)]);
    }));
}
