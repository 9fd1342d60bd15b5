{{- include "ajc.defaults" . -}}
{{- with .Values.relay }}
{{- if .enabled }}
{{- if not .urlSecret }}
{{- fail "relay.urlSecret must name a Secret that holds the database's URL, under the key that relay.urlKey names" }}
{{- end }}
{{- $args := list "postgres" "relay" "--monitor" "8080" }}
{{- with .poll }}
{{- $args = concat $args (list "--poll" .) }}
{{- end }}
{{- if not .listen }}
{{- $args = append $args "--no-listen" }}
{{- end }}
{{- $url := dict "name" "DATABASE_URL" "valueFrom" (dict "secretKeyRef" (dict "name" .urlSecret "key" .urlKey)) }}
{{- include "ajc.role" (dict "root" $ "component" "relay" "values" . "args" $args "env" (list $url)) }}
{{- end }}
{{- end }}
