import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FastifyInstance } from 'fastify';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'application/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** Gives each of the dashboard's few files a route of its own, so that no request ever names a path on the disk. */
export async function serveDashboardFiles(app: FastifyInstance, base: string): Promise<void> {
  // A program that has bundled ajc has none of these files, and serves only the API.
  if (!import.meta.url) return;
  const root = fileURLToPath(new URL('../../dist/dashboard', import.meta.url));
  for (const file of await readdir(root, { recursive: true }).catch(() => [])) {
    const type = TYPES[extname(file)];
    if (!type) continue;
    const body = await readFile(join(root, file));
    const etag = `"${createHash('sha256').update(body).digest('base64url')}"`;
    for (const path of file === 'index.html' ? ['', file] : [file.replaceAll('\\', '/')]) {
      app.get(`${base}/${path}`, { exposeHeadRoute: true }, (request, reply) => {
        reply.headers({ etag, 'cache-control': 'public, max-age=0' });
        return request.headers['if-none-match'] === etag ? reply.code(304).send() : reply.type(type).send(body);
      });
    }
  }
}
