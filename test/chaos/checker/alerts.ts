import { groupBy, isFinal, type Stored } from './history.js';

export interface AlertHistory {
  /** Every incident, oldest first. */
  incidents: Stored[];
  /** The bodies that the destination got, in order. */
  messages: any[];
}

const hasFailed = ({ value }: Stored) => isFinal(value.state) && value.state !== 'complete' && !value.cancelled;
const total = (alerts: any[]) => alerts.reduce((sum, { count }) => sum + count, 0);

/** Every failure is told, nothing is told twice, and what is raised is delivered. `lives` are the writes of each task. */
export function* checkAlerts({ incidents, messages }: AlertHistory, lives: Stored[][]): Generator<[string, string]> {
  const alerts = incidents.map(({ key, value }) => ({ ...value.alert, subject: key }));
  const failed = lives.filter((life) => hasFailed(life.at(-1)!) && life.at(-1)!.value.step === undefined);

  for (const [, own] of groupBy(alerts, ({ subject }) => subject)) {
    const open = new Set<string>();
    for (const [index, { kind, schedule = 'system', id }] of own.entries()) {
      // Tasks with no schedule, or whose schedule is deleted, are counted and never recover.
      if (incidents.find(({ value }) => value.alert.id === id)!.value.condition.counted || kind === 'test') continue;
      const repeats = kind === 'recovered' ? open.size === 0 : open.has(kind) && kind !== 'paused';
      if (repeats) yield [`schedule ${schedule}`, `its alert ${index + 1} says ${kind} again, with nothing new`];
      if (kind === 'recovered') open.clear();
      else open.add(kind);
    }
  }

  const bySchedule = groupBy(alerts, ({ schedule }) => schedule);
  for (const life of failed.filter((each) => each.at(-1)!.value.schedule !== undefined)) {
    const { key: id, value } = life.at(-1)!;
    const own = bySchedule.get(value.schedule) ?? [];
    const timeOf = ({ time }) => Date.parse(time);
    const isToldAt = ({ time }: Stored) =>
      own.some(
        (alert) =>
          alert.kind === 'failed' &&
          timeOf(alert) <= time &&
          !own.some(
            (later) =>
              later.subject === alert.subject &&
              later.kind === 'recovered' &&
              timeOf(later) >= timeOf(alert) &&
              timeOf(later) < time,
          ),
      );
    if (!life.filter(hasFailed).some(isToldAt))
      yield [`task ${id}`, `it failed while no alert said that ${value.schedule} was failing`];
  }

  // A workflow's run may be retried before its failure is read.
  const loose = failed
    .map((life) => life.at(-1)!.value)
    .filter(({ schedule, steps }) => schedule === undefined && !steps);
  for (const [type, tasks] of groupBy(loose, (task) => task.type)) {
    const counted = total(
      alerts.filter((alert) => alert.kind === 'failed' && alert.type === type && alert.schedule === undefined),
    );
    if (counted !== tasks.length)
      yield [`type ${type}`, `${tasks.length} of its tasks failed, and alerts count ${counted}`];
  }

  // A message may arrive again under its id. A summary leaves out a recovery that is out of date.
  const distinct = [...new Map(messages.map((message) => [message.id, message])).values()];
  for (const [kind, raised] of groupBy(alerts, (alert) => alert.kind)) {
    const delivered = total(distinct.filter((message) => message.kind === kind));
    const isRight = kind === 'recovered' ? delivered <= total(raised) : delivered === total(raised);
    if (!isRight) yield [`alerts ${kind}`, `${total(raised)} were raised, and ${delivered} delivered`];
  }
}
