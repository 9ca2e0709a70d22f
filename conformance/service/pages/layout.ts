/** The frame of every page. The `html` tag escapes every value that is not itself such a piece. */
import { html } from "hono/html";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { Html } from "../../../reports/render/html_parts.ts";
import { printable } from "../../../reports/render/printable.ts";
import { type Access, may } from "../credentials.ts";
import { type Call, refusalOf } from "../guards.ts";
import { button, form } from "./widgets.ts";

export type Content = Html | string | false | null | undefined | readonly Content[];

const MENU: [path: string, label: string, access: Access][] = [
  ["/", "Devices", "viewer"],
  ["/runs", "Runs", "viewer"],
  ["/verify", "Verify", "viewer"],
  ["/check", "Check a report", "viewer"],
  ["/team", "Team", "admin"],
  ["/operator", "Operator", "operator"],
  ["/account", "Account", "viewer"],
];

function menu(call: Call): Html {
  const { actor } = call.var;
  if (!actor) return html`<a href="/check">Check a report</a><a href="/sign-in">Sign in</a>`;
  const links = MENU.filter(([, , access]) => may(actor, access))
    .map(([path, label]) =>
      html`<a href="${path}" aria-current="${call.req.path === path ? "page" : "false"}">${label}</a>`
    );
  return html`${links}<span class="soft who">${actor.organisation}</span>${
    form(call, "/sign-out", button("Sign out", "quiet"))
  }`;
}

export async function show(
  call: Call,
  title: string,
  content: Content,
  status: ContentfulStatusCode = 200,
): Promise<Response> {
  const document = html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>${title} · Assay</title>
        <link rel="stylesheet" href="/assets/style.css">
        <link rel="icon" href="/assets/icon.svg">
        <script type="module" src="/assets/script.js"></script>
      </head>
      <body>
        <a class="skip" href="#main">Skip to the content</a>
        <nav aria-label="Main"><a class="brand" href="/">Assay</a>${menu(call)}</nav>
        <main id="main">
          <h1>${title}</h1>
          ${content}
        </main>
      </body>
    </html>
  `;
  return call.html(printable(String(await document).trim()), status);
}

export function problem(message: string): Html {
  return html`<p class="notice fail" role="alert">${message}</p>`;
}

export function errorPage(call: Call, status: ContentfulStatusCode, message: string): Promise<Response> {
  return show(call, status === 404 ? "Not found" : "That did not work", [
    problem(message),
    html`<p><a href="/">To the start</a></p>`,
  ], status);
}

/** Where `act` is refused, shows the form again under the reason, so that nothing typed is lost. */
export async function orAgain(
  call: Call,
  title: string,
  again: () => Content,
  act: () => Promise<Response>,
): Promise<Response> {
  try {
    return await act();
  } catch (error) {
    const refusal = refusalOf(error);
    if (!refusal) throw error;
    return await show(call, title, [problem(refusal.message), again()], refusal.status);
  }
}

/** A page for a secret that cannot be shown a second time. */
export function showSecret(call: Call, title: string, secret: string, about: Content, back: string): Promise<Response> {
  return show(call, title, [
    html`<p>${about} It is shown only this once.</p>`,
    html`<p><input class="secret" readonly aria-label="${title}" value="${secret}"></p>`,
    html`<p><a href="${back}">Back</a></p>`,
  ]);
}
