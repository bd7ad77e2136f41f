"""Prometheus metrics. No label holds anything that a client chose."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        self.requests = Counter("ponos_requests", "Answers.", ["route", "status"], registry=own)
        self.seconds = Histogram(
            "ponos_request_seconds", "Time to answer.", ["route"], buckets=_SECONDS, registry=own
        )
        self.fallbacks = Counter(
            "ponos_fallbacks", "Times that auto took the CPU model.", ["model"], registry=own
        )
        self.queued = Gauge("ponos_queued_texts", "Texts waiting.", ["lane"], registry=own)
        self.queued_seconds = Gauge(
            "ponos_queued_seconds", "How long they will take.", ["lane"], registry=own
        )
        self.unexplained = Counter(
            "ponos_unexplained", "Scores that had no time for their words.", registry=own
        )
        self.backend_up = Gauge(
            "ponos_backend_up", "Whether the language model answers.", ["model"], registry=own
        )
