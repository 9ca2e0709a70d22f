import { HTML_POLICY } from "../../reports/render/html.ts";
import type { Call } from "./guards.ts";
import type { File } from "./reports.ts";

/** A report's page is shown in a sandbox, so that it has none of the service's origin. All else is a download. */
export function sendFile(call: Call, { name, mediaType, content }: File): Response {
  const page = mediaType === "text/html";
  return call.body(new Uint8Array(content), 200, {
    "content-type": mediaType.startsWith("text/") ? `${mediaType}; charset=utf-8` : mediaType,
    "content-disposition": `${page ? "inline" : "attachment"}; filename="${name}"`,
    ...(page && { "content-security-policy": `${HTML_POLICY}; sandbox allow-scripts; frame-ancestors 'none'` }),
  });
}
