#!/bin/sh
# Runs as root before the cluster starts, in the data folder, and changes nothing that is already in order.
set -eu
user=1000

if [ ! -s "$FIRESTEEL_SECRET_FILE" ]; then
  draft="$FIRESTEEL_SECRET_FILE.new"
  (umask 077 && node -p 'require("node:crypto").randomBytes(32).toString("hex")' >"$draft")
  chown "$user:$user" "$draft"
  mv "$draft" "$FIRESTEEL_SECRET_FILE"
  echo "Generated the cluster's secret."
fi

# The folder's owner on the host may have any id. An access control list lets both that user and the containers' use
# whatever the other creates, and opens the folder to nobody else.
owner=$(stat -c %u .)
if [ "$owner" != "$user" ]; then
  # Docker Desktop's mounts may have no such lists and need none, so only the outcome counts.
  setfacl -m "u:$user:rwx,d:u:$user:rwx,d:u:$owner:rwx" . 2>/dev/null || true
fi
if ! setpriv --reuid "$user" --regid "$user" --clear-groups test -w .; then
  echo "warning: Jobs cannot write to $PWD. On the host, let user $user write to the data folder." >&2
fi
