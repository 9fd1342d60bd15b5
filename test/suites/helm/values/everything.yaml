image: { registry: registry.example.com, repository: platform/ajc, tag: "1.0" }
taskScheduler:
  existingContext: nats-context
  lease: 5s
  resources:
    limits: { memory: 1Gi }
queues:
  reports: { concurrency: 10, runTime: 30m, maxEntries: 1000000 }
schedules:
  nightly-report: { schedule: "0 2 * * *", timezone: Europe/Berlin, type: "report:build", queue: reports }
handlers:
  "report:": { url: "http://reports.example.com/build", secret: "${REPORT_SECRET}" }
workerDefaults:
  graceSeconds: 60
workers:
  reports:
    queues: [reports, DEFAULT]
    graceSeconds: 600
    env:
      - name: REPORT_SECRET
        valueFrom:
          secretKeyRef: { name: reports, key: secret }
    autoscaling: { enabled: true, maxReplicas: 5 }
  images:
    replicas: 0
    queues: [images]
    image: { repository: platform/image-worker }
    handlersModule: /app/handlers.js
    securityContext: { readOnlyRootFilesystem: false }
    podDisruptionBudget: { enabled: false }
    volumes: [{ name: scratch, emptyDir: {} }]
    volumeMounts: [{ name: scratch, mountPath: /scratch }]
    topologySpreadConstraints:
      - { topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: DoNotSchedule }
server:
  enabled: true
  tokenSecret: api
  service: { type: LoadBalancer, annotations: { example.com/internal: "true" } }
relay: { enabled: true, urlSecret: database }
env: [{ name: NATS_TIMEOUT, value: 10s }]
envFrom: [{ configMapRef: { name: shared } }]
extraArgs: [--log-level=debug]
serviceAccountName: ajc
priorityClassName: important
nodeSelector: { kubernetes.io/os: linux }
tolerations: [{ key: batch, operator: Exists }]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms:
        - matchExpressions: [{ key: example.com/spot, operator: DoesNotExist }]
prometheus:
  enabled: false
  podMonitor: { enabled: true, labels: { release: monitoring } }
  rules: { enabled: true, labels: { release: monitoring }, disabled: [AjcClockSkew] }
grafanaDashboard: { enabled: true, annotations: { grafana_folder: Jobs } }
networkPolicy:
  enabled: true
  metricsFrom:
    - namespaceSelector:
        matchLabels: { kubernetes.io/metadata.name: monitoring }
  egress:
    - ports: [{ port: 4222 }]
