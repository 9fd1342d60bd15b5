apiVersion: v2
name: ajc
description: A clustered cron scheduler and task workers on NATS JetStream
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"
keywords: [cron, scheduler, nats, jetstream, queue]
