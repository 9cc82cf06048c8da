# Every process reports the whole store, so these take the maximum over instances, never the sum.
# A total's growth is its value less its lowest in the window. Taking the maximum first carries it across a change of
# pods, and a restore, which steps it back, is not read as a burst, as it would be by increase() or rate().
# docs/operations.md says what to do about each.
groups:
  - name: upgrade-service
    rules:
      - alert: UpgradeServiceDown
        expr: absent(up{job="upgrade-service"} == 1)
        for: 1m
        labels: {severity: page}
        annotations: {summary: No process of the service answers.}

      - alert: UpgradeStoreDown
        expr: min(upgrade_store_up) == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: A process cannot reach Redis or its required replicas.}

      - alert: UpgradeIntakeBehind
        expr: max(upgrade_intake_lag_seconds) > 10
        for: 2m
        labels: {severity: page}
        annotations: {summary: Gate clears are going ahead without recent events.}

      - alert: UpgradeAwardsUnconfirmed
        expr: max(upgrade_oldest_unconfirmed_award_seconds) > 600
        for: 2m
        labels: {severity: page}
        annotations: {summary: An award has waited over ten minutes for the booking system.}

      - alert: UpgradeRefundOverdue
        expr: max(upgrade_oldest_refund_due_seconds) > 3600
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: A passenger has waited over an hour for a refund.}

      - alert: UpgradeWebhookBehind
        expr: max(upgrade_webhook_lag_seconds) > 120
        for: 2m
        labels: {severity: page}
        annotations: {summary: The webhook's receiver is not taking the award feed.}

      - alert: UpgradeSettlingBehind
        expr: max(upgrade_unsettled_flights) > 100
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: Flights are queueing for a check of their awards.}

      - alert: UpgradeClearsSlow
        expr: >-
          histogram_quantile(0.95,
            max by (le) (upgrade_clear_duration_seconds_bucket{phase="gate"})
            - min_over_time(max by (le) (upgrade_clear_duration_seconds_bucket{phase="gate"})[10m:])) > 1
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: More than one gate clear in twenty takes over a second.}

      - alert: UpgradeEventsRejected
        expr: >-
          max(upgrade_events_total{outcome="rejected"})
          - min_over_time(max(upgrade_events_total{outcome="rejected"})[15m:]) > 0
        labels: {severity: ticket}
        annotations: {summary: A producer is sending invalid events.}

      - alert: UpgradePaymentsFailing
        expr: >-
          max(upgrade_revocations_total{reason="payment_failed"})
          - min_over_time(max(upgrade_revocations_total{reason="payment_failed"})[30m:]) > 20
        labels: {severity: ticket}
        annotations: {summary: Over twenty payments have failed in half an hour.}

      - alert: UpgradeStoreNotWritable
        expr: min(upgrade_store_writable) == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: Redis answers but refuses writes.}

      - alert: UpgradeRequestsFailing
        expr: max(upgrade_unavailable_total) - min_over_time(max(upgrade_unavailable_total)[5m:]) > 20
        for: 2m
        labels: {severity: page}
        annotations: {summary: Requests are being answered with 503.}

      - alert: UpgradeStoreAtRisk
        expr: max by (kind) (upgrade_store_hazards{kind!~"unchecked|no_spare"}) > 0
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: Redis is set up in a way that can lose awards.}

      - alert: UpgradeStoreUnchecked
        expr: max(upgrade_store_hazards{kind="unchecked"}) > 0
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: Redis does not tell whether it is set up safely.}

      - alert: UpgradeNoSpareReplica
        expr: max(upgrade_store_hazards{kind="no_spare"}) > 0
        for: 15m # a replica may be restarting
        labels: {severity: ticket}
        annotations: {summary: Work stops if one more Redis server goes away.}

      # Nothing is reported while Redis is down, so the second line looks back past an outage of up to a week.
      - alert: UpgradeStoreWentBack
        expr: >-
          max(upgrade_store_went_back_total) > min_over_time(max(upgrade_store_went_back_total)[1h:])
          or max(upgrade_store_went_back_total) > max(last_over_time(upgrade_store_went_back_total[1w] offset 1h))
        labels: {severity: page}
        annotations: {summary: Redis has gone back in time or turned up empty.}

      - alert: UpgradeFlightDamaged
        expr: max(upgrade_damaged_flights) > 0
        labels: {severity: page}
        annotations: {summary: A flight has lost a key or holds junk.}

      - alert: UpgradePolicyMissing
        expr: max(upgrade_flights_without_policy) > 0
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: Flights name a policy that does not exist.}

      - alert: UpgradeClockSkewed
        expr: max(abs(upgrade_clock_skew_seconds)) > 5
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: A machine's clock differs from that of Redis.}

      - alert: UpgradeSignOnFailing
        expr: max(upgrade_sign_on_failing) > 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: A process cannot use the sign-on provider.}

      # Each process counts its own tokens, so these are summed.
      - alert: UpgradeTokensRefused
        expr: >-
          sum(increase(upgrade_tokens_total{outcome="refused"}[15m])) > 5
          and sum(increase(upgrade_tokens_total{outcome="accepted"}[15m])) == 0
        labels: {severity: ticket}
        annotations: {summary: Every sign-on token is being refused.}
