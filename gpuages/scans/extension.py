"""Which scan a stored one and new limits call for. No choice loses a finished result."""

from typing import TYPE_CHECKING, Any, NamedTuple

from gpuages.core.execution import Execution
from gpuages.files.output import OutputFile
from gpuages.files.results import Snapshot, write_snapshot
from gpuages.scans.job import Scan
from gpuages.scans.scan import checked_limits

if TYPE_CHECKING:
    import xarray


class ScanLimits(NamedTuple):
    """What `resume` was asked for. A new precision with no new time limit lifts the old limit."""

    precision: float | None = None
    time_limit: float | None = None

    def changes_to(self, snapshot: Snapshot) -> dict[str, Any]:
        if self == (None, None):
            return {}
        settings = snapshot.notes["settings"]
        precision = settings["precision"] if self.precision is None else self.precision
        limits = checked_limits(precision, self.time_limit)
        return {key: value for key, value in limits.items() if value != settings[key]}

    def ask_for_earlier(self, stored: Snapshot) -> bool:
        """Whether these are the limits of the scan that the stored one extends."""
        earlier = stored.earlier
        return bool(earlier and self.changes_to(stored) and not self.changes_to(earlier))


def changes_scan_file(stored: Snapshot, asked: ScanLimits) -> bool:
    if not stored.is_finished:
        return True
    return bool(asked.changes_to(stored)) and not asked.ask_for_earlier(stored)


def resume_scan(
    stored: Snapshot, asked: ScanLimits, output: OutputFile | None, execution: Execution
) -> "xarray.Dataset":
    if stored.earlier is not None and asked.ask_for_earlier(stored):
        stored = stored.earlier
    changes = asked.changes_to(stored)
    if stored.is_finished and not changes:
        if output is not None:
            write_snapshot(output, stored)
        return stored.result
    stored.require_same_streams()
    scan = Scan.from_snapshot(stored, changes)
    scan.check()
    scan.earlier = stored._replace(earlier=None) if stored.is_finished else stored.earlier
    return scan.carry_out(output, execution)
