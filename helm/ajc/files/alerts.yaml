# A plain Prometheus rule file for a scrape job named "ajc". The chart puts the release's own matcher in its place.
groups:
  - name: ajc
    rules:
      # The leader may be a scheduler that another job scrapes, such as one of a second release.
      - alert: AjcNoLeader
        expr: |
          min by (job, namespace) (choria_asyncjobs_task_scheduler_paused{job="ajc"}) == 1
          unless min by (job, namespace) (choria_asyncjobs_task_scheduler_other_leader{job="ajc"}) == 1
          or absent(choria_asyncjobs_task_scheduler_paused{job="ajc"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No scheduler is leading
          description: No slot fires until one does. Check that the schedulers run and reach NATS.

      - alert: AjcRunsLate
        expr: |
          histogram_quantile(0.99,
            sum by (job, namespace, le) (rate(choria_asyncjobs_task_scheduler_lag_seconds_bucket{job="ajc"}[10m]))
          ) > 10
        labels: { severity: warning }
        annotations:
          summary: Slots are firing more than 10 seconds late
          description: Look for changes of leader, a scheduler short of CPU, or a slow NATS server.

      - alert: AjcScheduleOverdue
        expr: |
          time() - max by (job, namespace, schedule) (choria_asyncjobs_schedule_next_slot_timestamp_seconds{job="ajc"})
          > 300
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Schedule {{ $labels.schedule }} is overdue
          description: Its slot passed over 5 minutes ago and the leader has not dealt with it. Read the leader's log.

      # A counter with labels appears at its first increment, where `increase` sees no change. So the second clause
      # finds a series that is new, and the third one that came back at its old value after a restart.
      - alert: AjcRunsMissed
        expr: |
          sum by (job, namespace, queue, type) (
            increase(choria_asyncjobs_task_scheduler_missed_count{job="ajc"}[15m]) > 0
            or (
              max_over_time(choria_asyncjobs_task_scheduler_missed_count{job="ajc"}[15m])
              unless max_over_time(choria_asyncjobs_task_scheduler_missed_count{job="ajc"}[5m] offset 15m)
            )
            or (
              choria_asyncjobs_task_scheduler_missed_count{job="ajc"}
              and on (job, instance) changes(process_start_time_seconds{job="ajc"}[15m]) > 0
            )
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: Runs of type {{ $labels.type }} were missed
          description: They were too late to fire. See them with `ajc cron history`; make them up with `ajc cron backfill`.

      - alert: AjcRunsNotQueued
        expr: |
          sum by (job, namespace, queue, type) (
            increase(choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc"}[15m]) > 0
            or (
              max_over_time(choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc"}[15m])
              unless max_over_time(choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc"}[5m] offset 15m)
            )
            or (
              choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc"}
              and on (job, instance) changes(process_start_time_seconds{job="ajc"}[15m]) > 0
            )
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: Queue {{ $labels.queue }} refused scheduled tasks of type {{ $labels.type }}
          description: It is probably full. Make room, then retry the tasks that are in the state queue_error.

      - alert: AjcScheduleFailing
        expr: max by (job, namespace, schedule) (choria_asyncjobs_schedule_consecutive_failures{job="ajc"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Schedule {{ $labels.schedule }} is failing
          description: Its last {{ $value }} task(s) failed for good. See `ajc cron history {{ $labels.schedule }}`.

      - alert: AjcScheduleInvalid
        expr: max by (job, namespace) (choria_asyncjobs_task_scheduler_invalid_schedules{job="ajc"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} stored schedule(s) cannot be read"
          description: They never fire. The schedulers' logs name each one and its fault.

      # Every scheduler and worker exports the gauges of every queue, hence `max` rather than `sum`.
      - alert: AjcQueueBackingUp
        expr: |
          max by (job, namespace, queue) (choria_asyncjobs_queue_oldest_ready_seconds{job="ajc"}) > 600
          unless max by (job, namespace, queue) (choria_asyncjobs_queue_paused{job="ajc"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Queue {{ $labels.queue }} is backing up
          description: A ready task has waited over 10 minutes. Add workers, or raise the queue's concurrency or rate.

      # Workers of the Go tool are not counted, but show as running tasks.
      - alert: AjcQueueWithoutWorkers
        expr: |
          max by (job, namespace, queue) (choria_asyncjobs_queue_ready_tasks{job="ajc"}) > 0
          and max by (job, namespace, queue) (choria_asyncjobs_queue_workers{job="ajc"}) == 0
          and max by (job, namespace, queue) (choria_asyncjobs_queue_running_tasks{job="ajc"}) == 0
          unless max by (job, namespace, queue) (choria_asyncjobs_queue_paused{job="ajc"}) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Queue {{ $labels.queue }} has tasks and no worker
          description: Start a worker with `--queue {{ $labels.queue }}`, or pause the queue.

      - alert: AjcQueueOffline
        expr: max by (job, namespace, queue) (choria_asyncjobs_queue_offline{job="ajc"}) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The NATS servers that hold queue {{ $labels.queue }} are down
          description: Its tasks wait until they are back. Three replicas would let it outlast one server.

      - alert: AjcStalled
        expr: max by (job, namespace, attempt, cause) (choria_asyncjobs_stalled_seconds{job="ajc"}) > 60
        labels: { severity: critical }
        annotations:
          summary: A daemon has been unable to {{ $labels.attempt }} for over a minute
          description: Its log gives the reason, and so does `ajc doctor`.

      - alert: AjcClockSkew
        expr: abs(choria_asyncjobs_clock_offset_seconds{job="ajc"}) > 5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The clocks of {{ $labels.instance }} and NATS differ by over 5 seconds
          description: Slots follow the clock of NATS. Check time synchronisation on both hosts.

      # Only a PostgreSQL relay exports the series of the last three.
      - alert: AjcRelayDisconnected
        expr: max by (job, namespace) (choria_asyncjobs_postgres_connected{job="ajc"}) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No relay can read the PostgreSQL outbox
          description: Its rows do not become tasks until one can. The relays' logs give the cause.

      - alert: AjcOutboxBackingUp
        expr: max by (job, namespace, queue) (choria_asyncjobs_postgres_oldest_waiting_seconds{job="ajc"}) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Rows for queue {{ $labels.queue }} are waiting in PostgreSQL
          description: One has waited over 5 minutes. The queue may be full or missing, or NATS out of reach.

      - alert: AjcOutboxRowsSetAside
        expr: max by (job, namespace, queue) (choria_asyncjobs_postgres_set_aside_rows{job="ajc"}) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} row(s) for queue {{ $labels.queue }} cannot become tasks"
          description: See the reasons with `ajc postgres status`, then put the rows back or delete them.
