{{/*
Every object of one long-running ajc command, which serves /metrics, /healthz and /readyz on port 8080. Takes:
  root          the chart's context
  component     what tells its objects from the others of the release
  values        its section of the values: replicas, autoscaling and pod settings
  args          the command line after `ajc`
  env           optional: variables that the command needs
  config        optional: what to mount as /etc/ajc/config/ajc.yaml
  graceSeconds  optional: how long the command waits for its work when told to stop
  drainSeconds  optional: how long to wait before telling it so
  account       optional: a ServiceAccount whose token the pods need
  apiPort       optional: a second port, named api
*/}}
{{- define "ajc.role" -}}
{{- $settings := include "ajc.settings" . | fromYaml }}
{{- include "ajc.deployment" . }}
{{- include "ajc.configMap" . }}
{{- if $settings.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
{{ include "ajc.metadata" . }}
spec:
  maxUnavailable: {{ $settings.podDisruptionBudget.maxUnavailable }}
  # While NATS is down no pod is ready, and that must not stop a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "ajc.selector" . | nindent 6 }}
{{- end }}
{{- if (.values.autoscaling).enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
{{ include "ajc.metadata" . }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ include "ajc.name" . }}
  {{- omit .values.autoscaling "enabled" | toYaml | nindent 2 }}
{{- end }}
{{- end -}}

{{- define "ajc.deployment" -}}
{{- $settings := include "ajc.settings" . | fromYaml }}
{{- $annotations := dict "checksum/context" (toJson .root.Values.taskScheduler.context | sha256sum) }}
{{- with include "ajc.ownFile" . }}
{{- $_ := set $annotations "ajc/config" . }}
{{- end }}
{{- with .config }}
{{- $_ := set $annotations "checksum/config" (toJson . | sha256sum) }}
{{- end }}
{{- if .root.Values.prometheus.enabled }}
{{- $_ := merge $annotations (dict "prometheus.io/scrape" "true" "prometheus.io/port" "8080") }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
{{ include "ajc.metadata" . }}
spec:
  {{- if not (or (.values.autoscaling).enabled (.values.keda).enabled (kindIs "invalid" .values.replicas)) }}
  replicas: {{ int .values.replicas }}
  {{- end }}
  # A pod stops only once its successor is ready, so a release that cannot start leaves the old one running.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels: {{- include "ajc.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "ajc.labels" . | fromYaml) ($settings.podLabels | default dict) | toYaml | nindent 8 }}
      annotations: {{ mergeOverwrite $annotations ($settings.podAnnotations | default dict) | toJson }}
    spec:
      {{- include "ajc.podSpec" . | nindent 6 }}
      topologySpreadConstraints:
        {{- with $settings.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels: {{- include "ajc.selector" . | nindent 14 }}
        {{- end }}
{{- end -}}

{{/* Takes root, component, `selects` (a component; default: every pod of the release), `targetPort` and further keys of its `spec`. */}}
{{- define "ajc.service" }}
---
apiVersion: v1
kind: Service
{{ include "ajc.metadata" . }}
spec:
  selector: {{- include "ajc.selector" (dict "root" .root "component" .selects) | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: {{ .targetPort | default "http" }}}
  {{- with .spec }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}
