{{- include "ajc.defaults" . -}}
{{- /* It has the scheduler's settings, so that it reaches NATS in the same way. */}}
{{- $role := dict "root" . "component" "test" "values" .Values.taskScheduler "args" (list "doctor") "once" true }}
{{- $settings := include "ajc.settings" $role | fromYaml }}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" }}
{{- $_ := set $role "annotations" (merge $hook ($settings.podAnnotations | default dict)) }}
apiVersion: v1
kind: Pod
{{ include "ajc.metadata" (set $role "labels" $settings.podLabels) }}
spec:
  restartPolicy: Never
  {{- include "ajc.podSpec" $role | nindent 2 }}
