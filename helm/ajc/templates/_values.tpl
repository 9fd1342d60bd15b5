{{/*
`helm upgrade --reuse-values` puts the old chart's defaults in the place of this one's. Every template includes this
first, which brings back the missing ones from a copy of values.yaml. What a user could remove from release 0.1.0
with null stays removed.
*/}}
{{- define "ajc.defaults" -}}
{{- if not (hasKey .Values "upgradeCheck") -}}
{{- $defaults := .Files.Get "files/defaults.yaml" | fromYaml -}}
{{- if hasKey .Values "workerDefaults" -}}
{{- $defaults = omit $defaults "resources" "podSecurityContext" "securityContext" "grafanaDashboard" "taskScheduler" -}}
{{- end -}}
{{- range $key, $value := mergeOverwrite $defaults (deepCopy .Values | toYaml | fromYaml) -}}
{{- $_ := set $.Values $key $value -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* Takes a map, and removes in place each key that is null, at any depth. Helm does so only where it has a default. */}}
{{- define "ajc.dropNulls" -}}
{{- range $key, $value := . -}}
{{- if kindIs "invalid" $value -}}
{{- $_ := unset $ $key -}}
{{- else if kindIs "map" $value -}}
{{- include "ajc.dropNulls" $value -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* The scheduler's ajc.yaml. It is applied even when it is empty, so that removing the last schedule prunes it. */}}
{{- define "ajc.schedulerFile" -}}
{{- $file := dict "name" (include "ajc.id" .) "queues" .Values.queues "workflows" .Values.workflows "schedules" .Values.schedules -}}
{{- range $section := list "calendars" "alerts" -}}
{{- with get $.Values $section -}}
{{- $_ := set $file $section . -}}
{{- end -}}
{{- end -}}
{{- toYaml $file -}}
{{- end -}}

{{/* The label matchers of this release's series. Takes root, and the value that needs them. */}}
{{- define "ajc.series" -}}
{{- $prometheus := .root.Values.prometheus -}}
{{- if not (or $prometheus.podMonitor.enabled $prometheus.serviceMonitor.enabled $prometheus.rules.selector) -}}
{{- fail (printf "%s would find no series: enable prometheus.podMonitor or prometheus.serviceMonitor, or set prometheus.rules.selector" .value) -}}
{{- end -}}
{{- $prometheus.rules.selector | default (include "ajc.id" .root | printf "job=%q") -}}
{{- end -}}
