# A nightly workflow that posts to a chat when it fails, and writes a mail when it succeeds.
#   CHAT_WEBHOOK_URL=https://chat.example.com/hooks/... ajc dev -f examples/nightly/ajc.yaml
#   ajc workflow run nightly --wait
# To see it fail, start it with ORDERS_FILE=missing.csv as well.
name: nightly-example

queues:
  REPORTS: {}
  MESSAGES: {}

workflows:
  nightly:
    queue: REPORTS
    maxTries: 2
    backoff: fixed:1s
    onFailure: chat:post
    onSuccess: mail:send
    followUpQueue: MESSAGES
    steps:
      fetch:
        type: orders:fetch
      count:
        type: orders:count
        needs: fetch
      total:
        type: orders:total
        needs: fetch
      report:
        type: orders:report
        needs: [count, total]

schedules:
  nightly:
    schedule: "30 2 * * *"
    timezone: Europe/Berlin
    workflow: nightly
    overlap: skip

handlers:
  orders:fetch:
    command: cat "${ORDERS_FILE:-orders.csv}"
  orders:count:
    module: steps.js
    export: count
  orders:total:
    module: steps.js
    export: total
  orders:report:
    module: steps.js
    export: report
  # The outcome is posted as it is. Its "text" is the field that Slack and Mattermost show.
  chat:post:
    url: ${CHAT_WEBHOOK_URL}
  # The mail becomes the task's result. To send it, set SENDMAIL="sendmail -t".
  mail:send:
    command: mail=$(node mail.js) && printf '%s\n' "$mail" | ${SENDMAIL:-cat}
    env:
      MAIL_TO: ${MAIL_TO:-ops@example.com}
