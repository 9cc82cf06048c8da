# The service, Valkey, Prometheus and Grafana on one machine. docs/deployment.md starts it.
name: upgrade-service

services:
  service:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      UPGRADE_REDIS_URL: redis://valkey:6379
      UPGRADE_API_KEYS: >-
        admin:admin:${ADMIN_KEY:?set ADMIN_KEY},prometheus:ops:${METRICS_KEY:?set METRICS_KEY}
    ports: ["127.0.0.1:8000:8000"]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on:
      valkey:
        condition: service_healthy

  valkey:
    image: valkey/valkey:9.1
    command: >-
      valkey-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    volumes: ["valkey:/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "valkey-cli ping | grep -q PONG"]
      interval: 2s
      retries: 30

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [metrics_key]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/upgrades.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/upgrades.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/upgrades.json:ro
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

secrets:
  metrics_key:
    environment: METRICS_KEY

volumes:
  valkey:
  prometheus:
