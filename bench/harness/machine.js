import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, release, totalmem, type } from 'node:os';
import { SYSTEMS } from '../systems/index.js';
import { SERVERS } from './servers.js';

/** The hardware, and the version of all that will run. Throws when a server is missing, before any time is spent. */
export async function describeMachine({ scenarios }) {
  const memory = `${(totalmem() / 2 ** 30).toFixed(0)} GB`;
  const machine = {
    hardware: `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${memory}, ${type()} ${release()}`,
    node: process.versions.node,
  };
  for (const name of new Set(scenarios.flatMap(({ systems }) => systems))) {
    const { folder } = SYSTEMS[name];
    if (folder) machine[name] = JSON.parse(readFileSync(new URL(`../${folder}/package.json`, import.meta.url))).version;
  }
  const serversOf = ({ systems, servers = [] }) => [...systems.map((name) => SYSTEMS[name].server), ...servers];
  for (const name of new Set(scenarios.flatMap(serversOf))) {
    try {
      machine[name] = await SERVERS[name].version();
    } catch (error) {
      throw new Error(`${error.message}; or choose scenarios and --systems that do without it`);
    }
  }
  return machine;
}

/**
 * Returns a function that gives the share of the CPU time wanted since now that a virtual machine's host gave to others.
 * Only Linux tells, so elsewhere that is undefined.
 */
export function watchSteal() {
  if (type() !== 'Linux') return () => undefined;
  const read = () => {
    const [user, nice, system, , , irq, softirq, stolen] = readFileSync('/proc/stat', 'utf8').match(/\d+/g).map(Number);
    return { stolen, wanted: user + nice + system + irq + softirq + stolen };
  };
  const before = read();
  return () => {
    const after = read();
    return (after.stolen - before.stolen) / Math.max(1, after.wanted - before.wanted);
  };
}
