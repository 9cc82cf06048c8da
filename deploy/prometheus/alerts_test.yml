# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="upgrade-service", instance="a"}', values: 0x20}
      - {series: 'up{job="upgrade-service", instance="b"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: UpgradeServiceDown, eval_time: 9m, exp_alerts: []}
      - alertname: UpgradeServiceDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: No process of the service answers.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_store_up{instance="a"}', values: 1x20}
      - {series: 'upgrade_store_up{instance="b"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: UpgradeStoreDown, eval_time: 9m, exp_alerts: []}
      - alertname: UpgradeStoreDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: A process cannot reach Redis or its required replicas.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_intake_lag_seconds', values: 9x9 30x10}
    alert_rule_test:
      - {alertname: UpgradeIntakeBehind, eval_time: 11m, exp_alerts: []}
      - alertname: UpgradeIntakeBehind
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: Gate clears are going ahead without recent events.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_webhook_lag_seconds', values: 100x9 160+60x10}
    alert_rule_test:
      - {alertname: UpgradeWebhookBehind, eval_time: 11m, exp_alerts: []}
      - alertname: UpgradeWebhookBehind
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: The webhook's receiver is not taking the award feed.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_oldest_unconfirmed_award_seconds', values: 0+60x20}
    alert_rule_test:
      - {alertname: UpgradeAwardsUnconfirmed, eval_time: 10m, exp_alerts: []}
      - alertname: UpgradeAwardsUnconfirmed
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: An award has waited over ten minutes for the booking system.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_oldest_refund_due_seconds', values: 0+60x70}
    alert_rule_test:
      - {alertname: UpgradeRefundOverdue, eval_time: 60m, exp_alerts: []}
      - alertname: UpgradeRefundOverdue
        eval_time: 64m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: A passenger has waited over an hour for a refund.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_unsettled_flights', values: 500x20}
    alert_rule_test:
      - {alertname: UpgradeSettlingBehind, eval_time: 9m, exp_alerts: []}
      - alertname: UpgradeSettlingBehind
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: Flights are queueing for a check of their awards.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_clear_duration_seconds_bucket{phase="gate", le="1.0"}', values: 0+10x10 100x20}
      - {series: 'upgrade_clear_duration_seconds_bucket{phase="gate", le="2.5"}', values: 0+10x31}
      - {series: 'upgrade_clear_duration_seconds_bucket{phase="gate", le="+Inf"}', values: 0+10x31}
    alert_rule_test:
      - {alertname: UpgradeClearsSlow, eval_time: 10m, exp_alerts: []}
      - alertname: UpgradeClearsSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: More than one gate clear in twenty takes over a second.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_events_total{outcome="applied"}', values: 0+50x20}
      - {series: 'upgrade_events_total{outcome="rejected"}', values: 0x9 1x10}
    alert_rule_test:
      - {alertname: UpgradeEventsRejected, eval_time: 9m, exp_alerts: []}
      - alertname: UpgradeEventsRejected
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: A producer is sending invalid events.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_revocations_total{reason="payment_failed", instance="a"}', values: 0+1x40}
      - {series: 'upgrade_revocations_total{reason="payment_failed", instance="b"}', values: 0+1x40}
    alert_rule_test:
      - {alertname: UpgradePaymentsFailing, eval_time: 15m, exp_alerts: []}
      - alertname: UpgradePaymentsFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: Over twenty payments have failed in half an hour.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_store_writable', values: 1x4 0x10}
    alert_rule_test:
      - {alertname: UpgradeStoreNotWritable, eval_time: 4m, exp_alerts: []}
      - alertname: UpgradeStoreNotWritable
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: Redis answers but refuses writes.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_unavailable_total', values: 0x4 0+30x10}
    alert_rule_test:
      - {alertname: UpgradeRequestsFailing, eval_time: 4m, exp_alerts: []}
      - alertname: UpgradeRequestsFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: Requests are being answered with 503.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_store_hazards{kind="eviction"}', values: 0x4 1x10}
      - {series: 'upgrade_store_hazards{kind="replication"}', values: 0x4 1x10}
      - {series: 'upgrade_store_hazards{kind="no_spare"}', values: 1x20}
      - {series: 'upgrade_store_hazards{kind="unchecked"}', values: 1x9 0x5}
    alert_rule_test:
      - {alertname: UpgradeStoreAtRisk, eval_time: 4m, exp_alerts: []}
      - alertname: UpgradeStoreAtRisk
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: ticket, kind: eviction}
            exp_annotations: {summary: Redis is set up in a way that can lose awards.}
          - exp_labels: {severity: ticket, kind: replication}
            exp_annotations: {summary: Redis is set up in a way that can lose awards.}
      - alertname: UpgradeStoreUnchecked
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: Redis does not tell whether it is set up safely.}
      - {alertname: UpgradeStoreUnchecked, eval_time: 12m, exp_alerts: []}
      - {alertname: UpgradeNoSpareReplica, eval_time: 14m, exp_alerts: []}
      - alertname: UpgradeNoSpareReplica
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: Work stops if one more Redis server goes away.}

  # Redis is down for over an hour, and comes back empty.
  - interval: 1m
    input_series:
      - {series: 'upgrade_store_went_back_total', values: 2x2 stale _x66 3x70}
    alert_rule_test:
      - {alertname: UpgradeStoreWentBack, eval_time: 2m, exp_alerts: []}
      - alertname: UpgradeStoreWentBack
        eval_time: 71m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: Redis has gone back in time or turned up empty.}
      - {alertname: UpgradeStoreWentBack, eval_time: 131m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'upgrade_damaged_flights', values: 0x4 1x10}
    alert_rule_test:
      - {alertname: UpgradeFlightDamaged, eval_time: 4m, exp_alerts: []}
      - alertname: UpgradeFlightDamaged
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: A flight has lost a key or holds junk.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_flights_without_policy', values: 0x4 3x10}
    alert_rule_test:
      - {alertname: UpgradePolicyMissing, eval_time: 4m, exp_alerts: []}
      - alertname: UpgradePolicyMissing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: Flights name a policy that does not exist.}

  - interval: 1m
    input_series:
      - {series: 'upgrade_clock_skew_seconds', values: 0x4 -60x10}
    alert_rule_test:
      - {alertname: UpgradeClockSkewed, eval_time: 4m, exp_alerts: []}
      - alertname: UpgradeClockSkewed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: A machine's clock differs from that of Redis.}

  # A restore steps the totals back.
  - interval: 1m
    input_series:
      - {series: 'upgrade_revocations_total{reason="payment_failed"}', values: 500x10 480x30}
      - {series: 'upgrade_events_total{outcome="rejected"}', values: 500x10 480x30}
      - {series: 'upgrade_unavailable_total', values: 500x10 480x30}
      - {series: 'upgrade_clear_duration_seconds_bucket{phase="gate", le="1.0"}', values: 400x10 390x30}
      - {series: 'upgrade_clear_duration_seconds_bucket{phase="gate", le="2.5"}', values: 500x10 480x30}
      - {series: 'upgrade_clear_duration_seconds_bucket{phase="gate", le="+Inf"}', values: 500x10 480x30}
    alert_rule_test:
      - {alertname: UpgradeClearsSlow, eval_time: 17m, exp_alerts: []}
      - {alertname: UpgradePaymentsFailing, eval_time: 15m, exp_alerts: []}
      - {alertname: UpgradeEventsRejected, eval_time: 15m, exp_alerts: []}
      - {alertname: UpgradeRequestsFailing, eval_time: 14m, exp_alerts: []}

  # An event is rejected between one pod's last scrape and the next pod's first. The alert ends by itself.
  - interval: 1m
    input_series:
      - {series: 'upgrade_events_total{outcome="rejected", instance="a"}', values: 7x5 stale}
      - {series: 'upgrade_events_total{outcome="rejected", instance="b"}', values: _x8 8x20}
    alert_rule_test:
      - alertname: UpgradeEventsRejected
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: A producer is sending invalid events.}
      - {alertname: UpgradeEventsRejected, eval_time: 25m, exp_alerts: []}

  # Some tokens are refused all along. From the 20th minute, none is accepted.
  - interval: 1m
    input_series:
      - {series: upgrade_sign_on_failing, values: 0x20 1x20}
      - {series: 'upgrade_tokens_total{outcome="refused"}', values: 0+1x40}
      - {series: 'upgrade_tokens_total{outcome="accepted"}', values: 0+1x20 20x20}
    alert_rule_test:
      - {alertname: UpgradeSignOnFailing, eval_time: 23m, exp_alerts: []}
      - {alertname: UpgradeTokensRefused, eval_time: 23m, exp_alerts: []}
      - alertname: UpgradeSignOnFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: A process cannot use the sign-on provider.}
      - alertname: UpgradeTokensRefused
        eval_time: 38m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: Every sign-on token is being refused.}
