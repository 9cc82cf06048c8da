apiVersion: 1
providers:
  - name: upgrades
    type: file
    options:
      path: /etc/grafana/dashboards
