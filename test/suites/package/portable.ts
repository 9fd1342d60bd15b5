// It has no top-level await, so that it can be CommonJS too. It reaches what ajc loads late.
import { connect, createLogger, defineTask, describeSchedule, nextRuns } from 'ajc';
import { createApi } from 'ajc/server';
import { waitForState } from 'ajc/testing';

const double = defineTask<number, number>({ type: 'number.double' });

async function main(): Promise<void> {
  const logger = createLogger({ format: 'text', level: 'debug' });
  const ajc = await connect({ logger, metrics: true });
  await ajc.worker({
    handlers: double.handler(({ payload, tries }) => {
      if (tries === 1) throw new Error('its stack is kept');
      return payload * 2;
    }),
  });
  const { id } = await ajc.tasks.enqueue(double.task({ payload: 21, backoff: 'fixed:10ms' }));
  const result = double.resultOf(await waitForState(ajc, id, 'complete'));
  const [lastFriday] = nextRuns('0 9 * * 5L', { after: '2031-01-01', count: 1 });
  const texts = [describeSchedule('0 9 * * 1-5'), await ajc.metrics(), await ajc.export()];
  await ajc.close();
  console.log(JSON.stringify([result, lastFriday, texts.every(Boolean), typeof createApi]));
}

void main();
