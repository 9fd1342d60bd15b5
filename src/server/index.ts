/** `ajc/server`: the HTTP API and the dashboard, inside a Node server of your own. */
import '../base/bundled-require.js';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { invalid } from '../base/errors.js';
import { type ConnectOptions, openStore } from '../client/open.js';
import { PrometheusMeter } from '../monitor/metrics.js';
import { Api } from './api.js';

export interface ApiOptions {
  /** How to reach NATS: the options of `connect()`. */
  connection?: ConnectOptions;
  /** Where it is mounted, such as `/jobs`. Default: the root. */
  path?: string;
  /** Lets its bearer do everything. At least 16 characters. */
  token?: string;
  /** Lets its bearer read. */
  readOnlyToken?: string;
  /** In place of a token: your server lets only those through who may do everything. */
  trustCallers?: boolean;
  /** The queue of tasks that name none. Default: `DEFAULT`. */
  queue?: string;
  /** The most bytes in a request's body. Default: 524288. */
  maxBody?: number;
  /** What `mask=true` masks: values under keys with these words. Default: password, token and the like. */
  secretKeys?: readonly string[];
}

export interface MountedApi {
  /** Answers a request under the path. Nothing may have read its body. */
  handle(request: IncomingMessage, response: ServerResponse): void;
  /** Ends the event streams and disconnects from NATS. */
  close(): Promise<void>;
}

/** Connects to NATS, and returns a handler for `http.createServer`, Express and the like. */
export async function createApi(options: ApiOptions): Promise<MountedApi> {
  const { connection = {}, trustCallers, ...settings } = options;
  if ((settings.token ?? settings.readOnlyToken) === undefined && !trustCallers) {
    throw invalid('give a token, or trustCallers: true if your server decides who gets in', { field: 'token' });
  }
  const meter = new PrometheusMeter();
  const api = await Api.create({ ...settings, meter, log: connection.logger, clock: connection.clock });
  const store = await openStore(connection, meter);
  api.attach(store);
  return {
    handle(request: IncomingMessage & { originalUrl?: string }, response) {
      // Express and Connect take the mount path off the URL.
      request.url = request.originalUrl ?? request.url;
      api.handle(request, response);
    },
    close() {
      api.close();
      return store.close();
    },
  };
}
