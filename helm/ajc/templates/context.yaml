{{- include "ajc.defaults" . -}}
{{- $nats := .Values.taskScheduler }}
{{- $addressed := or ($nats.context).url $nats.existingContext }}
{{- range .Values.env }}
{{- $addressed = or $addressed (eq .name "NATS_URL") }}
{{- end }}
{{- $context := $nats.context | default dict }}
{{- if .Values.nats.enabled }}
{{- if $addressed }}
{{- fail "nats.enabled runs NATS in this release, and the values also give the address of another: keep one" }}
{{- end }}
{{- $context = merge (dict "url" (include "ajc.natsUrls" (dict "root" . "port" 4222)) "user" "ajc") $context }}
{{- else if not $addressed }}
{{- fail "no NATS address: set taskScheduler.context.url (such as nats://nats:4222), name a Secret in taskScheduler.existingContext, put NATS_URL in env, or set nats.enabled to run NATS in this release" }}
{{- end }}
{{- if and $nats.context $nats.existingContext }}
{{- fail "taskScheduler.context and taskScheduler.existingContext are both set: keep one" }}
{{- end }}
{{- if not $nats.existingContext }}
apiVersion: v1
kind: Secret
{{ include "ajc.metadata" (dict "root" . "component" "context") }}
type: Opaque
data:
  context.json: {{ $context | toJson | b64enc | quote }}
{{- end }}
