rule_files: [../../../helm/ajc/files/alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a hand-over is no alert, and followers alone are
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_paused{job="ajc", instance="a"}'
        values: 0 0 1x10
      - series: 'choria_asyncjobs_task_scheduler_paused{job="ajc", instance="b"}'
        values: 1 1 1 0 0 1x7
    promql_expr_test:
      - expr: ALERTS{alertname="AjcNoLeader", alertstate="firing"}
        eval_time: 2m
        exp_samples: []
      - expr: ALERTS{alertname="AjcNoLeader", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="AjcNoLeader", alertstate="firing"}
        eval_time: 7m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcNoLeader", alertstate="firing", severity="critical", job="ajc"}'
            value: 1

  - name: no scheduler at all is no leader
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_paused{job="ajc", instance="a"}'
        values: 0 0 stale
    promql_expr_test:
      - expr: ALERTS{alertname="AjcNoLeader", alertstate="firing"}
        eval_time: 1m
        exp_samples: []
      - expr: ALERTS{alertname="AjcNoLeader", alertstate="firing"}
        eval_time: 4m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcNoLeader", alertstate="firing", severity="critical", job="ajc"}'
            value: 1

  - name: slots that turn late are reported
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_lag_seconds_bucket{job="ajc", instance="a", le="10"}'
        values: 0+10x10 100x10
      - series: 'choria_asyncjobs_task_scheduler_lag_seconds_bucket{job="ajc", instance="a", le="30"}'
        values: 0+10x21
      - series: 'choria_asyncjobs_task_scheduler_lag_seconds_bucket{job="ajc", instance="a", le="+Inf"}'
        values: 0+10x21
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsLate", alertstate="firing"}
        eval_time: 10m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsLate", alertstate="firing"}
        eval_time: 15m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsLate", alertstate="firing", severity="warning", job="ajc"}'
            value: 1

  - name: only a schedule whose next slot stands still is overdue
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_schedule_next_slot_timestamp_seconds{job="ajc", instance="a", schedule="stuck"}'
        values: 60x10
      - series: 'choria_asyncjobs_schedule_next_slot_timestamp_seconds{job="ajc", instance="a", schedule="fine"}'
        values: 60+60x10
    promql_expr_test:
      - expr: ALERTS{alertname="AjcScheduleOverdue", alertstate="firing"}
        eval_time: 5m
        exp_samples: []
      - expr: ALERTS{alertname="AjcScheduleOverdue", alertstate="firing"}
        eval_time: 9m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcScheduleOverdue", alertstate="firing", severity="critical", job="ajc", schedule="stuck"}'
            value: 1

  - name: the first missed run is reported, then forgotten, and so is the second
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_missed_count{job="ajc", instance="a", queue="q", type="t"}'
        values: _x30 1x29 2x30
      - series: 'process_start_time_seconds{job="ajc", instance="a"}'
        values: 0x90
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 29m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 30m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsMissed", alertstate="firing", severity="warning", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 40m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsMissed", alertstate="firing", severity="warning", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 50m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 61m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsMissed", alertstate="firing", severity="warning", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 80m
        exp_samples: []

  - name: a missed run just after a restart is reported, though the count looks unchanged
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_missed_count{job="ajc", instance="a", queue="q", type="t"}'
        values: 1x60
      - series: 'process_start_time_seconds{job="ajc", instance="a"}'
        values: 0x39 2400x20
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 39m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 41m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsMissed", alertstate="firing", severity="warning", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 60m
        exp_samples: []

  - name: a failed scrape does not bring back an old missed run
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_missed_count{job="ajc", instance="a", queue="q", type="t"}'
        values: 1x29 stale 1x30
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 31m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsMissed", alertstate="firing"}
        eval_time: 45m
        exp_samples: []

  - name: the first refused task is reported, then forgotten, and so is the second
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc", instance="a", queue="q", type="t"}'
        values: _x30 1x29 2x30
      - series: 'process_start_time_seconds{job="ajc", instance="a"}'
        values: 0x90
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 29m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 30m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsNotQueued", alertstate="firing", severity="critical", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 40m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsNotQueued", alertstate="firing", severity="critical", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 50m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 61m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsNotQueued", alertstate="firing", severity="critical", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 80m
        exp_samples: []

  - name: a refused task just after a restart is reported, though the count looks unchanged
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc", instance="a", queue="q", type="t"}'
        values: 1x60
      - series: 'process_start_time_seconds{job="ajc", instance="a"}'
        values: 0x39 2400x20
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 39m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 41m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRunsNotQueued", alertstate="firing", severity="critical", job="ajc", queue="q", type="t"}'
            value: 1
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 60m
        exp_samples: []

  - name: a failed scrape does not bring back an old refused task
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_schedule_error_count{job="ajc", instance="a", queue="q", type="t"}'
        values: 1x29 stale 1x30
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 31m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRunsNotQueued", alertstate="firing"}
        eval_time: 45m
        exp_samples: []

  - name: a schedule is failing until a task of it completes
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_schedule_consecutive_failures{job="ajc", instance="a", schedule="nightly"}'
        values: 0 1x8 0x5
      - series: 'choria_asyncjobs_schedule_consecutive_failures{job="ajc", instance="a", schedule="recovers"}'
        values: 0 1 0x13
    promql_expr_test:
      - expr: ALERTS{alertname="AjcScheduleFailing", alertstate="firing"}
        eval_time: 3m
        exp_samples: []
      - expr: ALERTS{alertname="AjcScheduleFailing", alertstate="firing"}
        eval_time: 7m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcScheduleFailing", alertstate="firing", severity="warning", job="ajc", schedule="nightly"}'
            value: 1
      - expr: ALERTS{alertname="AjcScheduleFailing", alertstate="firing"}
        eval_time: 12m
        exp_samples: []

  - name: an invalid schedule is one alert, however many schedulers see it
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_task_scheduler_invalid_schedules{job="ajc", instance="a"}'
        values: 0x9 1x10
      - series: 'choria_asyncjobs_task_scheduler_invalid_schedules{job="ajc", instance="b"}'
        values: 0x9 1x10
    promql_expr_test:
      - expr: ALERTS{alertname="AjcScheduleInvalid", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname="AjcScheduleInvalid", alertstate="firing"}
        eval_time: 16m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcScheduleInvalid", alertstate="firing", severity="warning", job="ajc"}'
            value: 1

  - name: a queue backs up by the age of its oldest task, unless paused
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_queue_oldest_ready_seconds{job="ajc", instance="a", queue="slow"}'
        values: 0+60x20
      - series: 'choria_asyncjobs_queue_oldest_ready_seconds{job="ajc", instance="b", queue="slow"}'
        values: 0+60x20
      - series: 'choria_asyncjobs_queue_oldest_ready_seconds{job="ajc", instance="a", queue="paused"}'
        values: 0+60x20
      - series: 'choria_asyncjobs_queue_paused{job="ajc", instance="a", queue="paused"}'
        values: 1x20
      - series: 'choria_asyncjobs_queue_oldest_ready_seconds{job="ajc", instance="a", queue="busy"}'
        values: 400x20
      - series: 'choria_asyncjobs_queue_oldest_ready_seconds{job="ajc", instance="b", queue="busy"}'
        values: 400x20
    promql_expr_test:
      - expr: ALERTS{alertname="AjcQueueBackingUp", alertstate="firing"}
        eval_time: 12m
        exp_samples: []
      - expr: ALERTS{alertname="AjcQueueBackingUp", alertstate="firing"}
        eval_time: 17m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcQueueBackingUp", alertstate="firing", severity="warning", job="ajc", queue="slow"}'
            value: 1

  - name: only a queue with ready tasks that nothing takes lacks workers
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_queue_ready_tasks{job="ajc", instance="a", queue="stranded"}'
        values: 3x10
      - series: 'choria_asyncjobs_queue_workers{job="ajc", instance="a", queue="stranded"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_running_tasks{job="ajc", instance="a", queue="stranded"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_ready_tasks{job="ajc", instance="a", queue="served"}'
        values: 3x10
      - series: 'choria_asyncjobs_queue_workers{job="ajc", instance="a", queue="served"}'
        values: 1x10
      - series: 'choria_asyncjobs_queue_running_tasks{job="ajc", instance="a", queue="served"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_ready_tasks{job="ajc", instance="a", queue="empty"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_workers{job="ajc", instance="a", queue="empty"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_running_tasks{job="ajc", instance="a", queue="empty"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_ready_tasks{job="ajc", instance="a", queue="go-workers"}'
        values: 3x10
      - series: 'choria_asyncjobs_queue_workers{job="ajc", instance="a", queue="go-workers"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_running_tasks{job="ajc", instance="a", queue="go-workers"}'
        values: 2x10
      - series: 'choria_asyncjobs_queue_ready_tasks{job="ajc", instance="a", queue="paused"}'
        values: 3x10
      - series: 'choria_asyncjobs_queue_workers{job="ajc", instance="a", queue="paused"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_running_tasks{job="ajc", instance="a", queue="paused"}'
        values: 0x10
      - series: 'choria_asyncjobs_queue_paused{job="ajc", instance="a", queue="paused"}'
        values: 1x10
    promql_expr_test:
      - expr: ALERTS{alertname="AjcQueueWithoutWorkers", alertstate="firing"}
        eval_time: 4m
        exp_samples: []
      - expr: ALERTS{alertname="AjcQueueWithoutWorkers", alertstate="firing"}
        eval_time: 6m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcQueueWithoutWorkers", alertstate="firing", severity="critical", job="ajc", queue="stranded"}'
            value: 1

  - name: a clock that runs ahead is reported
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_clock_offset_seconds{job="ajc", instance="a"}'
        values: -8x15
      - series: 'choria_asyncjobs_clock_offset_seconds{job="ajc", instance="b"}'
        values: 1x15
    promql_expr_test:
      - expr: ALERTS{alertname="AjcClockSkew", alertstate="firing"}
        eval_time: 5m
        exp_samples: []
      - expr: ALERTS{alertname="AjcClockSkew", alertstate="firing"}
        eval_time: 11m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcClockSkew", alertstate="firing", severity="warning", job="ajc", instance="a"}'
            value: 1

  - name: relays are reported once none of them is connected
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_postgres_connected{job="ajc", instance="a"}'
        values: 0x20
      - series: 'choria_asyncjobs_postgres_connected{job="ajc", instance="b"}'
        values: 1x9 0x10
    promql_expr_test:
      - expr: ALERTS{alertname="AjcRelayDisconnected", alertstate="firing"}
        eval_time: 14m
        exp_samples: []
      - expr: ALERTS{alertname="AjcRelayDisconnected", alertstate="firing"}
        eval_time: 16m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcRelayDisconnected", alertstate="firing", severity="critical", job="ajc"}'
            value: 1

  - name: old and set-aside rows of the outbox are reported by queue
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_postgres_oldest_waiting_seconds{job="ajc", instance="a", queue="stuck"}'
        values: 0+60x15
      - series: 'choria_asyncjobs_postgres_oldest_waiting_seconds{job="ajc", instance="a", queue="busy"}'
        values: 20x15
      - series: 'choria_asyncjobs_postgres_set_aside_rows{job="ajc", instance="a", queue="stuck"}'
        values: 0x15
      - series: 'choria_asyncjobs_postgres_set_aside_rows{job="ajc", instance="a", queue="busy"}'
        values: 0x10 1x5
    promql_expr_test:
      - expr: ALERTS{alertname=~"AjcOutbox.*", alertstate="firing"}
        eval_time: 9m
        exp_samples: []
      - expr: ALERTS{alertname=~"AjcOutbox.*", alertstate="firing"}
        eval_time: 12m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcOutboxBackingUp", alertstate="firing", severity="warning", job="ajc", queue="stuck"}'
            value: 1
          - labels: 'ALERTS{alertname="AjcOutboxRowsSetAside", alertstate="firing", severity="warning", job="ajc", queue="busy"}'
            value: 1

  - name: a stall and an offline queue are reported once they have lasted
    interval: 1m
    input_series:
      - series: 'choria_asyncjobs_stalled_seconds{job="ajc", instance="a", attempt="reconnect", cause="tls"}'
        values: 10+60x5
      - series: 'choria_asyncjobs_queue_offline{job="ajc", instance="a", queue="lost"}'
        values: 1x5
      - series: 'choria_asyncjobs_queue_offline{job="ajc", instance="a", queue="fine"}'
        values: 0x5
    promql_expr_test:
      - expr: ALERTS{alertname=~"AjcStalled|AjcQueueOffline", alertstate="firing"}
        eval_time: 30s
        exp_samples: []
      - expr: ALERTS{alertname=~"AjcStalled|AjcQueueOffline", alertstate="firing"}
        eval_time: 4m
        exp_samples:
          - labels: 'ALERTS{alertname="AjcStalled", alertstate="firing", severity="critical", job="ajc", attempt="reconnect", cause="tls"}'
            value: 1
          - labels: 'ALERTS{alertname="AjcQueueOffline", alertstate="firing", severity="critical", job="ajc", queue="lost"}'
            value: 1
