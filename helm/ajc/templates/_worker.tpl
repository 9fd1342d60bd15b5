{{/* Takes a pool's role. If its file has Jobs, gives it the right to run them in their namespaces, and sets its `account`. */}}
{{- define "ajc.jobAccess" -}}
{{- $namespaces := list }}
{{- range concat (values (.config.handlers | default dict)) (values (.config.schedules | default dict)) }}
{{- if (.).job }}
{{- $namespaces = append $namespaces ((.job.metadata).namespace | default $.root.Release.Namespace) }}
{{- end }}
{{- end }}
{{- if $namespaces }}
{{- /* Not the release's account, which would give the right to every other pod too. */}}
{{- $_ := set . "account" (.values.serviceAccountName | default (include "ajc.name" .)) }}
{{- if not .values.serviceAccountName }}
---
apiVersion: v1
kind: ServiceAccount
{{ include "ajc.metadata" (dict "root" .root "component" .component "annotations" .root.Values.serviceAccount.annotations) }}
{{- end }}
{{- $name := printf "%s:%s" .root.Release.Namespace (include "ajc.name" .) }}
{{- range uniq $namespaces | sortAlpha }}
{{- if contains "$" . }}
{{- fail (printf "the namespace %q of a job cannot come from a variable, because the chart must grant access to it" .) }}
{{- end }}
{{- $metadata := dict "name" $name "namespace" . "labels" (include "ajc.labels" $ | fromYaml) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- toYaml $metadata | nindent 2 }}
rules:
  - {apiGroups: [batch], resources: [jobs], verbs: [create, get, list, patch, delete]}
  - {apiGroups: [""], resources: [pods], verbs: [list]}
  - {apiGroups: [""], resources: [pods/log], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name | quote }}}
subjects:
  - {kind: ServiceAccount, name: {{ $.account | quote }}, namespace: {{ $.root.Release.Namespace | quote }}}
{{- end }}
{{- end }}
{{- end -}}

{{/* Takes a pool's role, with its name as `pool`. Schedulers export the depth of every queue, so it is known with no worker. */}}
{{- define "ajc.scaledObject" -}}
{{- $keda := .values.keda }}
{{- $value := printf "workers.%s.keda" .pool }}
{{- if .values.autoscaling.enabled }}
{{- fail (printf "%s and workers.%s.autoscaling would both set the count: enable one" $value .pool) }}
{{- end }}
{{- if gt (int $keda.minReplicas) (int $keda.maxReplicas) }}
{{- fail (printf "%s.minReplicas is above its maxReplicas" $value) }}
{{- end }}
{{- $series := printf "{%s, queue=~%q}" (include "ajc.series" (dict "root" .root "value" $value)) (join "|" .values.queues) }}
{{- $query := "sum(max by (queue) (choria_asyncjobs_queue_ready_tasks@ * (1 - choria_asyncjobs_queue_paused@) + choria_asyncjobs_queue_running_tasks@))" | replace "@" $series }}
{{- $url := required (printf "%s.prometheusUrl must say where Prometheus is" $value) $keda.prometheusUrl }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
{{ include "ajc.metadata" . }}
spec:
  scaleTargetRef:
    name: {{ include "ajc.name" . }}
  minReplicaCount: {{ int $keda.minReplicas }}
  maxReplicaCount: {{ int $keda.maxReplicas }}
  cooldownPeriod: {{ int $keda.cooldownSeconds }}
  advanced:
    # KEDA's own name for it could be longer than Kubernetes allows.
    horizontalPodAutoscalerConfig: {name: {{ include "ajc.name" . }}}
  triggers:
    - type: prometheus
      metadata: {{- mergeOverwrite (dict "serverAddress" $url "query" $query "threshold" (int .values.concurrency | toString)) ($keda.metadata | default dict) | toYaml | nindent 8 }}
      {{- with $keda.authentication }}
      authenticationRef: {name: {{ . | quote }}}
      {{- end }}
{{- end -}}
