// `npm run chaos`: reads the flags and runs chaos.run.ts under vitest, which the support for servers and proxies needs.
import { randomInt } from 'node:crypto';
import { Command, InvalidArgumentError, Option } from 'commander';
import { startVitest } from 'vitest/node';
import { parseDuration } from '../../dist/base/duration.js';

function whole(text) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

function duration(text) {
  try {
    const length = parseDuration(text, 'duration');
    if (length > 0) return length;
  } catch (error) {
    throw new InvalidArgumentError(error.message);
  }
  throw new InvalidArgumentError('It must be longer than 0s.');
}

const options = new Command('npm run chaos --')
  .description('Runs schedulers and workers on a NATS cluster, breaks them at random, and checks what was stored.')
  .option('--seed <number>', 'chooses the faults, the schedules and the tasks (default: at random)', whole)
  .option('--faults <count>', 'stop after this many faults', whole, 100)
  .addOption(new Option('--for <duration>', 'stop after this long').argParser(duration).conflicts('faults'))
  .addOption(
    new Option('--soak <duration>', "run this long without faults, and judge each daemon's memory")
      .argParser(duration)
      .conflicts(['faults', 'for']),
  )
  .option('--keep', 'keep the logs and the history of a run that passes')
  .parse()
  .opts();

const vitest = await startVitest('test', [], {
  include: ['test/chaos/chaos.run.ts'],
  provide: { chaos: { seed: randomInt(1e6), ...options } },
  watch: false,
  testTimeout: 0,
  disableConsoleIntercept: true,
  reporters: [['default', { summary: false }]],
});
await vitest.close();
