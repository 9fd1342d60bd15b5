import { writeFileSync } from 'node:fs';
import { describeMachine, watchSteal } from './harness/machine.js';
import { readOptions } from './harness/options.js';
import { printScenario, summarise } from './harness/report.js';
import { Trial } from './harness/trial.js';

const options = await readOptions(process.argv.slice(2));
const { scale, setting, profile } = options;
const report = { machine: await describeMachine(options).catch(refuse), scale, setting, scenarios: {} };
for (const [name, value] of Object.entries(report.machine)) console.log(`${name}: ${value}`);
console.log(`servers: ${setting.servers}, ${setting.durable ? 'flushing each write' : 'not waiting for the disk'}`);
if (scale !== 1) console.log(`scale: ${scale}, but the targets are set for 1`);

let trial;
let interrupted = false;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, async () => {
    interrupted = true;
    await trial?.close();
    process.exit(1);
  });
}

for (const scenario of options.scenarios) {
  const stolen = watchSteal();
  const summary = { ...summarise(scenario, await runInTurns(scenario)), steal: stolen() };
  report.scenarios[scenario.name] = summary;
  printScenario(scenario, summary);
  if (summary.failures.length > 0) process.exitCode = 1;
  if (options.json) writeFileSync(options.json, `${JSON.stringify(report, null, 2)}\n`);
}

/** One run of every system, then the next, so that a slow spell of the machine falls on all of them. */
async function runInTurns(scenario) {
  const runsOf = (system) => options.runs ?? scenario.runsOf?.[system] ?? scenario.runs ?? 3;
  const results = [];
  for (let run = 1; scenario.systems.some((system) => run <= runsOf(system)); run++) {
    for (const system of scenario.systems.filter((system) => run <= runsOf(system))) {
      if (interrupted) return new Promise(() => {});
      console.error(`${scenario.name}: ${system}, run ${run} of ${runsOf(system)}`);
      trial = new Trial({ scenario, system, run, scale, setting, profile });
      results.push({ system, ...(await trial.measure()) });
    }
  }
  return results;
}

function refuse(error) {
  console.error(error.message);
  process.exit(1);
}
