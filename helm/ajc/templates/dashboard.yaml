{{- include "ajc.defaults" . -}}
{{- with .Values.grafanaDashboard }}
{{- if .enabled }}
apiVersion: v1
kind: ConfigMap
{{ include "ajc.metadata" (dict "root" $ "component" "dashboard" "labels" .labels "annotations" .annotations) }}
data:
  ajc.json: | {{- $.Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
{{- end }}
