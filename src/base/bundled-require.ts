// Each entry point of the library imports this first.
//
// In a bundle that is an ES module, esbuild replaces `require` with a stand-in that throws unless there is a global
// one. `nats` and other CommonJS packages then cannot load Node's own modules. Only such a bundle gets the global.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

if (typeof require === 'function') {
  try {
    require('node:path');
  } catch {
    globalThis.require ??= createRequire(resolve(process.argv[1] ?? 'bundle.mjs'));
  }
}
