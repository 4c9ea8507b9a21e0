apiVersion: 1
providers:
  - name: mins-server
    type: file
    options:
      path: /etc/grafana/dashboards
