import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { TLSSocket } from 'node:tls';
import { parse, serialize } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Clock } from '../base/clock.js';
import { HOUR, SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { shorten } from '../base/text.js';
import { Refusal } from './errors.js';
import { refuseForeignHost, refuseForeignOrigin } from './origin.js';
import { Throttle } from './throttle.js';
import type { Session } from './wire.js';

export const COOKIE = 'ajc_session';
const SESSION_LIFETIME = 12 * HOUR;
const TOKEN = /^[!-~]{16,1024}$/;

export interface AccessOptions {
  /** Lets its bearer do everything. At least 16 characters. */
  token?: string;
  /** Lets its bearer read. */
  readOnlyToken?: string;
  /** Every connection has shown a trusted certificate. */
  mutualTls?: boolean;
  /** The server listens on loopback alone. */
  loopback?: boolean;
}

interface Grant {
  token: string;
  readOnly: boolean;
}

/** Decides who may do what. */
export class Access {
  readonly auth: Session['auth'];
  private readonly grants: Grant[];
  private readonly localOnly: boolean;
  private readonly throttle: Throttle;

  constructor(
    { token, readOnlyToken, mutualTls, loopback }: AccessOptions,
    private readonly clock: Clock,
    private readonly base: string,
  ) {
    this.grants = [token, readOnlyToken].flatMap((given, index) =>
      given === undefined ? [] : { token: given, readOnly: index === 1 },
    );
    if (!this.grants.every((grant) => TOKEN.test(grant.token))) {
      throw invalid('a token must be 16 to 1024 ASCII characters with no spaces; "openssl rand -hex 32" makes one');
    }
    if (token !== undefined && token === readOnlyToken) throw invalid('the read-only token must differ from the other');
    this.auth = this.grants.length > 0 ? 'token' : mutualTls ? 'mtls' : 'none';
    this.localOnly = this.auth === 'none' && loopback === true;
    this.throttle = new Throttle(clock);
  }

  /** For every request, before its body is read. */
  screen({ headers, method }: FastifyRequest): void {
    if (this.localOnly) refuseForeignHost(headers);
    if (!isRead(method)) refuseForeignOrigin(headers);
  }

  /** For a request that needs a token. */
  admit(request: FastifyRequest, reply: FastifyReply): void {
    const { authenticated, read_only } = this.session(request, reply);
    if (!authenticated) throw unauthenticated(reply, 'send a valid token as "Authorization: Bearer <token>"');
    if (read_only && !isRead(request.method)) {
      throw new Refusal('forbidden', 'this token is read-only', { reason: 'read_only' });
    }
  }

  session(request: FastifyRequest, reply: FastifyReply): Session {
    if (this.auth !== 'token') return { auth: this.auth, authenticated: true, read_only: false };
    const bearer = bearerOf(request);
    if (bearer !== undefined) return sessionOf(this.check(request, reply, bearer, (token) => token));
    const cookie = cookieOf(request);
    const expires = Number.parseInt(cookie, 10);
    if (!(expires > this.clock.now())) return sessionOf(undefined);
    const grant = this.check(request, reply, cookie, (token) => ticket(token, expires));
    // Or a browser that outlived a change of token would go on failing until it was shut out.
    if (!grant) this.signOut(request, reply);
    return sessionOf(grant);
  }

  /** Who a request's changes are put down to. Tokens have no names, so a caller or its proxy may give one. */
  author(request: FastifyRequest): string {
    const { socket } = request.raw;
    const certified =
      socket instanceof TLSSocket && socket.authorized ? socket.getPeerCertificate().subject?.CN : undefined;
    const name = certified ?? request.headers['ajc-author'];
    // Only browsers send an origin, and only the dashboard's is let through.
    const way = request.headers.origin ? 'the dashboard' : 'the HTTP API';
    return `${name ? `${shorten(String(name), 100)}, by ` : ''}${way} from ${request.ip}`;
  }

  /** When an admitted request would no longer be: at the end of its cookie, if it came in by one. */
  expiry(request: FastifyRequest): number | undefined {
    const byCookie = this.auth === 'token' && bearerOf(request) === undefined;
    return byCookie ? Number.parseInt(cookieOf(request), 10) : undefined;
  }

  signIn(request: FastifyRequest, reply: FastifyReply, given: string): Session {
    if (this.auth !== 'token') return this.session(request, reply);
    const grant = this.check(request, reply, given, (token) => token);
    if (!grant) throw unauthenticated(reply, 'that is not a token of this server');
    this.setCookie(request, reply, ticket(grant.token, Math.floor(this.clock.now()) + SESSION_LIFETIME));
    return sessionOf(grant);
  }

  signOut(request: FastifyRequest, reply: FastifyReply): void {
    this.setCookie(request, reply, '');
  }

  /** An address that must wait is refused even a right answer, or its guessing would not be slowed. */
  private check(
    request: FastifyRequest,
    reply: FastifyReply,
    given: string,
    expected: (token: string) => string,
  ): Grant | undefined {
    const seconds = Math.ceil(this.throttle.wait(request.ip) / SECOND);
    if (seconds > 0) {
      reply.header('retry-after', seconds);
      const message = `too many wrong tokens came from this address; try again in ${seconds}s`;
      throw new Refusal('rate_limited', message, { reason: 'too_many_failures' });
    }
    const [grant] = this.grants.filter(({ token }) => timingSafeEqual(digest(given), digest(expected(token))));
    if (!grant) this.throttle.fail(request.ip);
    return grant;
  }

  private setCookie(request: FastifyRequest, reply: FastifyReply, value: string): void {
    const secure = request.protocol === 'https' || request.headers['x-forwarded-proto'] === 'https';
    const maxAge = value ? SESSION_LIFETIME / SECOND : 0;
    const path = `${this.base}/`;
    const attributes = { httpOnly: true, sameSite: 'strict', secure, maxAge, path } as const;
    reply.header('set-cookie', serialize(cookieName(request), value, attributes));
  }
}

const isRead = (method: string): boolean => method === 'GET' || method === 'HEAD';
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

function bearerOf({ headers }: FastifyRequest): string | undefined {
  return /^bearer +(.*)$/i.exec(headers.authorization ?? '')?.[1];
}

/** A browser sends a host's cookies to all its ports, so servers that share a host need a name each. */
function cookieName({ headers }: FastifyRequest): string {
  const port = /:(\d{1,5})$/.exec(headers.host ?? '')?.[1];
  return port ? `${COOKIE}_${port}` : COOKIE;
}

function cookieOf(request: FastifyRequest): string {
  return parse(request.headers.cookie ?? '')[cookieName(request)] ?? '';
}

/** Proves knowledge of a token without holding it, to any server that has that token. */
function ticket(token: string, expires: number): string {
  return `${expires}.${createHmac('sha256', token).update(`session until ${expires}`).digest('base64url')}`;
}

function sessionOf(grant: Grant | undefined): Session {
  return { auth: 'token', authenticated: grant !== undefined, read_only: grant?.readOnly ?? true };
}

function unauthenticated(reply: FastifyReply, message: string): Refusal {
  reply.header('www-authenticate', 'Bearer');
  return new Refusal('unauthenticated', message);
}
