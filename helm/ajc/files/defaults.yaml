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

# Runs NATS in this release, and connects every pod to it. Leave it off to use a NATS that is already there.
nats:
  enabled: false
  # 1 or 3. It cannot be changed later, because the data would not follow.
  replicas: 1
  image: nats:2.15-alpine
  # One volume for each server. `helm uninstall` leaves them.
  storage:
    size: 10Gi
    # Default: the cluster's.
    className: ""
  # The name of your Secret with the key `password`, of letters and digits. Default: the chart generates one, and
  # reads it back at each upgrade. Set it with Argo CD or `helm template`, which cannot read from the cluster.
  passwordSecret: ""
  # Lines to add to nats.conf.
  extraConfig: ""
  # NATS needs about 0.35 KB of memory for each stored task.
  resources:
    requests: { cpu: 100m, memory: 256Mi }
  podAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

# Before an upgrade changes anything, a pod of the scheduler's image checks the schedules, handlers and the rest.
upgradeCheck:
  enabled: true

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
  # Accept schedules that another release applied, as after a move to another name or Kubernetes namespace.
  takeOver: false
  # The flags that the image starts a scheduler's Node with. These have V8 collect garbage sooner, and set no limit.
  nodeFlags: [--heap-growing-percent=20, --max-semi-space-size=16]

# These six are the sections of ajc.yaml. Workers run the handlers, and schedulers apply or send the rest.
queues: {}
#  reports: {concurrency: 10, runTime: 30m}
workflows: {}
calendars: {}
#  holidays: {dates: [2027-01-01, 2027-12-24..2027-12-31]}
schedules: {}
#  nightly-report: {schedule: "0 2 * * *", timezone: Europe/Berlin, type: "report:build", queue: reports}
handlers: {}
#  "report:": {url: "http://reports.default.svc/build"}
alerts: {}
#  team: {slack: "${SLACK_WEBHOOK}"}

# One Deployment for each pool. A pool takes the keys of workerDefaults, and any of the pod settings below.
workers: {}
#  reports: {queues: [reports], replicas: 2}

workerDefaults:
  # null leaves the count to somebody else.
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
  # Instead of `autoscaling`: a KEDA ScaledObject that follows the number of ready and running tasks in the pool's queues.
  keda:
    enabled: false
    # Required: the Prometheus that scrapes this release, such as http://prometheus-operated.monitoring:9090.
    prometheusUrl: ""
    minReplicas: 0
    maxReplicas: 10
    # How long the queues must be empty before the last pod is stopped.
    cooldownSeconds: 300
    # The name of a TriggerAuthentication, and further metadata of the trigger, such as authModes.
    authentication: ""
    metadata: {}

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
  ingress:
    enabled: false
    # Required, such as ajc.example.com.
    host: ""
    className: ""
    # The name of a Secret with the host's certificate.
    tlsSecret: ""
    annotations: {}
  # How long a stopping pod goes on serving, while Services and load balancers learn that it is leaving.
  drainSeconds: 5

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
# There, maps are merged, env, envFrom, volumes, volumeMounts, initContainers, sidecars and extraArgs are added to, and
# the rest is replaced. null removes a key. A variable there replaces one of the same name here.
podAnnotations: {}
podLabels: {}
env: []
envFrom: []
volumes: []
volumeMounts: []
initContainers: []
# Containers to run beside ajc's.
sidecars: []
# Liveness does not depend on NATS: a pod waits out an outage rather than being restarted by it.
startupProbe: { periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 60 }
livenessProbe: { periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6 }
readinessProbe: { periodSeconds: 5, timeoutSeconds: 5 }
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

# Creates the pods' ServiceAccount, named by the top-level serviceAccountName or else after the release.
# A pool with a `job` handler gets an account of its own in any case, with these annotations.
serviceAccount:
  create: false
  annotations: {}

# Further objects to install. Each is a map or a text, and is rendered as a template.
extraObjects: []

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
  # The peers besides this release's pods that may reach its NATS. Default: the pods of this namespace.
  natsFrom: []
  # Egress rules for NATS, a relay's database and whatever handlers call, which for a Job is the API server.
  # DNS and the release's own NATS are added to them. Default: egress is not restricted.
  egress: []

nameOverride: ""
fullnameOverride: ""
