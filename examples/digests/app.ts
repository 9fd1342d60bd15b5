// A digest for each customer at 8:00 their time, and exports on request. docs/guide.md explains it.
import { type Client, PostponeTask, sequence } from 'ajc';
import { announceExport, buildExport, sendDigest } from './tasks.js';

export interface Mailer {
  isThrottled(): boolean;
  send(to: string, text: string): Promise<void>;
}

export async function boot(ajc: Client, mailer: Mailer): Promise<void> {
  await ajc.queues.upsert({ name: 'DIGESTS', concurrency: 50 });
  await ajc.scheduler();
  await ajc.worker({
    queues: ['DIGESTS'],
    handlers: {
      ...sendDigest.handler(async ({ payload, scheduledFor }) => {
        if (mailer.isThrottled()) throw new PostponeTask({ after: '10m' });
        await mailer.send(payload.customer, `Your digest as of ${scheduledFor?.toISOString()}`);
      }),
      ...buildExport.handler(({ id }) => ({ url: `https://files.example.com/${id}.csv` })),
      ...announceExport.handler((task) => mailer.send(task.payload.to, `Ready: ${buildExport.resultFor(task).url}`)),
    },
  });
}

export async function subscribe(ajc: Client, customer: string, timezone: string): Promise<void> {
  const name = `digest:${customer}`;
  await ajc.schedules.upsert(sendDigest.schedule({ name, schedule: '0 8 * * *', timezone, payload: { customer } }));
}

export async function move(ajc: Client, customer: string, timezone: string): Promise<void> {
  const schedule = await ajc.schedules.get(`digest:${customer}`);
  await ajc.schedules.upsert({ ...schedule, timezone });
}

export async function requestExport(ajc: Client, customer: string): Promise<string> {
  const steps = sequence(
    buildExport.step({ payload: { customer }, concurrencyKey: customer }),
    announceExport.step({ payload: { to: customer } }),
  );
  return (await ajc.workflows.run({ name: 'export', steps })).id;
}
