/** The service's limits. `assay serve --limit NAME=N` changes one. */
export const DEFAULT_LIMITS = {
  /** Of a request with an artefact or a report in it, and of an agent's results. */
  uploadBytes: 24 * 1024 * 1024,
  /** Of any other request. */
  bodyBytes: 1024 * 1024,
  /** For each organisation, and for each address that has not signed in. */
  requestsPerMinute: 3000,
  /** For each address, and for each account. */
  signInsPerMinute: 10,
  /** For judging an artefact, or checking or rendering a report. */
  taskSeconds: 20,
  /** Such tasks that one organisation, or the public, may have under way. */
  waitingTasks: 16,
  /** Of the heap of each process that judges, renders or runs tests. */
  taskMegabytes: 1024,
  runSeconds: 1800,
  /** For each organisation. */
  queuedRuns: 500,
  devices: 1000,
  credentials: 1000,
  /** A run whose executor has been silent this long is retried, or marked interrupted. */
  leaseSeconds: 30,
  attempts: 3,
  sessionHours: 12,
  invitationHours: 72,
};

export type Limits = typeof DEFAULT_LIMITS;
