# One server or a cluster, with Prometheus and Grafana. See docs/deployment.md.

x-locked-down: &locked-down
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-after-tokens: &after-tokens
  tokens: { condition: service_completed_successfully }

x-server: &server
  <<: *locked-down
  image: mins-server:local
  pull_policy: never # The service `tokens` builds it.
  read_only: true
  stop_grace_period: 30s # It stores every session before it exits.

x-node: &node
  <<: *server
  profiles: [cluster]
  command: >-
    serve --host 0.0.0.0 --data-dir /data --token-file /tokens/tokens.json --trust-proxy ${MINS_NET:-10.213.80}.2
    --nats nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222 --nats-replicas 3 ${MINS_FLAGS:-}
  networks: [nodes, nats]
  depends_on:
    <<: *after-tokens
    nats-1: { condition: service_healthy }
    nats-2: { condition: service_healthy }
    nats-3: { condition: service_healthy }

x-nats: &nats
  <<: *locked-down
  profiles: [cluster]
  image: nats:2.10-alpine
  networks: [nats]
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8222/healthz']
    interval: 5s
    start_period: 30s

x-prometheus: &prometheus
  <<: *locked-down
  image: prom/prometheus:v3.5.0
  ports: ['127.0.0.1:9090:9090']
  depends_on: *after-tokens

services:
  # Runs once before the others. `docker compose run --rm tokens create NAME --role ROLE` makes further tokens.
  tokens:
    <<: *locked-down
    restart: 'no'
    build: ..
    image: mins-server:local
    entrypoint: [sh, /tokens.sh]
    network_mode: none
    healthcheck: { disable: true }
    volumes: ['./tokens.sh:/tokens.sh:ro', 'tokens:/tokens', 'secrets:/secrets']

  grafana:
    <<: *locked-down
    image: grafana/grafana:12.1.0
    ports: ['127.0.0.1:3000:3000']
    depends_on: *after-tokens
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/mins.json
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - secrets:/secrets:ro
      - grafana:/var/lib/grafana

  # The profile `single`

  mins:
    <<: *server
    profiles: [single]
    command: serve --host 0.0.0.0 --data-dir /data --token-file /tokens/tokens.json ${MINS_FLAGS:-}
    ports: ['${MINS_ADDRESS:-127.0.0.1}:${MINS_PORT:-8080}:8080']
    depends_on: *after-tokens
    volumes: ['data:/data', 'tokens:/tokens:ro']

  prometheus:
    <<: *prometheus
    profiles: [single]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./prometheus/targets-single.yml:/etc/prometheus/targets.yml:ro
      - secrets:/secrets:ro
      - prometheus:/prometheus

  # The profile `cluster`

  balancer:
    <<: *locked-down
    profiles: [cluster]
    image: haproxy:3.0-alpine
    ports: ['${MINS_ADDRESS:-127.0.0.1}:${MINS_PORT:-8080}:8080']
    depends_on: [mins-1, mins-2, mins-3]
    volumes: ['./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro']
    stop_signal: SIGTERM # Its default waits for every WebSocket to end.
    networks:
      nodes: { ipv4_address: '${MINS_NET:-10.213.80}.2' }

  mins-1:
    <<: *node
    volumes: ['data-1:/data', 'tokens:/tokens:ro']
  mins-2:
    <<: *node
    volumes: ['data-2:/data', 'tokens:/tokens:ro']
  mins-3:
    <<: *node
    volumes: ['data-3:/data', 'tokens:/tokens:ro']

  nats-1:
    <<: *nats
    command: --config /etc/nats/mins.conf --name nats-1
    volumes: ['./nats.conf:/etc/nats/mins.conf:ro', 'nats-1:/data']
  nats-2:
    <<: *nats
    command: --config /etc/nats/mins.conf --name nats-2
    volumes: ['./nats.conf:/etc/nats/mins.conf:ro', 'nats-2:/data']
  nats-3:
    <<: *nats
    command: --config /etc/nats/mins.conf --name nats-3
    volumes: ['./nats.conf:/etc/nats/mins.conf:ro', 'nats-3:/data']

  cluster-prometheus:
    <<: *prometheus
    profiles: [cluster]
    networks:
      default: { aliases: [prometheus] }
      nodes: {}
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./prometheus/targets-cluster.yml:/etc/prometheus/targets.yml:ro
      - secrets:/secrets:ro
      - cluster-prometheus:/prometheus

networks:
  default: {}
  # The balancer has a fixed address, since the nodes believe its X-Forwarded-For and nobody else's.
  nodes:
    ipam:
      config: [{ subnet: '${MINS_NET:-10.213.80}.0/24', ip_range: '${MINS_NET:-10.213.80}.128/25' }]
  # NATS has no password, so only the nodes are on its network.
  nats: { internal: true }

volumes:
  tokens: {}
  secrets: {}
  grafana: {}
  data: {}
  prometheus: {}
  data-1: {}
  data-2: {}
  data-3: {}
  nats-1: {}
  nats-2: {}
  nats-3: {}
  cluster-prometheus: {}
