import { z } from "zod";
import {
  createOrganisation,
  invite,
  listInvitations,
  listMembers,
  listOrganisations,
  setRole,
  withdrawInvitation,
} from "../accounts.ts";
import { issue, listCredentials, revoke } from "../credentials.ts";
import { name, role } from "../inputs.ts";
import { type App, issued, link, listed, route } from "./route.ts";

const member = z.object({ id: z.string(), email: z.string(), role, operator: z.boolean() });

export function accountRoutes(app: App): void {
  route(app, {
    at: "GET /me",
    summary: "Whose token this is",
    access: "viewer",
    returns: member.extend({ organisation: z.string() }),
  }, ({ actor }) => actor);

  route(
    app,
    { at: "GET /tokens", summary: "List your API tokens", access: "viewer", returns: listed },
    ({ site, actor }) => listCredentials(site.db, "token", actor.id),
  );

  route(
    app,
    {
      at: "POST /tokens",
      summary: "Make an API token, which has your role",
      access: "viewer",
      body: z.object({ name }),
      returns: issued,
      created: true,
    },
    ({ site, actor, body }) =>
      issue(site, "token", { organisationId: actor.organisationId, subject: actor.id, label: body.name }),
  );

  route(
    app,
    { at: "DELETE /tokens/{id}", summary: "Revoke one of your API tokens", access: "viewer" },
    ({ site, actor, params }) => revoke(site.db, "token", actor.id, params.id),
  );

  route(
    app,
    { at: "GET /members", summary: "List members", access: "admin", returns: z.array(member) },
    ({ site, actor }) => listMembers(site.db, actor),
  );

  route(app, {
    at: "PUT /members/{id}/role",
    summary: "Change a member's role",
    access: "admin",
    body: z.object({ role }),
  }, ({ site, actor, params, body }) => setRole(site.db, actor, params.id, body.role));

  route(
    app,
    { at: "DELETE /members/{id}", summary: "Remove a member, with their tokens", access: "admin" },
    ({ site, actor, params }) => setRole(site.db, actor, params.id, null),
  );

  route(app, {
    at: "GET /invitations",
    summary: "List open invitations",
    access: "admin",
    returns: z.array(z.object({ id: z.string(), role: z.string(), expires: z.string() })),
  }, ({ site, actor }) => listInvitations(site.db, actor));

  route(app, {
    at: "POST /invitations",
    summary: "Make a link by which one person joins",
    access: "admin",
    body: z.object({ role }),
    returns: link,
    created: true,
  }, async ({ site, actor, body }) => {
    const { id, secret } = await invite(site, actor.organisationId, body.role);
    return { id, url: `${site.url}/join/${secret}` };
  });

  route(
    app,
    { at: "DELETE /invitations/{id}", summary: "Withdraw an invitation", access: "admin" },
    ({ site, actor, params }) => withdrawInvitation(site.db, actor, params.id),
  );

  route(app, {
    at: "GET /organisations",
    summary: "List organisations",
    access: "operator",
    returns: z.array(z.object({ id: z.string(), name: z.string() })),
  }, ({ site }) => listOrganisations(site.db));

  route(app, {
    at: "POST /organisations",
    summary: "Add an organisation, and make the link for its first administrator",
    access: "operator",
    body: z.object({ name }),
    returns: link,
    created: true,
  }, async ({ site, body }) => {
    const id = await createOrganisation(site.db, body.name);
    return { id, url: `${site.url}/join/${(await invite(site, id, "admin")).secret}` };
  });
}
