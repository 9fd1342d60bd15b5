// A workflow built in code, and run without being stored.
// Start a server with `ajc dev`, then: node examples/workflow.js
import { connect, parallel, sequence, withChildren } from 'ajc';

const ajc = await connect();

await ajc.worker({
  queues: ['EXAMPLES'],
  handlers: {
    'video:probe': (task) => ({ file: task.payload.file, seconds: 90 }),
    'video:encode': ({ payload, workflow }) => `${workflow.results.probe.file}.${payload.height}p`,
    'video:playlist': ({ workflow }) => Object.values(workflow.results).sort(),
    'video:poster': ({ workflow }) => `a frame at ${workflow.results.probe.seconds / 2}s`,
    'video:publish': ({ workflow: { results } }) => `${results.playlist.join(', ')} with ${results.poster}`,
  },
});

const encodings = [480, 1080].map((height) => ({
  name: `encode-${height}`,
  type: 'video:encode',
  payload: { height },
}));
const steps = sequence(
  { name: 'probe', type: 'video:probe' },
  parallel(withChildren({ name: 'playlist', type: 'video:playlist' }, encodings), {
    name: 'poster',
    type: 'video:poster',
  }),
  { name: 'publish', type: 'video:publish' },
);

const { id } = await ajc.workflows.run({ name: 'video', queue: 'EXAMPLES', steps }, { payload: { file: 'talk' } });
const run = await ajc.workflows.wait(id);
console.log(`${run.state}: ${run.result?.publish ?? run.error}`);
await ajc.close();
