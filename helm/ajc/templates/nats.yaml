{{- include "ajc.defaults" . -}}
{{- if .Values.nats.enabled }}
{{- $nats := deepCopy .Values.nats }}
{{- include "ajc.dropNulls" $nats }}
{{- $name := include "ajc.natsName" . }}
{{- $replicas := int $nats.replicas }}
{{- with (lookup "apps/v1" "StatefulSet" .Release.Namespace $name).metadata }}
{{- $installed := get (.annotations | default dict) "ajc/servers" }}
{{- if and $installed (ne $installed (toString $replicas)) }}
{{- fail (printf "nats.replicas cannot change from %s to %d, because the data would not follow: back it up, and restore it into a new release" $installed $replicas) }}
{{- end }}
{{- end }}
{{- if not $nats.passwordSecret }}
apiVersion: v1
kind: Secret
{{ include "ajc.natsMetadata" . }}
type: Opaque
data:
  password: {{ ((lookup "v1" "Secret" .Release.Namespace $name).data).password | default (randAlphaNum 32 | b64enc) | quote }}
{{- end }}
---
apiVersion: v1
kind: Service
{{ include "ajc.natsMetadata" . }}
spec:
  clusterIP: None
  # The servers must find each other before any is ready.
  publishNotReadyAddresses: true
  selector: {{- include "ajc.natsSelector" . | nindent 4 }}
  ports:
    - {name: nats, port: 4222, appProtocol: tcp}
    - {name: cluster, port: 6222, appProtocol: tcp}
---
apiVersion: apps/v1
kind: StatefulSet
{{ include "ajc.natsMetadata" . }}
  annotations: {ajc/servers: {{ $replicas | quote }}}
spec:
  replicas: {{ $replicas }}
  serviceName: {{ $name }}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "ajc.natsSelector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "ajc.natsSelector" . | nindent 8 }}
      annotations: {{ merge (dict "ajc/config" (include "ajc.natsConfig" .)) ($nats.podAnnotations | default dict) | toJson }}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      {{- include "ajc.placement" (merge (pick .Values "image" "podSecurityContext") (omit $nats "image")) | nindent 6 }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "ajc.natsSelector" . | nindent 14 }}
      containers:
        - name: nats
          image: {{ $nats.image | quote }}
          command: [nats-server, --config, /etc/nats/nats.conf]
          env:
            - name: SERVER_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - {{- include "ajc.natsPassword" . | nindent 14 }}
            # NATS parses a variable's value, and would read 1k as a number.
            - {name: QUOTED_PASSWORD, value: '"$(NATS_PASSWORD)"'}
            {{- if gt $replicas 1 }}
            - name: ROUTES
              value: {{ include "ajc.natsUrls" (dict "root" . "port" 6222 "login" "route:$(NATS_PASSWORD)@") | splitList "," | toJson | quote }}
            {{- end }}
          ports:
            - {name: nats, containerPort: 4222}
            - {name: cluster, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
          {{- with $nats.resources }}
          resources: {{- toYaml . | nindent 12 }}
          {{- end }}
          {{- with (include "ajc.settings" (dict "root" .) | fromYaml).securityContext }}
          securityContext: {{- toYaml . | nindent 12 }}
          {{- end }}
          # It passes once the server's streams have caught up, so a rollout never has two servers behind.
          startupProbe:
            httpGet: {path: /healthz, port: monitor}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 180
          livenessProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            periodSeconds: 30
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: "/healthz?js-server-only=true", port: monitor}
            periodSeconds: 10
            timeoutSeconds: 5
          # In lame-duck mode a server hands over what it leads, and sends its clients elsewhere, before it exits.
          lifecycle:
            preStop:
              exec: {command: [nats-server, --signal, ldm=/tmp/nats.pid]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: config, mountPath: /etc/nats, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: config
          downwardAPI:
            items:
              - path: nats.conf
                fieldRef: {fieldPath: "metadata.annotations['ajc/config']"}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $nats.storage.className }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests: {storage: {{ $nats.storage.size | quote }}}
{{- if gt $replicas 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
{{ include "ajc.natsMetadata" . }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "ajc.natsSelector" . | nindent 6 }}
{{- end }}
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "ajc.natsMetadata" . }}
spec:
  podSelector:
    matchLabels: {{- include "ajc.natsSelector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from: {{- .Values.networkPolicy.natsFrom | default (list (dict "podSelector" dict)) | toYaml | nindent 8 }}
      ports:
        - {port: nats, protocol: TCP}
    - from:
        - podSelector:
            matchLabels: {{- include "ajc.selector" (dict "root" .) | nindent 14 }}
        - podSelector:
            matchLabels: {{- include "ajc.natsSelector" . | nindent 14 }}
      ports:
        - {port: nats, protocol: TCP}
        - {port: cluster, protocol: TCP}
{{- end }}
{{- end }}
