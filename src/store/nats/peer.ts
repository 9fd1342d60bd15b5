/** The server at the other end of a connection. These types are our own, so that the library's need none of the client's. */

/** What a server says of itself. */
export interface Greeting {
  server_id: string;
  server_name: string;
  version: string;
  max_payload: number;
  jetstream?: boolean;
  domain?: string;
  cluster?: string;
  connect_urls?: string[];
  /** Lame-duck mode: it is about to shut down. */
  ldm?: boolean;
}

/** One way to a server. */
export interface Target {
  host: string;
  port: number;
  /** The hosts for which its certificate may have been issued. */
  names: string[];
  /** Of an advertised address, which may since have passed to a stranger: the cluster that must answer there. */
  cluster?: string;
}

export function addressOf({ host, port }: Target): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
