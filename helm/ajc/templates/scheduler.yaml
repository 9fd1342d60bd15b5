{{- include "ajc.defaults" . -}}
{{- $values := .Values.taskScheduler }}
{{- $config := include "ajc.schedulerFile" . | fromYaml }}
{{- $args := list "scheduler" "--monitor" "8080" "-f" "/etc/ajc/config/ajc.yaml" }}
{{- if $values.prune }}
{{- $args = append $args "--prune" }}
{{- end }}
{{- if $values.takeOver }}
{{- $args = append $args "--take-over" }}
{{- end }}
{{- with $values.lease }}
{{- $args = concat $args (list "--lease" .) }}
{{- end }}
{{- $name := dict "name" "AJC_SCHEDULER_NAME" "valueFrom" (dict "fieldRef" (dict "fieldPath" "metadata.name")) }}
{{- $nodeFlags := dict "name" "AJC_SCHEDULER_NODE_FLAGS" "value" ($values.nodeFlags | default list | join " ") }}
{{- include "ajc.role" (dict "root" . "component" "scheduler" "values" $values "args" $args "env" (list $name $nodeFlags) "config" $config) }}
