/** Why a device file cannot be opened, with what the system can tell about it. */
import { ERRNO } from "./libc.ts";
import { LinkError } from "./link.ts";

/** Every look-up here only adds detail to a message, so one that fails gives nothing. */
function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

function entries(folder: string): string[] {
  return attempt(() => [...Deno.readDirSync(folder)].map(({ name }) => name).sort()) ?? [];
}

/** The files in /dev whose names match. */
export function devicesLike(pattern: RegExp): string[] {
  return entries("/dev").filter((name) => pattern.test(name)).map((name) => `/dev/${name}`);
}

/** The processes that have `path` open, as far as /proc shows them to this user. */
export function holders(path: string): string[] {
  const real = attempt(() => Deno.realPathSync(path)) ?? path;
  const holds = (pid: string): boolean =>
    entries(`/proc/${pid}/fd`).some((fd) => attempt(() => Deno.readLinkSync(`/proc/${pid}/fd/${fd}`)) === real);
  return entries("/proc").filter((pid) => /^\d+$/.test(pid) && holds(pid)).map((pid) => {
    const name = attempt(() => Deno.readTextFileSync(`/proc/${pid}/comm`))?.trim().replace(/[^ -~]/g, "?");
    return `${name ?? "a program"} (process ${pid})`;
  });
}

function groupOf(path: string): string | undefined {
  const { gid, mode } = Deno.statSync(path);
  if (gid === 0 || ((mode ?? 0) & 0o060) !== 0o060) return undefined;
  const groups = Deno.readTextFileSync("/etc/group").split("\n").map((line) => line.split(":"));
  return groups.find((fields) => fields[2] === String(gid))?.[0];
}

export function busy(path: string): LinkError {
  const users = holders(path);
  const by = users.length > 0 ? `it is open in ${users.join(", ")}` : "another program has it open";
  return new LinkError("busy", `${path} is busy: ${by}. Close that, and try again.`);
}

/** For an error number from `open`. `absent` gives the mend for a device that is not there. */
export function cannotOpen(path: string, errno: number, said: string, absent: () => string): LinkError {
  switch (errno) {
    case ERRNO.ENOENT:
    case ERRNO.ENOTDIR:
      return new LinkError("not-found", `${path} does not exist: ${absent()}.`);
    case ERRNO.EACCES:
    case ERRNO.EPERM: {
      const group = attempt(() => groupOf(path));
      const mend = group
        ? `join the group ${group} (sudo usermod -aG ${group} $USER), then log in again`
        : "give your user access to it, with a udev rule or chmod";
      return new LinkError("permission", `You have no permission to open ${path}: ${mend}.`);
    }
    case ERRNO.EBUSY:
      return busy(path);
    case ERRNO.ENXIO:
    case ERRNO.ENODEV:
    case ERRNO.EIO:
      return new LinkError("unplugged", `No device is behind ${path}: plug it in, or check the name.`);
    default:
      return new LinkError("io", `${path} cannot be opened (${said}): check that it names the device.`);
  }
}
