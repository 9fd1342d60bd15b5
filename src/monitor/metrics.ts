import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry, Summary } from 'prom-client';
import { Alarm, type Clock, systemClock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { METRIC_PREFIX, METRICS, type Meter, type MetricLabels, type MetricName } from '../model/meter.js';

/** Label values are users' text. Past this many series of one metric, new ones share a series labelled `other`. */
export const MAX_SERIES = 1000;

const COLLECTION_TIMEOUT = 2 * SECOND;
const LAG_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300, 900, 3600];

type Labels = Record<string, string>;
type Collector = () => void | Promise<void>;

interface Family {
  metric: Counter | Gauge | Histogram | Summary;
  /** The label values seen so far. */
  series: Set<string>;
}

/** Keeps measurements in a registry of its own, with the process's, and renders them for Prometheus. */
export class PrometheusMeter implements Meter {
  private readonly registry = new Registry();
  readonly contentType: string = this.registry.contentType;
  private readonly families = new Map<MetricName, Family>();
  private readonly collectors = new Set<{ collect: Collector }>();
  private scraping: Promise<string> | undefined;

  constructor(private readonly clock: Clock = systemClock) {
    collectDefaultMetrics({ register: this.registry });
    // A gauge appears once it is set: a worker that showed `task_scheduler_paused 0` would pass for a leader.
    for (const name of Object.keys(METRICS) as MetricName[]) if (METRICS[name].type !== 'gauge') this.family(name);
  }

  add<Name extends MetricName>(name: Name, labels: MetricLabels<Name>, amount = 1): void {
    if (!Number.isFinite(amount)) return;
    const { metric, series } = this.family(name);
    if (metric instanceof Gauge || (metric instanceof Counter && amount >= 0)) {
      metric.inc(admit(name, labels, series), amount);
    }
  }

  record<Name extends MetricName>(name: Name, labels: MetricLabels<Name>, value: number): void {
    if (!Number.isFinite(value)) return;
    const { metric, series } = this.family(name);
    if (metric instanceof Gauge) metric.set(admit(name, labels, series), value);
    else if (!(metric instanceof Counter)) metric.observe(admit(name, labels, series), value);
  }

  clear(name: MetricName): void {
    this.families.delete(name);
    this.registry.removeSingleMetric(METRIC_PREFIX + name);
  }

  beforeScrape(collect: Collector): () => void {
    const entry = { collect };
    this.collectors.add(entry);
    return () => void this.collectors.delete(entry);
  }

  /** A collector that fails or takes too long leaves its last figures standing. Concurrent scrapes share one answer. */
  scrape(): Promise<string> {
    this.scraping ??= this.collect()
      .then(() => this.registry.metrics())
      .finally(() => {
        this.scraping = undefined;
      });
    return this.scraping;
  }

  private collect(): Promise<void> {
    const done = new Alarm(this.clock);
    void Promise.allSettled([...this.collectors].map(async ({ collect }) => collect())).then(done.ring);
    return done.sleep(COLLECTION_TIMEOUT);
  }

  private family(name: MetricName): Family {
    let family = this.families.get(name);
    if (!family) {
      family = { metric: createMetric(name, this.registry), series: new Set() };
      this.families.set(name, family);
    }
    return family;
  }
}

function createMetric(name: MetricName, registry: Registry): Family['metric'] {
  const { type, help, labels } = METRICS[name];
  const config = { name: METRIC_PREFIX + name, help, labelNames: labels as readonly string[], registers: [registry] };
  switch (type) {
    case 'counter':
      return new Counter(config);
    case 'gauge':
      return new Gauge(config);
    case 'histogram':
      return new Histogram({ ...config, buckets: LAG_BUCKETS });
    case 'summary':
      return new Summary({ ...config, percentiles: [0.5, 0.9, 0.99] });
  }
}

/** The labels to store under: those given, while the metric has room for them. */
function admit(name: MetricName, labels: Labels, series: Set<string>): Labels {
  const names: readonly string[] = METRICS[name].labels;
  let key = '';
  for (const label of names) key += `${labels[label]}\n`;
  if (series.size < MAX_SERIES) series.add(key);
  return series.has(key) ? labels : Object.fromEntries(names.map((label) => [label, 'other']));
}
