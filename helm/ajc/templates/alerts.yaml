{{- include "ajc.defaults" . -}}
{{- $prometheus := .Values.prometheus }}
{{- if $prometheus.rules.enabled }}
{{- $selector := include "ajc.series" (dict "root" . "value" "prometheus.rules") }}
{{- $group := first (.Files.Get "files/alerts.yaml" | fromYaml).groups }}
{{- /* They are set here, because a rule that fires for want of any series has none to take them from. */}}
{{- $labels := dict "namespace" .Release.Namespace }}
{{- if not $prometheus.rules.selector }}
{{- $_ := set $labels "job" (include "ajc.id" .) }}
{{- end }}
{{- /*
Releases on one account with one ajc namespace have one leader, which exports the series of every schedule. So take those
of this release's leader unless another release owns the schedule, and those of any leader if this release does.
*/}}
{{- $owner := "choria_asyncjobs_schedule_owner_info" }}
{{- $releases := `label_replace(choria_asyncjobs_task_scheduler_paused, "owner", "$1", "job", "(.+)")` }}
{{- $ownSchedules := printf `METRIC{job="ajc"} unless on (job, instance, schedule) (%s and on (owner) %s) or METRIC and on (job, instance, schedule) %s{owner=%q}` $owner $releases $owner (include "ajc.id" .) }}
{{- $rules := list }}
{{- $names := list }}
{{- range $group.rules }}
{{- $names = append $names .alert }}
{{- if not (has .alert $prometheus.rules.disabled) }}
{{- $expr := .expr }}
{{- with regexFind `choria_asyncjobs_schedule_\w+\{job="ajc"\}` $expr }}
{{- $own := $ownSchedules | replace "METRIC" (trimSuffix `{job="ajc"}` .) }}
{{- $expr = $expr | replace "by (job, namespace, schedule)" "by (schedule)" | replace . $own }}
{{- end }}
{{- $_ := set . "labels" (merge .labels $labels) }}
{{- $rules = append $rules (set . "expr" (replace `job="ajc"` $selector $expr)) }}
{{- end }}
{{- end }}
{{- range $prometheus.rules.disabled }}
{{- if not (has . $names) }}
{{- fail (printf "%q in prometheus.rules.disabled is not one of %s" . (join ", " $names)) }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "ajc.metadata" (dict "root" . "component" "alerts" "labels" $prometheus.rules.labels) }}
spec:
  groups: {{- set $group "rules" $rules | list | toYaml | nindent 4 }}
{{- end }}
