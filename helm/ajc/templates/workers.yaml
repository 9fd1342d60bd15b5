{{- include "ajc.defaults" . -}}
{{- range $name, $own := .Values.workers }}
{{- $pool := mergeOverwrite (deepCopy $.Values.workerDefaults) (deepCopy $own) }}
{{- $args := list "worker" "--monitor" "8080" }}
{{- $config := dict }}
{{- range $pool.queues }}
{{- $args = append $args (printf "--queue=%s" .) }}
{{- /* A worker may be the first to create its queue. Schedulers can change every setting later, but for this one. */}}
{{- $fixed := pick (get ($.Values.queues | default dict) . | default dict) "memory" }}
{{- if $fixed }}
{{- $_ := merge $config (dict "queues" (dict . $fixed)) }}
{{- end }}
{{- end }}
{{- $args = concat $args (list "--concurrency" (int $pool.concurrency | toString) "--grace" (int $pool.graceSeconds | printf "%ds")) }}
{{- /* A schedule with a command, a URL or a Job of its own is a handler too, for the pools that serve its queue. */}}
{{- $schedules := dict }}
{{- range $schedule, $entry := $.Values.schedules }}
{{- if and $entry (or $entry.command $entry.url $entry.job) (has ($entry.queue | default "CRON") $pool.queues) }}
{{- $_ := set $schedules $schedule $entry }}
{{- $_ := set $config "schedules" $schedules }}
{{- end }}
{{- end }}
{{- $handlers := $pool.handlers | default $.Values.handlers }}
{{- if $pool.handlersModule }}
{{- $args = concat $args (list "--handlers" $pool.handlersModule) }}
{{- else if $handlers }}
{{- $_ := set $config "handlers" $handlers }}
{{- else if not $schedules }}
{{- fail (printf "workers.%s has no handlers: set handlers, workers.%s.handlers or workers.%s.handlersModule; or, for schedules with a command, a url or a job, put CRON in its queues" $name $name $name) }}
{{- end }}
{{- if $config }}
{{- $args = concat $args (list "-f" "/etc/ajc/config/ajc.yaml") }}
{{- end }}
{{- if and $pool.autoscaling.enabled (gt (int $pool.autoscaling.minReplicas) (int $pool.autoscaling.maxReplicas)) }}
{{- fail (printf "workers.%s.autoscaling.minReplicas is above its maxReplicas" $name) }}
{{- end }}
{{- $role := dict "root" $ "component" (printf "worker-%s" $name) "values" $pool "args" $args "config" $config "graceSeconds" $pool.graceSeconds }}
{{- include "ajc.jobAccess" $role }}
{{- include "ajc.role" $role }}
{{- if $pool.keda.enabled }}
{{- include "ajc.scaledObject" (set $role "pool" $name) }}
{{- end }}
{{- end }}
