{{/* Takes root and values. Gives, as YAML, those values laid over the pod settings of the whole release. */}}
{{- define "ajc.settings" -}}
{{- $own := .values | default dict -}}
{{- $settings := mergeOverwrite (omit .root.Values "queues" "workflows" "calendars" "schedules" "handlers" "alerts" "workers" "extraObjects" | deepCopy) (deepCopy $own) -}}
{{- range list "env" "envFrom" "volumes" "volumeMounts" "initContainers" "sidecars" "extraArgs" -}}
{{- $_ := set $settings . (concat (get $.root.Values . | default list) (get $own . | default list)) -}}
{{- end -}}
{{- if and .root.Values.serviceAccount.create (not $settings.serviceAccountName) -}}
{{- $_ := set $settings "serviceAccountName" (include "ajc.fullname" .root) -}}
{{- end -}}
{{- include "ajc.dropNulls" $settings -}}
{{- toYaml $settings -}}
{{- end -}}

{{/* Takes a list of variables. A later one takes the place of its namesake: server-side apply refuses a name given twice. */}}
{{- define "ajc.env" -}}
{{- $names := list -}}
{{- $latest := dict -}}
{{- range . -}}
{{- $names = append $names .name -}}
{{- $_ := set $latest .name . -}}
{{- end -}}
{{- $env := list -}}
{{- range uniq $names -}}
{{- $env = append $env (get $latest .) -}}
{{- end -}}
{{- toYaml $env -}}
{{- end -}}

{{/*
A role's ajc.yaml travels in an annotation of its pods, so that old pods keep their own through an upgrade and can restart.
Annotations hold 256 KiB in all, so a bigger file goes in a ConfigMap. Both take a role, and give text or nothing.
*/}}
{{- define "ajc.ownFile" -}}
{{- if and .config (le (toYaml .config | len) 200000) }}{{ toYaml .config }}{{ "\n" }}{{ end -}}
{{- end -}}

{{- define "ajc.configMap" -}}
{{- if and .config (not (include "ajc.ownFile" .)) }}
---
apiVersion: v1
kind: ConfigMap
{{ include "ajc.metadata" . }}
data: {{- dict "ajc.yaml" (printf "%s\n" (toYaml .config)) | toYaml | nindent 2 }}
{{- end }}
{{- end -}}

{{- define "ajc.configVolume" -}}
- name: ajc-config
  {{- if include "ajc.ownFile" . }}
  downwardAPI:
    items:
      - path: ajc.yaml
        fieldRef: {fieldPath: "metadata.annotations['ajc/config']"}
  {{- else }}
  configMap:
    name: {{ include "ajc.name" . }}
  {{- end }}
{{- end -}}

{{/* What every pod of ajc's image has, which takes settings; and its container, which takes root and settings. */}}
{{- define "ajc.placement" -}}
# A Service named "nats" would otherwise put NATS_* variables in the environment.
enableServiceLinks: false
{{- with .image.pullSecret }}
imagePullSecrets:
  - name: {{ . | quote }}
{{- end }}
{{- with .podSecurityContext }}
securityContext: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $key := list "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- with get $ $key }}
{{ dict $key . | toYaml }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "ajc.container" -}}
{{- $image := .settings.image -}}
name: ajc
image: {{ printf "%s:%s" (list $image.registry $image.repository | compact | join "/") ($image.tag | default .root.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
{{- range $key := list "resources" "securityContext" }}
{{- with get $.settings $key }}
{{ dict $key . | toYaml }}
{{- end }}
{{- end }}
{{- end -}}

{{/* The spec of a pod that runs ajc. Takes a role, as "ajc.role" describes it; `once` leaves out port, probes and sidecars. */}}
{{- define "ajc.podSpec" -}}
{{- $settings := include "ajc.settings" . | fromYaml -}}
{{- $nats := .root.Values.taskScheduler -}}
{{- $filesSecret := $nats.contextSecret | default $nats.sslSecret -}}
automountServiceAccountToken: {{ not (empty .account) }}
{{- with .account | default $settings.serviceAccountName }}
serviceAccountName: {{ . | quote }}
{{- end }}
terminationGracePeriodSeconds: {{ add (.graceSeconds | default 0) (.drainSeconds | default 0) 15 }}
{{ include "ajc.placement" $settings }}
{{- with $settings.initContainers }}
initContainers: {{- toYaml . | nindent 2 }}
{{- end }}
containers:
  - {{- include "ajc.container" (dict "root" .root "settings" $settings) | nindent 4 }}
    args: {{- concat .args (empty .once | ternary $settings.extraArgs list | default list) | toYaml | nindent 6 }}
    {{- /* Variables rather than flags, so that `kubectl exec ... -- ajc` connects too. */}}
    {{- $connecting := list (dict "name" "NATS_CONTEXT" "value" "/etc/ajc/nats/context.json") }}
    {{- with .root.Values.namespace }}
    {{- $connecting = append $connecting (dict "name" "AJC_NAMESPACE" "value" .) }}
    {{- end }}
    {{- if .root.Values.nats.enabled }}
    {{- $connecting = append $connecting (include "ajc.natsPassword" .root | fromYaml) }}
    {{- end }}
    env: {{- concat $connecting (.env | default list) ($settings.env | default list) | include "ajc.env" | nindent 6 }}
    {{- with $settings.envFrom }}
    envFrom: {{- toYaml . | nindent 6 }}
    {{- end }}
    {{- with .drainSeconds }}
    lifecycle:
      preStop:
        exec: {command: [sleep, {{ int . | quote }}]}
    {{- end }}
    {{- if not .once }}
    ports:
      - {name: http, containerPort: 8080}
      {{- with .apiPort }}
      - {name: api, containerPort: {{ . }}}
      {{- end }}
    {{- range $probe, $path := dict "startupProbe" "/healthz" "livenessProbe" "/healthz" "readinessProbe" "/readyz" }}
    {{- with get $settings $probe }}
    {{- $check := or .exec .tcpSocket .grpc | empty | ternary (dict "httpGet" (dict "path" $path "port" "http")) dict }}
    {{ $probe }}: {{- mergeOverwrite $check . | toYaml | nindent 6 }}
    {{- end }}
    {{- end }}
    {{- end }}
    volumeMounts:
      - {name: ajc-tmp, mountPath: /tmp}
      - {name: ajc-context, mountPath: /etc/ajc/nats, readOnly: true}
      {{- if $filesSecret }}
      - {name: ajc-context-files, mountPath: /etc/asyncjobs/secret, readOnly: true}
      {{- end }}
      {{- if .config }}
      - {name: ajc-config, mountPath: /etc/ajc/config, readOnly: true}
      {{- end }}
      {{- with $settings.volumeMounts }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
  {{- if and $settings.sidecars (not .once) }}
  {{- toYaml $settings.sidecars | nindent 2 }}
  {{- end }}
volumes:
  - {name: ajc-tmp, emptyDir: {}}
  - name: ajc-context
    secret:
      secretName: {{ $nats.existingContext | default (include "ajc.name" (dict "root" .root "component" "context")) | quote }}
  {{- with $filesSecret }}
  - name: ajc-context-files
    secret:
      secretName: {{ . | quote }}
  {{- end }}
  {{- if .config }}
  {{- include "ajc.configVolume" . | nindent 2 }}
  {{- end }}
  {{- with $settings.volumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}
