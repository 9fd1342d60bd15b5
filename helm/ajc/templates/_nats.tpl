{{/* A StatefulSet's name may have 52 characters. */}}
{{- define "ajc.natsName" -}}
{{- include "ajc.fullname" . | trunc 47 | trimSuffix "-" }}-nats
{{- end -}}

{{/* Another name than ajc's pods have, so that the monitors and the network policy of those pass NATS by. */}}
{{- define "ajc.natsSelector" -}}
app.kubernetes.io/name: nats
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: ajc-nats
{{- end -}}

{{- define "ajc.natsMetadata" -}}
metadata:
  name: {{ include "ajc.natsName" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "ajc.labels" (dict "root" . "component" "nats") | nindent 4 }}
{{- end -}}

{{- define "ajc.natsPassword" -}}
name: NATS_PASSWORD
valueFrom:
  secretKeyRef: {name: {{ .Values.nats.passwordSecret | default (include "ajc.natsName" .) | quote }}, key: password}
{{- end -}}

{{/* Takes root, port and optionally login. Gives the URL of each server, with commas. */}}
{{- define "ajc.natsUrls" -}}
{{- $name := include "ajc.natsName" .root -}}
{{- range $index := until (int .root.Values.nats.replicas) -}}
{{ if $index }},{{ end }}nats://{{ $.login | default "" }}{{ $name }}-{{ $index }}.{{ $name }}.{{ $.root.Release.Namespace }}.svc:{{ $.port }}
{{- end -}}
{{- end -}}

{{- define "ajc.natsConfig" -}}
server_name: $SERVER_NAME
listen: "0.0.0.0:4222"
http: "0.0.0.0:8222"
pid_file: "/tmp/nats.pid"
lame_duck_grace_period: 5s
lame_duck_duration: 30s
authorization { user: ajc, password: $QUOTED_PASSWORD }
jetstream {
  store_dir: "/data"
  # By default NATS flushes every two minutes, which a power cut can undo.
  sync_interval: always
}
{{- if gt (int .Values.nats.replicas) 1 }}
cluster {
  name: ajc
  listen: "0.0.0.0:6222"
  authorization { user: route, password: $QUOTED_PASSWORD }
  routes: $ROUTES
  # Clients know every server by its name, which outlasts its address.
  no_advertise: true
}
{{- end }}
{{ .Values.nats.extraConfig }}
{{- end -}}
