// `npm run record-release -- COMMIT`: runs record.run.ts under vitest, which the support for servers needs.
import { Command } from 'commander';
import { startVitest } from 'vitest/node';

const [commit] = new Command('npm run record-release --')
  .description("Builds a release, and records in test/fixtures/releases what today's code must keep.")
  .argument('<commit>', "the release's commit or tag")
  .parse().args;

const vitest = await startVitest('test', [], {
  include: ['test/release/record.run.ts'],
  provide: { commit },
  watch: false,
  testTimeout: 900_000,
});
await vitest.close();
