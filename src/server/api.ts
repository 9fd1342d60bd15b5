import { isUtf8 } from 'node:buffer';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import { type Clock, systemClock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { writeJson } from '../base/json-text.js';
import { type Logger, silentLogger } from '../base/logger.js';
import { DEFAULT_SECRET_KEYS } from '../base/mask.js';
import { quote } from '../base/text.js';
import { Overseer } from '../client/overview/overview.js';
import { Catalog } from '../client/schedules/catalog.js';
import { actingAs } from '../lifecycle/acting-as.js';
import { checkName, DEFAULT_QUEUE } from '../model/names.js';
import type { Store } from '../store/store.js';
import { Access, type AccessOptions } from './access.js';
import { serveDashboardFiles } from './dashboard-files.js';
import { explain, Refusal, refusalFor } from './errors.js';
import { queryOf, readBody, readQuery } from './input.js';
import { LiveEvents } from './live-events.js';
import { describeApi } from './openapi.js';
import { Presenter } from './presenter.js';
import type { Backend, Route, Service } from './route.js';
import { alertRoutes } from './routes/alerts.js';
import { calendarRoutes } from './routes/calendars.js';
import { logRoutes } from './routes/logs.js';
import { manyScheduleRoutes } from './routes/many-schedules.js';
import { queueRoutes } from './routes/queues.js';
import { scheduleRoutes } from './routes/schedules.js';
import { systemRoutes } from './routes/system.js';
import { taskRoutes } from './routes/tasks.js';
import { workflowRoutes } from './routes/workflows.js';

export const ROUTES = [
  ...systemRoutes,
  ...taskRoutes,
  ...scheduleRoutes,
  ...manyScheduleRoutes,
  ...calendarRoutes,
  ...workflowRoutes,
  ...queueRoutes,
  ...logRoutes,
  ...alertRoutes,
];
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

export interface ApiSettings extends AccessOptions {
  path?: string;
  queue?: string;
  createsDefault?: boolean;
  maxBody?: number;
  /** Milliseconds that a client has to take an answer once it is ready. */
  writeTimeout?: number;
  secretKeys?: readonly string[];
  meter?: Service['meter'];
  log?: Logger;
  clock?: Clock;
}

/** The routes and the dashboard, as a handler of Node's requests. What needs the broker is a 503 until `attach`. */
export class Api {
  private readonly app: FastifyInstance;
  private readonly service: Service;
  private readonly presenters: { plain: Presenter; masking: Presenter };
  private backend: Backend | undefined;

  private constructor(settings: ApiSettings) {
    const { clock = systemClock, log = silentLogger, maxBody = 512 * 1024, writeTimeout = 30 * SECOND } = settings;
    const base = (settings.path ?? '').replace(/\/$/, '');
    if (!/^(\/[\w.~-]+)*$/.test(base)) throw invalid(`path ${quote(base)} is not one such as /jobs`, { field: 'path' });
    let document: object | undefined;
    this.service = {
      access: new Access(settings, clock, base),
      liveEvents: new LiveEvents(clock),
      meter: settings.meter,
      base,
      queueRules: {
        defaultQueue: checkName(settings.queue ?? DEFAULT_QUEUE, 'queue name', 'queue'),
        createsDefault: settings.createsDefault ?? true,
      },
      document: () => (document ??= describeApi(ROUTES, base)),
    };
    const { secretKeys = DEFAULT_SECRET_KEYS } = settings;
    this.presenters = { plain: new Presenter(clock), masking: new Presenter(clock, secretKeys) };

    const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
      const refusal = explain(error, maxBody) ?? new Refusal('internal', "the request failed; see the server's log");
      if (refusal.code === 'internal') {
        log.error({ err: error }, `${request.method} ${request.routeOptions.url} failed: ${messageOf(error)}`);
      }
      reply.code(refusal.status).type('application/json').send(refusal.body);
    };
    const app = fastify({
      bodyLimit: maxBody,
      exposeHeadRoutes: false,
      routerOptions: { maxParamLength: 2000 },
      frameworkErrors: refuse,
    });
    app.setErrorHandler(refuse).setNotFoundHandler(({ method, url }) => {
      const message = `there is no route ${method} ${quote(url.replace(/\?.*/, ''))}; see ${base}/v1/openapi.json`;
      throw new Refusal('not_found', message, { reason: 'route_not_found' });
    });
    app.setReplySerializer(writeJson);
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, bytes: Buffer, done) => {
      if (isUtf8(bytes)) done(null, bytes.toString());
      else done(invalid('the body is not UTF-8; send other bytes as payload_base64', { reason: 'invalid_json' }));
    });
    app.addHook('onRequest', async (request, reply) => {
      reply.headers(HEADERS);
      this.service.access.screen(request);
    });
    app.addHook('onSend', async (_request, { raw }) => {
      if (!raw.destroyed)
        raw.once(
          'close',
          clock.setTimer(writeTimeout, () => raw.destroy()),
        );
    });
    for (const route of ROUTES) this.add(app, route);
    app.register((files) => serveDashboardFiles(files, base));
    // The dashboard's URLs are relative, so its own must end in a slash.
    if (base) app.get(base, (_request, reply) => reply.redirect(`${base}/`));
    this.app = app;
  }

  static async create(settings: ApiSettings): Promise<Api> {
    const api = new Api(settings);
    await api.app.ready();
    return api;
  }

  attach(store: Store): void {
    const catalog = new Catalog(store);
    this.backend = { store, catalog, overseer: new Overseer(store, catalog) };
    this.service.liveEvents.follow(store);
    // Only a head start: every request that needs the schedules syncs for itself.
    catalog.sync().catch(() => {});
  }

  readonly handle = (request: IncomingMessage, response: ServerResponse): void => this.app.routing(request, response);

  /** Ends the event streams, which would otherwise keep their server open. */
  close(): void {
    this.service.liveEvents.close();
  }

  private connected(): Backend {
    if (this.backend?.store.broker.connected) return this.backend;
    throw new AjcError('unavailable', 'the server has no connection to NATS; try again', { reason: 'disconnected' });
  }

  private add(app: FastifyInstance, route: Route): void {
    const { service, presenters } = this;
    const connected = (): Backend => this.connected();
    const [method = '', path = ''] = route.at.split(' ');
    const parameters = queryOf(route);
    const status = Number(Object.keys(route.answers)[0]);
    app.route<{ Params: { name?: string }; Body: string | undefined }>({
      method,
      url: service.base + path.replace(/\{\w+}/, ':name'),
      // Load balancers and uptime checks probe with HEAD.
      exposeHeadRoute: route.open,
      onRequest: async (request, reply) => (route.open ? undefined : service.access.admit(request, reply)),
      async handler(request, reply) {
        try {
          const { mask, ...query } = readQuery(route, parameters, request.query);
          const text = request.body ?? '';
          const answer = await route.handle({
            ...service,
            get store() {
              return method === 'GET' ? connected().store : actingAs(connected().store, service.access.author(request));
            },
            get catalog() {
              return connected().catalog;
            },
            get overseer() {
              return connected().overseer;
            },
            request,
            reply: reply.code(status),
            name: request.params.name ?? '',
            query,
            body: readBody(route, text),
            text,
            show: mask ? presenters.masking : presenters.plain,
          });
          return reply.sent ? reply : reply.send(status === 204 ? undefined : answer);
        } catch (error) {
          throw error instanceof AjcError ? refusalFor(error, route.spelling) : error;
        }
      },
    });
  }
}
