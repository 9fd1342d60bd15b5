{{- include "ajc.defaults" . -}}
{{- define "ajc.endpoint" -}}
- port: http
  path: /metrics
  interval: {{ .interval }}
  relabelings:
    - {action: replace, targetLabel: job, replacement: {{ include "ajc.id" .root | quote }}}
{{- end }}

{{- $pods := .Values.prometheus.podMonitor }}
{{- $services := .Values.prometheus.serviceMonitor }}
{{- $metrics := dict "root" . "component" "metrics" }}
{{- if and $pods.enabled $services.enabled }}
{{- fail "prometheus.podMonitor and prometheus.serviceMonitor would each scrape every pod: enable one" }}
{{- end }}

{{- if $pods.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
{{ include "ajc.metadata" (dict "root" . "component" "metrics" "labels" $pods.labels) }}
spec:
  selector:
    matchLabels: {{- include "ajc.selector" (dict "root" .) | nindent 6 }}
  podMetricsEndpoints: {{- include "ajc.endpoint" (dict "root" . "interval" $pods.interval) | nindent 4 }}
{{- end }}

{{- if $services.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "ajc.metadata" (dict "root" . "component" "metrics" "labels" $services.labels) }}
spec:
  selector:
    matchLabels: {{- include "ajc.selector" $metrics | nindent 6 }}
  endpoints: {{- include "ajc.endpoint" (dict "root" . "interval" $services.interval) | nindent 4 }}
{{- include "ajc.service" (set $metrics "spec" (dict "clusterIP" "None" "publishNotReadyAddresses" true)) }}
{{- end }}
