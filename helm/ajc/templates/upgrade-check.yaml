{{- include "ajc.defaults" . -}}
{{- /* It needs no Secret, volume or account, since the upgrade that it comes before may be the one that adds them. */}}
{{- if .Values.upgradeCheck.enabled }}
{{- $handlers := deepCopy (.Values.handlers | default dict) }}
{{- range prepend (values (.Values.workers | default dict)) .Values.workerDefaults }}
{{- range $type, $handler := (.).handlers }}
{{- $_ := set $handlers $type $handler }}
{{- end }}
{{- end }}
{{- $config := set (include "ajc.schedulerFile" . | fromYaml) "handlers" $handlers }}
{{- $hook := dict "helm.sh/hook" "pre-upgrade" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
{{- $role := dict "root" . "component" "check" "values" .Values.taskScheduler "config" $config }}
{{- $settings := include "ajc.settings" $role | fromYaml }}
{{- include "ajc.configMap" (set $role "annotations" (merge (dict "helm.sh/hook-weight" "-1") $hook)) }}
{{- /* A service mesh's proxy would keep the pod from ending. */}}
{{- $own := dict "helm.sh/hook-output-log-policy" "hook-failed" "ajc/config" (include "ajc.ownFile" $role) "linkerd.io/inject" "disabled" }}
{{- $_ := set $role "annotations" (merge $own $hook ($settings.podAnnotations | default dict)) }}
{{- $_ := set $role "labels" (merge (dict "sidecar.istio.io/inject" "false") ($settings.podLabels | default dict)) }}
---
apiVersion: v1
kind: Pod
{{ include "ajc.metadata" $role }}
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  {{- /* An account that is not the chart's exists already, and may hold the registry's login. */}}
  {{- if and $settings.serviceAccountName (not .Values.serviceAccount.create) }}
  serviceAccountName: {{ $settings.serviceAccountName | quote }}
  {{- end }}
  {{- include "ajc.placement" $settings | nindent 2 }}
  containers:
    - {{- include "ajc.container" (dict "root" . "settings" $settings) | nindent 6 }}
      args: [apply, --check, -f, /etc/ajc/config/ajc.yaml]
      terminationMessagePolicy: FallbackToLogsOnError
      volumeMounts:
        - {name: ajc-tmp, mountPath: /tmp}
        - {name: ajc-config, mountPath: /etc/ajc/config, readOnly: true}
  volumes:
    - {name: ajc-tmp, emptyDir: {}}
    {{- include "ajc.configVolume" $role | nindent 4 }}
{{- end }}
