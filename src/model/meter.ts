interface MetricDefinition {
  type: 'counter' | 'gauge' | 'summary' | 'histogram';
  help: string;
  labels: readonly string[];
}

function metric<const Labels extends readonly string[]>(
  type: MetricDefinition['type'],
  help: string,
  ...labels: Labels
): MetricDefinition & { labels: Labels } {
  return { type, help, labels };
}

export const METRIC_PREFIX = 'choria_asyncjobs_';

/** Every metric that ajc exports. Names and labels are kept for good: dashboards and alerts depend on them. */
export const METRICS = {
  queue_enqueue_count: metric('counter', 'Tasks put in a queue', 'queue'),
  queue_enqueue_error_count: metric('counter', 'Tasks that a queue refused', 'queue'),
  queue_item_corrupt_error_count: metric('counter', 'Items or records that could not be read', 'queue'),
  queue_task_not_found_error_count: metric('counter', 'Items whose task had no record', 'queue'),
  queue_task_past_deadline_count: metric('counter', 'Tasks ended by their deadline', 'queue'),
  queue_task_past_max_tries_count: metric('counter', 'Tasks ended by their last try', 'queue'),
  queue_poll_total: metric('counter', 'Pulls from a queue', 'queue'),
  queue_poll_error_total: metric('counter', 'Pulls from a queue that failed', 'queue'),
  queue_ready_tasks: metric('gauge', 'Tasks ready for a worker', 'queue'),
  queue_running_tasks: metric('gauge', 'Tasks in the hands of a worker', 'queue'),
  queue_waiting_tasks: metric('gauge', 'Tasks waiting for a retry, a time or another task', 'queue'),
  queue_oldest_ready_seconds: metric('gauge', 'How long the oldest ready task has been in its queue', 'queue'),
  queue_workers: metric('gauge', 'Live ajc workers that take tasks from a queue', 'queue'),
  queue_paused: metric('gauge', '1 while a queue is paused', 'queue'),
  queue_offline: metric('gauge', '1 while the servers that hold a queue are down', 'queue'),
  task_update_total: metric('counter', 'Task records written', 'state'),
  task_update_error_total: metric('counter', 'Task record writes that failed'),
  task_dependencies_failed: metric('counter', 'Tasks made unreachable by a dependency'),
  task_rescued_count: metric('counter', 'Tasks taken back from a silent worker', 'queue'),
  task_swept_count: metric('counter', 'Unfinished tasks found outside every queue', 'queue'),
  task_pruned_count: metric('counter', 'Finished tasks removed by age'),
  workflow_run_count: metric('counter', 'Runs of workflows that completed or failed', 'workflow', 'state'),
  handler_busy_count: metric('gauge', 'Handlers running now'),
  handler_error_total: metric('counter', 'Tries that failed', 'queue', 'type'),
  handler_runtime: metric('summary', 'Seconds that handlers ran', 'queue', 'type'),
  task_scheduler_paused: metric('gauge', '0 on the leading scheduler, 1 on a follower'),
  task_scheduler_other_leader: metric('gauge', '1 while an ajc scheduler of another name leads'),
  task_scheduler_schedules_total: metric('gauge', 'Valid schedules loaded'),
  task_scheduler_invalid_schedules: metric('gauge', 'Stored schedules that cannot be read'),
  task_scheduler_scheduled_count: metric('counter', 'Slots fired', 'type', 'queue'),
  task_scheduler_schedule_error_count: metric('counter', 'Slots whose task could not be queued', 'type', 'queue'),
  task_scheduler_missed_count: metric('counter', 'Slots too late to fire', 'type', 'queue'),
  task_scheduler_skipped_count: metric('counter', 'Slots skipped by a policy', 'type', 'queue'),
  task_scheduler_lag_seconds: metric('histogram', 'Seconds from a slot falling due to its task being stored'),
  task_scheduler_zone_data_info: metric('gauge', 'The version of the time zone rules in use', 'version'),
  schedule_next_slot_timestamp_seconds: metric('gauge', 'When a schedule is next due', 'schedule'),
  schedule_last_success_timestamp_seconds: metric('gauge', 'When a task of a schedule last completed', 'schedule'),
  schedule_consecutive_failures: metric('gauge', 'Tasks of a schedule that failed in a row', 'schedule'),
  schedule_owner_info: metric('gauge', 'The name of the file that applied a schedule', 'schedule', 'owner'),
  schedule_metrics_omitted: metric('gauge', 'Schedules left out of the per-schedule metrics by their cap'),
  alert_sent_count: metric('counter', 'Messages that a destination of alerts has taken', 'destination', 'kind'),
  alert_error_count: metric('counter', 'Tries to send to a destination of alerts that failed', 'destination'),
  stalled_seconds: metric('gauge', 'How long something has kept failing, from 10 s on', 'attempt', 'cause'),
  clock_offset_seconds: metric('gauge', "The broker's clock minus this host's"),
  election_campaigns: metric('counter', 'Writes to a lease', 'election', 'identity', 'state'),
  election_leader: metric('gauge', '1 while this process leads', 'election', 'identity'),
  election_interval_seconds: metric('gauge', 'Seconds between renewals of a lease', 'election', 'identity'),
  postgres_connected: metric('gauge', '1 while a relay can read its outbox'),
  postgres_waiting_rows: metric('gauge', 'Committed rows that are not tasks yet', 'queue'),
  postgres_oldest_waiting_seconds: metric('gauge', 'How long ago the oldest of those rows was added', 'queue'),
  postgres_set_aside_rows: metric('gauge', 'Rows that are set aside now', 'queue'),
  postgres_relayed_count: metric('counter', 'Rows that were relayed and removed', 'queue'),
  postgres_set_aside_count: metric('counter', 'Rows that could never become tasks', 'queue'),
  postgres_relay_error_count: metric('counter', 'Batches and connections of a relay that failed'),
} as const;

export type MetricName = keyof typeof METRICS;
export type MetricLabels<Name extends MetricName> = Record<(typeof METRICS)[Name]['labels'][number], string>;

/** Takes measurements without tying its callers to a metrics library. */
export interface Meter {
  /** Adds to a counter or a gauge, by 1 unless told otherwise. */
  add<Name extends MetricName>(name: Name, labels: MetricLabels<Name>, amount?: number): void;
  /** Sets a gauge, or gives a summary or a histogram one observation. */
  record<Name extends MetricName>(name: Name, labels: MetricLabels<Name>, value: number): void;
  /** Drops every series of a metric. */
  clear(name: MetricName): void;
  /** Runs `collect` before each scrape, for figures that cost a request. Returns a function that removes it. */
  beforeScrape(collect: () => void | Promise<void>): () => void;
}

export const idleMeter: Meter = {
  add() {},
  record() {},
  clear() {},
  beforeScrape: () => () => {},
};
