import './base/bundled-require.js';

export { type RunHandlerOptions, runHandler } from './testing/run-handler.js';
export { startTestServer, type TestServer, type TestServerOptions } from './testing/test-server.js';
export { type WaitForStateOptions, waitForState } from './testing/wait-for-state.js';
