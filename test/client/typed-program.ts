// Only compiled, against the built types. The compiler fails on a line that is expected to be an error and is not.
import { z } from 'zod';
import { type Client, defineTask, enqueueInTransaction, type PostgresClient, sequence } from '../../dist/index.js';
import { runHandler } from '../../dist/testing.js';

declare const ajc: Client;
declare const pg: PostgresClient;

const send = defineTask({
  type: 'email.send',
  payload: z.object({ to: z.string(), copies: z.number().default(1) }),
  result: z.object({ id: z.string(), at: z.date() }),
  queue: 'EMAIL',
});
const archive = defineTask<{ before: Date }, number>({ type: 'archive' });
const ping = defineTask({ type: 'ping' });
const payload = { to: 'ada@example.com' };
const sent = { id: 'x', at: new Date() };

await ajc.tasks.enqueue(send.task({ payload, delay: '1h' }));
await ajc.tasks.enqueueMany([send.task({ payload }), archive.task({ payload: { before: new Date() } }), ping.task()]);
await ajc.schedules.upsert(send.schedule({ name: 'digest:42', schedule: '@daily', payload }));
await ajc.workflows.run({ name: 'flow', steps: sequence(send.step({ payload }), archive.step()) });
await enqueueInTransaction(pg, send.task({ payload }));
await runHandler(
  send.handler(() => sent),
  send.task({ payload }),
);
await ajc.worker({
  handlers: {
    ...send.handler(async (task) => ({ ...sent, id: task.payload.copies.toFixed() })),
    ...archive.handler((task) => task.payload.before.length + send.resultFor(task).id.length),
    ...ping.handler(() => {}),
  },
});
const finished = await ajc.tasks.enqueueAndWait(send.task({ payload }));
export const texts: string[] = [send.resultOf(finished).id, send.resultOf(finished).at];

const schedule = await ajc.schedules.get('digest:42');
await ajc.schedules.upsert({ ...schedule, timezone: 'Asia/Tokyo' });
await ajc.schedules.update(schedule.name, schedule);

// @ts-expect-error A misspelt field.
send.task({ payload: { too: 'ada@example.com' } });
// @ts-expect-error No payload.
send.task({ delay: '1h' });
// @ts-expect-error The definition gives the type, so it cannot be misspelt.
send.task({ payload, type: 'email.snd' });
// @ts-expect-error A misspelt option.
send.task({ payload, dealy: '1h' });
// @ts-expect-error A payload for a task that has none.
ping.task({ payload });
// @ts-expect-error A plain type is checked too.
archive.task({ payload: { before: 'yesterday' } });
// @ts-expect-error A wrong payload in a schedule.
send.schedule({ name: 'a', schedule: '@daily', payload: { to: 42 } });
// @ts-expect-error A wrong payload in a step.
send.step({ payload: { to: 42 } });
// @ts-expect-error A field that the payload lacks.
send.handler((task) => ({ ...sent, id: task.payload.subject }));
// @ts-expect-error A wrong result.
send.handler(() => ({ id: 42 }));
// @ts-expect-error A date arrives as text.
archive.handler((task) => task.payload.before.getTime());
// @ts-expect-error A field that the result lacks.
send.resultOf(finished).size;
// @ts-expect-error The same for an earlier step's.
archive.handler((task) => send.resultFor(task).size);
