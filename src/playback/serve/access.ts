// Who is answered: a request must hold the token, and name this machine.
import { hostname, networkInterfaces } from "node:os";
import { attempt } from "../../failure";
import { lazy } from "../../lazy";

const crypto = lazy<typeof import("node:crypto")>("node:crypto");

const LOOPBACK = /^(?:localhost|(?:::ffff:)?127(?:\.\d{1,3}){3}|::1)$/i;
const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

export function isWildcard(address: string): boolean {
  return address === "0.0.0.0" || address === "::";
}

export class Access {
  readonly token: string = crypto().randomBytes(16).toString("hex");
  private readonly names: string[];

  /** `host` is what the user asked to listen on, and `address` what that came to. */
  constructor(host: string, address: string) {
    const interfaces = isWildcard(address) ? Object.values(attempt(networkInterfaces) ?? {}).flat() : [];
    const own = isLoopback(address) ? [] : [hostname(), ...interfaces.flatMap((each) => each?.address ?? [])];
    this.names = [host, address, ...own].map((name) => name.toLowerCase());
  }

  /** Another site can point its own name at our address. The port is not compared, since a tunnel changes it. */
  isOwnHost(header: string | undefined): boolean {
    const [, bracketed, plain] = HOST_HEADER.exec(header ?? "") ?? [];
    const name = (bracketed ?? plain)?.toLowerCase();
    return name !== undefined && (isLoopback(name) || this.names.includes(name));
  }

  /** What follows the token in a request's path; undefined without the token. */
  restOf(path: string): string | undefined {
    const expected = Buffer.from(`/${this.token}`);
    const given = Buffer.from(path.slice(0, expected.length));
    const isRight = given.length === expected.length && crypto().timingSafeEqual(given, expected);
    return isRight ? path.slice(expected.length) : undefined;
  }
}
