/** An organisation's members and agents, and the operator's view of all organisations. */
import { readableTime } from "../../../reports/render/facts.ts";
import {
  createOrganisation,
  invite,
  listInvitations,
  listMembers,
  listOrganisations,
  setRole,
  withdrawInvitation,
} from "../accounts.ts";
import { accredit, type AgentView, createAgent, listAgents, removeAgent } from "../agents.ts";
import type { Access } from "../credentials.ts";
import type { App } from "../api/route.ts";
import * as inputs from "../inputs.ts";
import { ROLES } from "../storage/tables.ts";
import { show, showSecret } from "./layout.ts";
import { page, type Visit } from "./page.ts";
import { button, form, heading, hidden, input, paragraph, row, select, table } from "./widgets.ts";

function agentCells({ name, accredited, seen }: AgentView): string[] {
  return [name, accredited ? "accredited" : "self-attested", seen ? readableTime(seen) : "never"];
}

async function team({ call, site: { db }, actor }: Visit): Promise<Response> {
  const members = (await listMembers(db, actor)).map(({ id, email, role, operator }) =>
    id === actor.id || operator ? [email, role, ""] : [
      email,
      form(
        call,
        `/team/members/${id}/role`,
        row(select("role", `Role of ${email}`, ROLES, { value: role }), button("Change", "quiet")),
      ),
      form(call, `/team/members/${id}/remove`, button("Remove", "quiet")),
    ]
  );
  const invitations = (await listInvitations(db, actor)).map(({ id, role, expires }) => [
    `Invited until ${readableTime(expires)}`,
    role,
    form(call, `/team/invitations/${id}/withdraw`, button("Withdraw", "quiet")),
  ]);
  const agents = (await listAgents(db, actor.organisationId))
    .map((agent) => [...agentCells(agent), form(call, `/team/agents/${agent.id}/remove`, button("Remove", "quiet"))]);
  return await show(call, `Team: ${actor.organisation}`, [
    paragraph(
      "A viewer reads and verifies. A tester also registers devices, runs tests and shares reports. An admin also manages this page.",
      "soft",
    ),
    table(["Member", "Role", ""], [...members, ...invitations], ""),
    form(
      call,
      "/team/invitations",
      row(select("role", "Invite someone as", ROLES, { value: "tester" }), button("Make an invitation")),
    ),
    heading("Lab agents"),
    paragraph(
      "An agent runs beside the bench, connects outward, and tests the devices that its own configuration lists.",
      "soft",
    ),
    table(["Agent", "Results", "Last seen", ""], agents, "There is no agent."),
    form(call, "/team/agents", row(input("name", "Agent's name", { required: true }), button("Add an agent"))),
  ]);
}

async function operator({ call, site: { db, reach } }: Visit): Promise<Response> {
  const agents = (await listAgents(db)).map((agent) => [
    agent.organisation,
    ...agentCells(agent),
    form(call, `/operator/agents/${agent.id}`, [
      hidden("accredited", agent.accredited ? "" : "yes"),
      button(agent.accredited ? "Withdraw" : "Accredit", "quiet"),
    ]),
  ]);
  return await show(call, "Operator", [
    paragraph(`The service itself connects to ${reach.allow.join(", ") || "no target"}. Its --allow option sets that.`),
    heading("Organisations"),
    table(["Name"], (await listOrganisations(db)).map(({ name }) => [name]), ""),
    form(
      call,
      "/operator/organisations",
      row(input("name", "Organisation's name", { required: true }), button("Add an organisation")),
    ),
    heading("Agents"),
    paragraph("The reports of an agent say that its results are self-attested, unless you have accredited it.", "soft"),
    table(["Organisation", "Agent", "Results", "Last seen", ""], agents, "There is no agent."),
  ]);
}

export function teamPages(app: App): void {
  const action = (path: `/${string}`, access: Access, act: (visit: Visit) => Promise<void>): void =>
    page(
      app,
      `POST ${path}`,
      access,
      async (visit) => (await act(visit), visit.call.redirect(`/${path.split("/")[1]}`, 303)),
    );
  const invited = async (
    { call, site }: Visit,
    organisationId: string,
    role: typeof ROLES[number],
    back: string,
  ): Promise<Response> => {
    const url = `${site.url}/join/${(await invite(site, organisationId, role)).secret}`;
    return await showSecret(
      call,
      "Invitation",
      url,
      `Send this link to the one person who is to join as ${role}.`,
      back,
    );
  };

  page(app, "GET /team", "admin", team);
  page(
    app,
    "POST /team/invitations",
    "admin",
    (visit) => invited(visit, visit.actor.organisationId, inputs.role.parse(visit.fields.text("role")), "/team"),
  );
  action(
    "/team/invitations/:id/withdraw",
    "admin",
    ({ site, actor, params }) => withdrawInvitation(site.db, actor, params.id),
  );
  action(
    "/team/members/:id/role",
    "admin",
    ({ site, actor, params, fields }) => setRole(site.db, actor, params.id, inputs.role.parse(fields.text("role"))),
  );
  action("/team/members/:id/remove", "admin", ({ site, actor, params }) => setRole(site.db, actor, params.id, null));
  page(app, "POST /team/agents", "admin", async ({ call, site, actor, fields }) => {
    const { secret } = await createAgent(site, actor, inputs.name.parse(fields.text("name")));
    return await showSecret(
      call,
      "Agent's token",
      secret,
      "Give it to assay agent, in ASSAY_AGENT_TOKEN or its tokenFile.",
      "/team",
    );
  });
  action("/team/agents/:id/remove", "admin", ({ site, actor, params }) => removeAgent(site.db, actor, params.id));

  page(app, "GET /operator", "operator", operator);
  page(
    app,
    "POST /operator/organisations",
    "operator",
    async (visit) =>
      invited(
        visit,
        await createOrganisation(visit.site.db, inputs.name.parse(visit.fields.text("name"))),
        "admin",
        "/operator",
      ),
  );
  action(
    "/operator/agents/:id",
    "operator",
    ({ site, params, fields }) => accredit(site.db, params.id, fields.text("accredited") === "yes"),
  );
}
