#!/bin/sh
# With arguments, this is `mins token` on the servers' token file. Without, it makes whichever of Prometheus's token and
# Grafana's password is missing.
set -eu
file=${TOKENS:-/tokens}/tokens.json
secrets=${SECRETS:-/secrets}

if [ $# -gt 0 ]; then exec mins token "$@" --token-file "$file"; fi

# Prometheus and Grafana run as other users, and only they mount this volume.
umask 022
if [ ! -s "$secrets/prometheus-token" ] || ! grep -qs '"name": "prometheus"' "$file"; then
  if grep -qs '"name": "prometheus"' "$file"; then mins token revoke prometheus --token-file "$file"; fi
  mins token create prometheus --role viewer --token-file "$file" >"$secrets/prometheus-token"
fi
if [ ! -s "$secrets/grafana-password" ]; then
  node -p 'crypto.randomBytes(18).toString("base64url")' >"$secrets/grafana-password"
fi
