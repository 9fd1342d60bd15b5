import { hasReason } from '../../../base/errors.js';
import type { ApiServer, ServerSettings } from '../../../server/listen.js';

export const DEFAULT_HTTP_PORT = 8080;

/** Serves the API and the dashboard on loopback. A port that nobody asked for gives way to a free one. */
export async function serveDashboard(
  port: number | undefined,
  settings: Omit<ServerSettings, 'address'>,
): Promise<ApiServer> {
  const { startServer } = await import('../../../server/listen.js');
  const start = (port: number): Promise<ApiServer> =>
    startServer({ ...settings, address: { host: '127.0.0.1', port } });
  return start(port ?? DEFAULT_HTTP_PORT).catch((error: unknown) => {
    if (port === undefined && hasReason(error, 'EADDRINUSE')) return start(0);
    throw error;
  });
}
