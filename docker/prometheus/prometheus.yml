global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  # Each node by itself, never through the balancer: a node's metrics cover the sessions that it owns.
  - job_name: mins
    authorization:
      credentials_file: /secrets/prometheus-token
    file_sd_configs:
      - files: [targets.yml]
