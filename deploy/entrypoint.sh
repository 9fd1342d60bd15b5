#!/bin/bash
# The image's entry point. Node takes --heap-growing-percent only on its command line, not from NODE_OPTIONS.
# Only a scheduler gets the flags: a worker's heap also holds the user's handlers.
# This is bash because sh drops variables with names such as "app.mode", which a handler may need.
for word in "$@"; do
  case $word in
    scheduler) exec node $AJC_SCHEDULER_NODE_FLAGS "$(command -v ajc)" "$@" ;;
    worker | process | dev) break ;;
  esac
done
exec ajc "$@"
