{{/* Takes root and values. Gives, as YAML, those values laid over the pod settings of the whole release. */}}
{{- define "ajc.settings" -}}
{{- $own := .values | default dict -}}
{{- $settings := mergeOverwrite (omit .root.Values "queues" "workflows" "schedules" "handlers" | deepCopy) (deepCopy $own) -}}
{{- range list "env" "envFrom" "volumes" "volumeMounts" "extraArgs" -}}
{{- $_ := set $settings . (concat (get $.root.Values . | default list) (get $own . | default list)) -}}
{{- end -}}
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

{{/* The spec of a pod that runs ajc. Takes a role, as "ajc.role" describes it; `once` leaves out port and probes. */}}
{{- define "ajc.podSpec" -}}
{{- $settings := include "ajc.settings" . | fromYaml -}}
{{- $nats := .root.Values.taskScheduler -}}
{{- $filesSecret := $nats.contextSecret | default $nats.sslSecret -}}
{{- $image := $settings.image -}}
automountServiceAccountToken: false
# A Service named "nats" would otherwise put NATS_* variables in the environment.
enableServiceLinks: false
terminationGracePeriodSeconds: {{ add (.graceSeconds | default 0) 15 }}
{{- with $image.pullSecret }}
imagePullSecrets:
  - name: {{ . | quote }}
{{- end }}
{{- with $settings.podSecurityContext }}
securityContext: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $key := list "serviceAccountName" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- with get $settings $key }}
{{ dict $key . | toYaml }}
{{- end }}
{{- end }}
containers:
  - name: ajc
    {{- $repository := list $image.registry $image.repository | compact | join "/" }}
    image: {{ printf "%s:%s" $repository ($image.tag | default .root.Chart.AppVersion) | quote }}
    imagePullPolicy: {{ $image.pullPolicy }}
    args: {{- concat .args (empty .once | ternary $settings.extraArgs list | default list) | toYaml | nindent 6 }}
    {{- /* Variables rather than flags, so that `kubectl exec ... -- ajc` connects too. */}}
    {{- $connecting := list (dict "name" "NATS_CONTEXT" "value" "/etc/ajc/nats/context.json") }}
    {{- with .root.Values.namespace }}
    {{- $connecting = append $connecting (dict "name" "AJC_NAMESPACE" "value" .) }}
    {{- end }}
    env: {{- concat $connecting (.env | default list) ($settings.env | default list) | include "ajc.env" | nindent 6 }}
    {{- range $key := list "envFrom" "resources" "securityContext" }}
    {{- with get $settings $key }}
    {{- dict $key . | toYaml | nindent 4 }}
    {{- end }}
    {{- end }}
    {{- if not .once }}
    ports:
      - {name: http, containerPort: 8080}
      {{- with .apiPort }}
      - {name: api, containerPort: {{ . }}}
      {{- end }}
    # Liveness does not depend on NATS: a pod waits out an outage rather than being restarted by it.
    startupProbe:
      httpGet: {path: /healthz, port: http}
      periodSeconds: 2
      timeoutSeconds: 2
      failureThreshold: 60
    livenessProbe:
      httpGet: {path: /healthz, port: http}
      periodSeconds: 10
      timeoutSeconds: 5
      failureThreshold: 6
    readinessProbe:
      httpGet: {path: /readyz, port: http}
      periodSeconds: 5
      timeoutSeconds: 5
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
  - name: ajc-config
    configMap:
      name: {{ include "ajc.name" . }}
  {{- end }}
  {{- with $settings.volumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}
