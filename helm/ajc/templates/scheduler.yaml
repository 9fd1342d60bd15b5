{{- $values := .Values.taskScheduler }}
{{- /* The file is applied even when it is empty, so that removing the last schedule prunes it. */}}
{{- $config := dict "name" (include "ajc.id" .) "queues" .Values.queues "workflows" .Values.workflows "schedules" .Values.schedules }}
{{- $args := list "scheduler" "--monitor" "8080" "-f" "/etc/ajc/config/ajc.yaml" }}
{{- if $values.prune }}
{{- $args = append $args "--prune" }}
{{- end }}
{{- with $values.lease }}
{{- $args = concat $args (list "--lease" .) }}
{{- end }}
{{- $name := dict "name" "AJC_SCHEDULER_NAME" "valueFrom" (dict "fieldRef" (dict "fieldPath" "metadata.name")) }}
{{- $nodeFlags := dict "name" "AJC_SCHEDULER_NODE_FLAGS" "value" ($values.nodeFlags | default list | join " ") }}
{{- include "ajc.role" (dict "root" . "component" "scheduler" "values" $values "args" $args "env" (list $name $nodeFlags) "config" $config) }}
