import type { JobApi } from './api.js';
import { containersOf, type Pod } from './objects.js';

/** Reads what the containers of a Job have printed since the last reading. */
export class PodLogs {
  private readonly ended = new Set<string>();

  constructor(
    private readonly api: JobApi,
    /** By pod and container: the time of the last line that was read. */
    readonly positions: Record<string, string>,
    private readonly onLine: (line: string) => void,
  ) {}

  /** A container whose log cannot be read does not hold up the others. */
  async read(pods: Pod[]): Promise<void> {
    const failures: unknown[] = [];
    for (const pod of pods) {
      for (const { name, state, lastState } of containersOf(pod)) {
        const key = `${pod.metadata.name}/${name}`;
        if (this.ended.has(key) || !(state?.running ?? state?.terminated ?? lastState?.terminated)) continue;
        try {
          await this.readOne(pod.metadata.name, name, !state?.running);
          if (['Succeeded', 'Failed'].includes(pod.status.phase ?? '')) this.ended.add(key);
        } catch (error) {
          failures.push(error);
        }
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  private async readOne(pod: string, container: string, hasExited: boolean): Promise<void> {
    const key = `${pod}/${container}`;
    const since = this.positions[key];
    const take = (line: string): void => {
      const [stamp, time] = /^(\d{4}-\S+) /.exec(line) ?? [];
      // Kubernetes starts at a whole second. Its times have a fixed width, so they compare as text.
      if (!stamp || !time || time <= (since ?? '')) return;
      if (time > (this.positions[key] ?? '')) this.positions[key] = time;
      this.onLine(`${line.slice(stamp.length)}\n`);
    };
    let rest = '';
    for await (const chunk of await this.api.log(pod, container, since)) {
      const lines = chunk.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? '';
      for (const line of lines) take(line);
    }
    if (hasExited) take(rest);
  }
}
