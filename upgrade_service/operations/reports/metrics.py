"""Prometheus metrics. Most describe the whole store, so every process reports the same totals."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from upgrade_service.clearing import Clear
from upgrade_service.clearing.flight.awards import RevocationReason
from upgrade_service.clearing.policy.model import OPERATIONAL, Phase
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.core.hazards import HazardKind, find_hazards
from upgrade_service.store.core.progress import WENT_BACK
from upgrade_service.store.errors import StoreUnavailableError
from upgrade_service.store.streams.intake import read_backlog
from upgrade_service.store.totals.counters import (
    CounterName,
    count_failures,
    count_later,
    read_totals,
)

_BUCKETS = ("0.01", "0.025", "0.05", "0.1", "0.25", "0.5", "1.0", "2.5", "5.0", "10.0", "+Inf")


class _Collected(Collector):
    def __init__(self, metrics: list[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def time_clear(service: Service, clear: Clear, seconds: float) -> None:
    """Add a clear's duration to the Prometheus histogram whose counts are kept in Redis."""
    bucket = _BUCKETS[bisect_left(_BUCKETS, seconds, key=float)]
    count_later(service.store, clear.flight, ("clears", clear.phase, bucket), 1)
    count_later(service.store, clear.flight, ("clear_us", clear.phase), int(seconds * 1e6))


async def report_unavailable(service: Service) -> None:
    """Add the 503 replies that this process has not yet reported to the failure count in Redis.

    They cannot be counted there during an outage, so each process keeps its own tally until then.
    """
    if count := service.unavailable:
        service.unavailable = 0
        try:
            await count_failures(service.store, ("unavailable",), count)
        except StoreUnavailableError:
            service.unavailable += count
            raise


async def exposition(service: Service) -> bytes:
    """Return the metrics in Prometheus's text format.

    With Redis down, there is only `upgrade_store_up`.
    """
    try:
        metrics = await _measure(service)
    except StoreUnavailableError:
        metrics = []
    up = GaugeMetricFamily(
        "upgrade_store_up", "Whether Redis and its required replicas answer.", int(bool(metrics))
    )
    return generate_latest(_Collected([up, *metrics]))


async def _measure(service: Service) -> list[Metric]:
    await service.store.ping()
    await report_unavailable(service)
    totals, backlog = await read_totals(service.store), await read_backlog(service.store)
    oldest, refund = totals.oldest_unconfirmed, totals.oldest_refund_due
    totals.counters[WENT_BACK,] = max(totals.counters[WENT_BACK,], service.store.progress.setbacks)
    gauges = {
        "store_writable": ("Whether every master takes writes.", await service.store.is_writable()),
        "clock_skew_seconds": (
            "How far this machine's clock is ahead of the store's.",
            service.store.clock.skew,
        ),
        "sign_on_failing": (
            "Whether this process's last request to the sign-on provider failed.",
            bool(service.provider and service.provider.fault),
        ),
        "damaged_flights": (
            "Flights that have lost a key or hold junk.",
            totals.troubles["damaged"],
        ),
        "flights_without_policy": (
            "Flights that name a policy that does not exist.",
            totals.troubles["unknown_policy"],
        ),
        "intake_backlog": (
            "Entries of the intake stream not yet done.",
            backlog.count if backlog else 0,
        ),
        "intake_lag_seconds": (
            "Age of the oldest entry of the intake stream that is not yet done.",
            max(0, service.now().timestamp() - backlog.first[0] / 1000) if backlog else 0,
        ),
        "unconfirmed_awards": ("Live awards that are not confirmed.", totals.unconfirmed),
        "oldest_unconfirmed_award_seconds": (
            "Age of the oldest live award that is not confirmed.",
            (service.now() - oldest).total_seconds() if oldest else 0,
        ),
        "oldest_refund_due_seconds": (
            "Age of the oldest refund that is not confirmed, under `confirm_refunds`.",
            (service.now() - refund).total_seconds() if refund else 0,
        ),
        "webhook_lag_seconds": (
            "Age of the oldest message that the webhook has not delivered.",
            await service.webhook.lag() if service.webhook else 0,
        ),
        "unsettled_flights": ("Flights waiting for a check of their awards.", totals.unsettled),
        "seats_left_empty": (
            "Seats left empty at each flight's closing or latest gate clear, ever. It can fall.",
            totals.counters["empty_seats",],
        ),
    }
    return [
        *_counters(service, totals.counters),
        _clear_durations(totals.counters),
        await _hazards(service),
        _tokens(service),
        *(GaugeMetricFamily(f"upgrade_{name}", *gauge) for name, gauge in gauges.items()),
    ]


def _counters(service: Service, counts: Counter[CounterName]) -> Iterator[Metric]:
    def family(name: str, about: str, labels: list[str], expected: Iterable[CounterName]) -> Metric:
        # A series that first appears at 1 shows no increase, so the expected ones start at 0.
        metric = CounterMetricFamily(f"upgrade_{name}", about, labels=labels)
        for values in sorted({*expected, *(key[1:] for key in counts if key[0] == name)}):
            metric.add_metric(values, counts[(name, *values)])
        return metric

    cabin_channels = [
        (cabin.name, channel)
        for policy in service.policies.by_name.values()
        for cabin in policy.cabins
        if cabin.channels
        for channel in (OPERATIONAL, *(channel.name for channel in cabin.channels.values()))
    ]
    outcomes = ("applied", "duplicate", "stale", "rejected")
    yield family("events", "Events received.", ["outcome"], zip(outcomes))
    yield family("awards", "Awards made.", ["cabin", "channel"], cabin_channels)
    yield family("unavailable", "503s sent. Those of an outage are added after it.", [], [()])
    yield family(WENT_BACK, "Times that the store was seen to have lost work.", [], [()])
    yield family("confirmations", "Awards confirmed.", [], [()])
    yield family("revocations", "Awards revoked.", ["reason"], zip(get_args(RevocationReason)))


async def _hazards(service: Service) -> Metric:
    metric = GaugeMetricFamily(
        "upgrade_store_hazards", "Ways in which the servers' set-up can lose data.", labels=["kind"]
    )
    found = Counter(
        hazard.kind for hazard in await find_hazards(service.store.client, service.store.partitions)
    )
    for kind in get_args(HazardKind):
        metric.add_metric([kind], found[kind])
    return metric


def _tokens(service: Service) -> Metric:
    metric = CounterMetricFamily(
        "upgrade_tokens", "Sign-on tokens that this process has checked.", labels=["outcome"]
    )
    for outcome in ("accepted", "refused"):
        metric.add_metric([outcome], service.provider.tokens[outcome] if service.provider else 0)
    return metric


def _clear_durations(counts: Counter[CounterName]) -> Metric:
    metric = HistogramMetricFamily(
        "upgrade_clear_duration_seconds", "From asking for a clear to its commit.", labels=["phase"]
    )
    for phase in get_args(Phase):
        totals = accumulate(counts["clears", phase, bucket] for bucket in _BUCKETS)
        buckets = list(zip(_BUCKETS, totals, strict=True))
        metric.add_metric([phase], buckets, counts["clear_us", phase] / 1e6)
    return metric
