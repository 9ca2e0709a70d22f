import { checkPassword, invitationFor, join, signOut } from "../accounts.ts";
import type { App } from "../api/route.ts";
import { spendSignIn } from "../guards.ts";
import * as inputs from "../inputs.ts";
import type { Tables } from "../storage/tables.ts";
import { type Content, orAgain, show } from "./layout.ts";
import { endSession, page, sessionOf, startSession, type Visit } from "./page.ts";
import { button, form, input, paragraph } from "./widgets.ts";

function emailField({ fields }: Visit): Content {
  return input("email", "E-mail address", {
    type: "email",
    value: fields.text("email"),
    required: true,
    autocomplete: "username",
  });
}

export function newPasswordField(): Content {
  return input("password", "New password", {
    type: "password",
    required: true,
    autocomplete: "new-password",
    hint: "At least 12 characters.",
  });
}

function signInForm(visit: Visit): Content {
  const password = input("password", "Password", {
    type: "password",
    required: true,
    autocomplete: "current-password",
  });
  return form(visit.call, "/sign-in", [emailField(visit), password, button("Sign in")]);
}

function joinForm(visit: Visit, { organisation_id, subject, label }: Tables["credentials"]): [title: string, Content] {
  const first = organisation_id === null;
  const about = first
    ? "You will be this service's operator, and your organisation's administrator."
    : `You are invited as ${label}.`;
  return [
    first ? "Set up Assay" : subject ? "Set a new password" : "Join",
    form(visit.call, visit.call.req.path, [
      !subject && paragraph(about),
      first && input("organisation", "Organisation", { value: visit.fields.text("organisation"), required: true }),
      !subject && emailField(visit),
      newPasswordField(),
      button(subject ? "Set the password" : "Create the account"),
    ]),
  ];
}

export function signInPages(app: App): void {
  page(app, "GET /sign-in", "public", (visit) => show(visit.call, "Sign in", signInForm(visit)));

  page(app, "POST /sign-in", "public", (visit) =>
    orAgain(visit.call, "Sign in", () => signInForm(visit), async () => {
      const { call, site, fields } = visit;
      const email = inputs.email.parse(fields.text("email"));
      spendSignIn(call, email);
      await startSession(call, await checkPassword(site.db, email, fields.text("password")));
      return call.redirect("/", 303);
    }));

  page(app, "POST /sign-out", "viewer", async ({ call, site }) => {
    await signOut(site.db, sessionOf(call));
    endSession(call);
    return call.redirect("/sign-in", 303);
  });

  page(
    app,
    "GET /join/:secret",
    "public",
    async (visit) => show(visit.call, ...joinForm(visit, await invitationFor(visit.site.db, visit.params.secret))),
  );

  page(app, "POST /join/:secret", "public", async (visit) => {
    const { call, site, fields, params } = visit;
    const [title, again] = joinForm(visit, await invitationFor(site.db, params.secret));
    return await orAgain(call, title, () => again, async () => {
      spendSignIn(call);
      const given = Object.fromEntries(["organisation", "email", "password"].map((name) => [name, fields.text(name)]));
      await startSession(call, await join(site, params.secret, given));
      return call.redirect("/", 303);
    });
  });
}
