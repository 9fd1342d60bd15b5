{{- include "ajc.defaults" . -}}
{{- with .Values.server }}
{{- if and (.ingress).enabled (not .enabled) }}
{{- fail "server.ingress needs server.enabled" }}
{{- end }}
{{- if .enabled }}
{{- if not .tokenSecret }}
{{- fail "server.tokenSecret must name a Secret that holds the API's token under the key token" }}
{{- end }}
{{- /* The API has a port of its own, so that probes and Prometheus need no token. */}}
{{- $args := list "server" "run" "--monitor" "8080" "--bind" "8081" "--allow-create-default" }}
{{- with .queue }}
{{- $args = append $args (printf "--queue=%s" .) }}
{{- end }}
{{- $token := dict "name" "AJC_API_TOKEN" "valueFrom" (dict "secretKeyRef" (dict "name" .tokenSecret "key" "token")) }}
{{- $readOnly := dict "name" "AJC_API_READ_ONLY_TOKEN" "valueFrom" (dict "secretKeyRef" (dict "name" .tokenSecret "key" "read-only-token" "optional" true)) }}
{{- include "ajc.role" (dict "root" $ "component" "server" "values" . "args" $args "env" (list $token $readOnly) "apiPort" 8081 "drainSeconds" .drainSeconds) }}
{{- include "ajc.service" (dict "root" $ "component" "server" "selects" "server" "targetPort" "api" "annotations" .service.annotations "spec" (dict "type" .service.type)) }}
{{- with .ingress }}
{{- if .enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
{{ include "ajc.metadata" (dict "root" $ "component" "server" "annotations" .annotations) }}
spec:
  {{- with .className }}
  ingressClassName: {{ . | quote }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - {hosts: [{{ .host | quote }}], secretName: {{ .tlsSecret | quote }}}
  {{- end }}
  rules:
    - host: {{ required "server.ingress.host must name the host to serve, such as ajc.example.com" .host | quote }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "ajc.name" (dict "root" $ "component" "server") }}
                port: {name: http}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
