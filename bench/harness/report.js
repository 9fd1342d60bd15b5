import { median } from './measure.js';

/** Medians and ranges by figure and system, and each target with its verdict. */
export function summarise(scenario, results) {
  const figures = {};
  const medians = {};
  for (const key of Object.keys(scenario.figures)) {
    figures[key] = {};
    for (const system of scenario.systems) {
      const runs = results.filter((result) => result.system === system).flatMap((run) => run.figures?.[key] ?? []);
      if (runs.length === 0) continue;
      figures[key][system] = { median: median(runs), runs };
      medians[system] = { ...medians[system], [key]: median(runs) };
    }
  }
  const failures = results.filter(({ failure }) => failure !== undefined);
  const notes = scenario.systems.flatMap((system) => {
    const note = scenario.notes?.[system];
    return note ? `${system}: ${note}` : [];
  });
  return { figures, targets: scenario.targets.map((target) => judge(target, medians)), notes, failures };
}

const BOUNDS = {
  atMost: { words: 'at most', holds: (value, limit) => value <= limit },
  under: { words: 'under', holds: (value, limit) => value < limit },
  atLeast: { words: 'at least', holds: (value, limit) => value >= limit },
};

/** A target bounds ajc's `figure`: by itself, or as a ratio to that figure of the system named by `versus`. */
function judge(target, medians) {
  const { figure, versus, aim = false } = target;
  const bound = Object.keys(BOUNDS).find((name) => name in target);
  const value = medians.ajc?.[figure] / (versus ? medians[versus]?.[figure] : 1);
  const met = BOUNDS[bound].holds(value, target[bound]);
  const verdict = Number.isNaN(value) ? 'not run' : met ? 'met' : 'missed';
  return { figure, versus, aim, bound, limit: target[bound], value, verdict };
}

export function printScenario(scenario, { figures, targets, notes, failures, steal }) {
  const rows = [['', 'system', 'median', 'range', 'runs', 'ajc / this']];
  for (const [key, bySystem] of Object.entries(figures)) {
    const [label, unit] = scenario.figures[key];
    for (const [index, [system, { median, runs }]] of Object.entries(bySystem).entries()) {
      const range = runs.length > 1 ? `${format(Math.min(...runs))} to ${format(Math.max(...runs))}` : '';
      const ratio = system !== 'ajc' && bySystem.ajc ? amount(bySystem.ajc.median / median, 'x') : '';
      rows.push([index === 0 ? label : '', system, amount(median, unit), range, String(runs.length), ratio]);
    }
  }
  console.log(`\n${scenario.name}: ${scenario.title}`);
  printTable(rows);
  printTable(targets.map((target) => [target.verdict, describe(target, scenario.figures[target.figure])]));
  for (const note of notes) console.log(`  ${note}`);
  if (steal) console.log(`  steal: the host withheld ${amount(100 * steal, '%')} of the CPU time that was wanted`);
  for (const { system, failure } of failures) console.log(`  FAILED ${system}: ${failure}`);
  console.log();
}

function describe({ versus, aim, bound, limit, value }, [label, ownUnit]) {
  const unit = versus ? 'x' : ownUnit;
  const wanted = `${BOUNDS[bound].words} ${amount(limit, unit)}${versus ? ` ${versus}` : ''}`;
  return `${aim ? 'aim' : 'target'}: ${label} ${wanted}${Number.isNaN(value) ? '' : ` (${amount(value, unit)})`}`;
}

function printTable(rows) {
  const width = (column) => Math.max(...rows.map((row) => row[column].length));
  for (const row of rows) console.log(`  ${row.map((cell, at) => cell.padEnd(width(at))).join('  ')}`.trimEnd());
}

const format = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
const amount = (value, unit) => format(value) + (/^(x|%|\/.*|)$/.test(unit) ? unit : ` ${unit}`);
