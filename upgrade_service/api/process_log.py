"""The process's log, on standard error: for people on a terminal, and JSON lines anywhere else."""

import logging
import sys

import msgspec
import structlog
from structlog.typing import EventDict, Processor


def configure_logging() -> None:
    processors: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        _drop_if_quiet,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        # Plain tracebacks: the rich ones show local variables, which hold keys and names.
        structlog.processors.format_exc_info,
    ]
    for_people = sys.stderr.isatty()
    structlog.configure(
        processors=[
            *processors,
            structlog.dev.ConsoleRenderer(
                exception_formatter=structlog.dev.plain_traceback, repr_native_str=True
            )
            if for_people
            else structlog.processors.JSONRenderer(serializer=_to_json),
        ],
        logger_factory=structlog.WriteLoggerFactory(sys.stderr)
        if for_people
        else structlog.BytesLoggerFactory(sys.stderr.buffer),
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_Forwarder()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def keep_quiet() -> None:
    """Log only warnings and errors from the present task."""
    structlog.contextvars.bind_contextvars(quiet=True)


def _drop_if_quiet(_: object, level: str, event: EventDict) -> EventDict:
    if event.pop("quiet", False) and level == "info":
        raise structlog.DropEvent
    return event


def _to_json(event: object, **_: object) -> bytes:
    return msgspec.json.encode(event, enc_hook=repr)


class _Forwarder(logging.Handler):
    """A handler that passes libraries' standard log records on to structlog."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().log(
            record.levelno, record.getMessage(), logger=record.name, exc_info=record.exc_info
        )
