"""`/healthz` and `/metrics`."""

from collections import Counter
from collections.abc import Callable, Iterator

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.exc import SQLAlchemyError

from central.drivers.ocpp.central_system import CentralSystem
from central.model.status import COUNTERS, BoardHealth, SiteStatus
from central.service.service import Service
from central.web.guard.gate import Reader, TheGate
from shared.slots import SLOT_SECONDS

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


# In Prometheus's base units. A site that lacks a value has no sample.
SITE_GAUGES: dict[str, tuple[str, Callable[[SiteStatus], float | None]]] = {
    "site_driven": ("1 while this process drives the site", lambda s: s.state == "driving"),
    "site_paused": ("1 while an operator has paused the whole site", lambda s: s.paused),
    "rating_watts": ("The transformer's rating", lambda s: _times(s.rating_kw, 1e3)),
    "load_watts": ("The latest transformer reading", lambda s: _times(s.load_kw, 1e3)),
    "load_timestamp_seconds": ("The start of that reading", lambda s: _times(s.load_slot, SLOT_SECONDS)),
    "plan_timestamp_seconds": ("When the latest plan was made", lambda s: s.plan.made_at if s.plan else None),
    "plan_fallback": ("1 if it is not the scheme's own", lambda s: bool(s.plan.fallback) if s.plan else None),
    "plan_peak_watts": ("Its largest load", lambda s: _times(s.plan.peak_kw, 1e3) if s.plan else None),
    "plan_gap_watts": ("Its solver's gap", lambda s: _times(s.plan.gap_kw, 1e3) if s.plan else None),
    "plan_solve_seconds": ("How long it took to solve", lambda s: s.plan.solve_seconds if s.plan else None),
    "boards": ("The site's boards", lambda s: s.boards),
    "boards_online": ("Boards that are online", lambda s: s.boards_online),
    "boards_in_fallback": ("Boards that follow no schedule", lambda s: s.boards_in_fallback),
    "boards_in_safe_mode": (
        "Boards in safe mode",
        lambda s: sum(each.in_safe_mode for each in s.board_health),
    ),
    "boards_weakest_signal_dbm": (
        "The weakest Wi-Fi signal at a board",
        lambda s: min((each.signal_dbm for each in s.board_health if each.signal_dbm), default=None),
    ),
    "boards_least_free_heap_bytes": (
        "The least free heap on a board",
        lambda s: min((each.free_heap_bytes for each in s.board_health), default=None),
    ),
}
# Counts, since a series for each board would swamp Prometheus in a large fleet.
BOARD_LABELS: dict[str, Callable[[BoardHealth], str]] = {
    "firmware": lambda health: health.firmware_id,
    "reset_cause": lambda health: health.reset_cause,
    "link_down": lambda health: health.link_down.partition(":")[0] or "never",
}

router = APIRouter(include_in_schema=False)


class _ServiceCollector(Collector):
    def __init__(self, service: Service, chargers: CentralSystem) -> None:
        self._service, self._chargers = service, chargers

    def collect(self) -> Iterator[Metric]:
        checks = GaugeMetricFamily("unripple_check_ok", "1 while that part works", labels=["check"])
        for check, trouble in self._service.health().checks.items():
            checks.add_metric([check], not trouble)
        yield checks
        yield GaugeMetricFamily(
            "unripple_chargers_connected", "Connected chargers", len(self._chargers.connected)
        )

        statuses = self._service.statuses()
        labels = ["site", "code", "severity"]
        attention = GaugeMetricFamily("unripple_attention", "1 while a site needs it for that", labels=labels)
        for status in statuses:
            for code, severity in sorted({(item.code, item.severity) for item in status.attention}):
                attention.add_metric([status.name, code, severity.name.lower()], 1)
        yield attention
        for name, (meaning, read) in SITE_GAUGES.items():
            gauge = GaugeMetricFamily(f"unripple_{name}", meaning, labels=["site"])
            for status in statuses:
                if (value := read(status)) is not None:
                    gauge.add_metric([status.name], value)
            yield gauge
        for label, value_of in BOARD_LABELS.items():
            boards = GaugeMetricFamily(f"unripple_boards_by_{label}", "Boards online", labels=["site", label])
            for status in statuses:
                for text, count in Counter(map(value_of, status.board_health)).items():
                    boards.add_metric([status.name, text], count)
            yield boards
        for name, meaning in COUNTERS.items():
            counter = CounterMetricFamily(f"unripple_{name}", meaning, labels=["site"])
            for status in statuses:
                counter.add_metric([status.name], status.counters.get(name, 0))
            yield counter


def metrics_registry(service: Service, chargers: CentralSystem) -> CollectorRegistry:
    registry = CollectorRegistry(auto_describe=False)
    ProcessCollector(registry=registry)
    registry.register(_ServiceCollector(service, chargers))
    return registry


@router.get("/metrics")
def metrics(request: Request, _: Reader) -> Response:
    return Response(generate_latest(request.app.state.metrics), media_type=_TEXT_FORMAT)


@router.api_route("/healthz", methods=["GET", "HEAD"])
def health(request: Request, gate: TheGate) -> Response:
    """Says whether the service is well. Only a reader learns why not."""
    found = gate.service.health()
    answer: dict[str, object] = {"status": "ok" if found.ok else "failing"}
    try:
        gate.reader(request)
        answer["checks"] = {name: trouble or "ok" for name, trouble in found.checks.items()}
    except (HTTPException, SQLAlchemyError):
        pass
    return JSONResponse(answer, 200 if found.ok else 503)
