# No image is published: build the Dockerfile, push it, and name it here.
image:
  registry: ""
  repository: ajc
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # The name of a Secret for a private registry.
  pullSecret: ""

# Keeps this release's schedules, queues, tasks and leader apart from others in the same NATS account. It is ajc's own
# namespace, not that of Kubernetes: at most 32 lowercase letters, digits and "-". Changing it moves no data.
namespace: ""

taskScheduler:
  # One leads; the others take over when it stops.
  replicas: 2
  # How every pod of the release reaches NATS: the keys of a NATS context, such as url, creds, ca, cert and key.
  # It is stored in a Secret, and a change to it rolls the pods.
  context: {}
  # Instead of `context`: the name of your own Secret, which holds the context under the key context.json.
  existingContext: ""
  # The name of a Secret to mount at /etc/asyncjobs/secret, for the files that the context names.
  contextSecret: null
  # An older name for contextSecret.
  sslSecret: null
  # How long a silent leader keeps the lead, such as 5s. Default: 1.5s.
  lease: ""
  # Delete a schedule or a workflow when it is removed from these values. Those added in other ways are never touched.
  prune: true
  # The flags that the image starts a scheduler's Node with. These have V8 collect garbage sooner, and set no limit.
  nodeFlags: [--heap-growing-percent=20, --max-semi-space-size=16]

# These four are the sections of ajc.yaml. Schedulers apply all but `handlers` as they start.
queues: {}
#  reports: {concurrency: 10, runTime: 30m}
workflows: {}
schedules: {}
#  nightly-report: {schedule: "0 2 * * *", timezone: Europe/Berlin, type: "report:build", queue: reports}
handlers: {}
#  "report:": {url: "http://reports.default.svc/build"}

# One Deployment for each pool. A pool takes the keys of workerDefaults, and any of the pod settings below.
workers: {}
#  reports: {queues: [reports], replicas: 2}

workerDefaults:
  replicas: 1
  queues: [DEFAULT]
  # Tasks that one pod runs at once.
  concurrency: 10
  # How long a stopping pod lets its tasks finish. Kubernetes is told to wait 15 seconds longer.
  graceSeconds: 30
  # Used instead of the top-level `handlers`.
  handlers: {}
  # Used instead of either: the path of a JavaScript module of handlers, in the pool's image or volumes.
  handlersModule: ""
  autoscaling:
    enabled: false
    minReplicas: 1
    maxReplicas: 10
    # The metrics and the behavior of a HorizontalPodAutoscaler.
    metrics:
      - type: Resource
        resource:
          name: cpu
          target: { type: Utilization, averageUtilization: 80 }
    behavior: {}

# The HTTP API and the dashboard, behind a Service on port 8080.
server:
  enabled: false
  replicas: 1
  # Required: the name of your Secret with the key `token`, and optionally `read-only-token`.
  tokenSecret: ""
  # The queue of tasks that name none. Default: DEFAULT.
  queue: ""
  service:
    type: ClusterIP
    annotations: {}

# Moves tasks from a PostgreSQL outbox to NATS. Its pods are unready until `ajc postgres install` has been run.
relay:
  enabled: false
  replicas: 2
  # Required: the name of your Secret with the database's URL, and its key there.
  urlSecret: ""
  urlKey: url
  # How often to look for rows that no notification announced, such as 200ms. Default: 1s.
  poll: ""
  # Set it to false behind a pooler in transaction mode.
  listen: true

# Pod settings. They apply to every pod; `taskScheduler`, `server`, `relay` and each pool may set them and `image` too.
# There, maps are merged, env, envFrom, volumes, volumeMounts and extraArgs are added to, and the rest is replaced.
# A variable there replaces one of the same name here.
podAnnotations: {}
podLabels: {}
env: []
envFrom: []
volumes: []
volumeMounts: []
# Further flags for the scheduler, worker, server or relay, such as --log-level=debug.
extraArgs: []
resources:
  requests: { cpu: 100m, memory: 128Mi }
  limits: { memory: 512Mi }
podSecurityContext:
  fsGroup: 2048
securityContext:
  runAsNonRoot: true
  runAsUser: 2048
  runAsGroup: 2048
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }
  seccompProfile: { type: RuntimeDefault }
serviceAccountName: ""
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# Default: the pods of each Deployment are spread over hosts where there is room.
topologySpreadConstraints: []
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

prometheus:
  # Puts the prometheus.io/scrape and prometheus.io/port annotations on the pods.
  enabled: true
  # These three need the Prometheus operator. Enable one monitor, not both.
  podMonitor:
    enabled: false
    interval: 30s
    labels: {}
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  rules:
    enabled: false
    labels: {}
    # The names of alerts to leave out.
    disabled: []
    # The label matchers that find this release's series, when something other than these monitors scrapes it.
    selector: ""

# A ConfigMap for Grafana's sidecar to find.
grafanaDashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
  annotations: {}

networkPolicy:
  enabled: false
  # The peers that may read the pods' metrics. Default: the pods of this namespace.
  metricsFrom: []
  # The peers that may reach the HTTP API. Default: the pods of this namespace.
  apiFrom: []
  # Egress rules for NATS, a relay's database and whatever handlers call; DNS is added to them. Default: egress is not restricted.
  egress: []

nameOverride: ""
fullnameOverride: ""
