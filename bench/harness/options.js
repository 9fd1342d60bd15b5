import { appendFileSync, readdirSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { SYSTEMS } from '../systems/index.js';

const FOLDER = new URL('../scenarios/', import.meta.url);
const NAMES = readdirSync(FOLDER).map((file) => basename(file, '.js'));
const USAGE = `Usage: npm run bench -- [scenario...] [options]

Scenarios: ${NAMES.join(', ')} (default: all)

  --systems A,B  of ${Object.keys(SYSTEMS).join(', ')} (default: all)
  --runs N       runs of each system (default: 3, fewer where a run is long)
  --scale F      multiplies the amounts of work (default: 1)
  --durable      every server flushes a write to disk before it answers
  --cluster      three NATS servers with three replicas; measures ajc alone
  --json FILE    also write every figure of every run there
  --profile DIR  write a CPU profile of each process there, which slows it

Example: npm run bench -- process burst --systems ajc,bullmq --runs 1`;

/** The command line, with each scenario loaded and narrowed to the chosen systems. Exits on wrong usage. */
export async function readOptions(args) {
  const { values, positionals } = parse(args);
  if (values.help) {
    console.log(USAGE);
    process.exit(0);
  }
  const setting = { durable: values.durable === true, servers: values.cluster ? 3 : 1 };
  const systems = choose(values.systems?.split(',') ?? [], Object.keys(SYSTEMS), 'system').filter(
    (name) => !values.cluster || name === 'ajc',
  );
  const runs = values.runs === undefined ? undefined : Number(values.runs);
  if (runs !== undefined && !(Number.isInteger(runs) && runs > 0)) refuse('--runs must be a whole number from 1');
  const scale = Number(values.scale ?? 1);
  if (!(Number.isFinite(scale) && scale > 0)) refuse('--scale must be a number above 0');

  const loaded = await Promise.all(choose(positionals, NAMES, 'scenario').map((name) => load(name, systems, setting)));
  const scenarios = loaded.filter((scenario) => scenario.systems.length > 0);
  if (scenarios.length === 0) refuse('none of those scenarios runs any of those systems');
  // npm runs scripts in the package's folder, and tells where it was called from.
  const path = (given) => given && resolve(process.env.INIT_CWD ?? '.', given);
  const json = path(values.json);
  if (json) checkWritable(json);
  return { scenarios, runs, scale, setting, json, profile: path(values.profile) };
}

/** Leaves what the file holds, which may be an earlier run's figures. */
function checkWritable(file) {
  try {
    appendFileSync(file, '');
  } catch (error) {
    refuse(`--json cannot be written: ${error.message}`);
  }
}

function parse(args) {
  const text = { type: 'string' };
  const flag = { type: 'boolean' };
  const help = { type: 'boolean', short: 'h' };
  const options = {
    systems: text,
    runs: text,
    scale: text,
    json: text,
    profile: text,
    durable: flag,
    cluster: flag,
    help,
  };
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

function choose(given, known, kind) {
  const unknown = given.find((name) => !known.includes(name));
  if (unknown !== undefined) refuse(`there is no ${kind} "${unknown}"`);
  return given.length > 0 ? [...new Set(given)] : known;
}

async function load(name, chosen, { durable, servers }) {
  const { href } = new URL(`${name}.js`, FOLDER);
  const { default: scenario } = await import(href);
  const systems = (scenario.systems ?? ['ajc']).filter((system) => chosen.includes(system));
  const targets = servers > 1 ? [] : durable ? (scenario.durableTargets ?? []) : scenario.targets;
  return { ...scenario, name, href, systems, targets };
}

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}
