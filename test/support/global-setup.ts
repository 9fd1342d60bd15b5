import { messageOf } from '../../src/base/errors.js';
import { findNatsServer } from '../../src/local/find-server.js';

/** Older servers have known faults in conditional writes on a cluster. */
export const CLUSTER_VERSION = '2.10.23';

/** Obtains the servers before any test's time limit runs. Tests, and what they start, inherit `AJC_NATS_SERVER`. */
export default async function setup() {
  const onProgress = (line: string) => console.error(line);
  const { path } = await findNatsServer({ onProgress });
  await findNatsServer({ minimumVersion: CLUSTER_VERSION, onProgress }).catch((error) => {
    console.error(`Cluster tests will fail: ${messageOf(error)}`);
  });
  process.env.AJC_NATS_SERVER = path;
}
