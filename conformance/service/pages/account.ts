import { readableTime } from "../../../reports/render/facts.ts";
import { changePassword } from "../accounts.ts";
import type { App } from "../api/route.ts";
import { issue, listCredentials, revoke } from "../credentials.ts";
import { spendSignIn } from "../guards.ts";
import * as inputs from "../inputs.ts";
import { show, showSecret } from "./layout.ts";
import { page, startSession } from "./page.ts";
import { newPasswordField } from "./sign_in.ts";
import { button, form, heading, input, link, paragraph, row, table } from "./widgets.ts";

export function accountPages(app: App): void {
  page(app, "GET /account", "viewer", async ({ call, site, actor, fields }) => {
    const tokens = (await listCredentials(site.db, "token", actor.id)).map(({ id, label, created }) => [
      label,
      readableTime(created),
      form(call, `/account/tokens/${id}/revoke`, button("Revoke", "quiet")),
    ]);
    const current = input("current", "Current password", {
      type: "password",
      required: true,
      autocomplete: "current-password",
    });
    return await show(call, "Account", [
      fields.optional("changed") && paragraph("The password is changed, and your other sessions have ended.", "notice"),
      paragraph(
        `${actor.email}, ${actor.role} of ${actor.organisation}${
          actor.operator ? ", and the service's operator" : ""
        }.`,
      ),
      heading("API tokens"),
      paragraph([
        "A token has your role. The API is described in ",
        link("/openapi.json", "its OpenAPI document"),
        ".",
      ]),
      table(["Name", "Made", ""], tokens, "You have no token."),
      form(call, "/account/tokens", row(input("name", "Token's name", { required: true }), button("Make a token"))),
      heading("Password"),
      form(call, "/account/password", [current, newPasswordField(), button("Change the password")]),
    ]);
  });

  page(app, "POST /account/tokens", "viewer", async ({ call, site, actor, fields }) => {
    const label = inputs.name.parse(fields.text("name"));
    const { secret } = await issue(site, "token", { organisationId: actor.organisationId, subject: actor.id, label });
    return await showSecret(call, "API token", secret, "Send it as Authorization: Bearer TOKEN.", "/account");
  });

  page(app, "POST /account/tokens/:id/revoke", "viewer", async ({ call, site, actor, params }) => {
    await revoke(site.db, "token", actor.id, params.id);
    return call.redirect("/account", 303);
  });

  page(app, "POST /account/password", "viewer", async ({ call, site, actor, fields }) => {
    spendSignIn(call, actor.email);
    await changePassword(site.db, actor, fields.text("current"), inputs.password.parse(fields.text("password")));
    await startSession(call, actor.id);
    return call.redirect("/account?changed=yes", 303);
  });
}
