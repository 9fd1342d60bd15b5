{{- include "ajc.defaults" . -}}
{{- with .Values.networkPolicy }}
{{- if .enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "ajc.metadata" (dict "root" $ "component" "network") }}
spec:
  podSelector:
    matchLabels: {{- include "ajc.selector" (dict "root" $) | nindent 6 }}
  policyTypes: [Ingress{{ if .egress }}, Egress{{ end }}]
  ingress:
    - from: {{- .metricsFrom | default (list (dict "podSelector" dict)) | toYaml | nindent 8 }}
      ports:
        - {port: http, protocol: TCP}
    {{- if $.Values.server.enabled }}
    - from: {{- .apiFrom | default (list (dict "podSelector" dict)) | toYaml | nindent 8 }}
      ports:
        - {port: api, protocol: TCP}
    {{- end }}
  {{- with .egress }}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    {{- if $.Values.nats.enabled }}
    - to:
        - podSelector:
            matchLabels: {{- include "ajc.natsSelector" $ | nindent 14 }}
      ports:
        - {port: 4222, protocol: TCP}
    {{- end }}
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
