nats: { enabled: true, replicas: 3 }
taskScheduler: { replicas: null }
schedules:
  backup:
    schedule: "@daily"
    job:
      metadata: { namespace: shop }
      spec: &job { template: { spec: { containers: [{ name: main, image: "backup:1" }] } } }
workers:
  jobs:
    queues: [CRON, reports]
    handlers:
      "report:": { job: { spec: *job } }
    keda: { enabled: true, prometheusUrl: "http://prometheus.example.com:9090" }
  plain:
    replicas: null
    handlers:
      a: { command: "true" }
    initContainers: [{ name: wait, image: "wait:1" }]
    livenessProbe: { failureThreshold: 30 }
    startupProbe: null
    resources: { limits: { memory: null } }
sidecars: [{ name: proxy, image: "proxy:1" }]
server:
  enabled: true
  tokenSecret: api
  ingress: { enabled: true, host: ajc.example.com, className: nginx, tlsSecret: ajc-tls }
serviceAccount: { create: true, annotations: { example.com/role: ajc } }
extraObjects:
  - { apiVersion: v1, kind: ConfigMap, metadata: { name: "{{ .Release.Name }}-extra" }, data: { a: b } }
prometheus:
  podMonitor: { enabled: true }
networkPolicy: { enabled: true, egress: [{ ports: [{ port: 443 }] }] }
