"""Where the samples of a null model are written."""

from collections.abc import Iterable
from pathlib import Path

from gpuages.batches.conversions import Convertible
from gpuages.core.checks import one_of, whole_number
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_TREES
from gpuages.files.output import claiming, real_path
from gpuages.files.write_trees import write_members

NUMBER = "{}"
SUFFIXES = ".csv", ".tsv", ".txt", ".graphml", ".xml"


class SampleFiles:
    """A folder, a name with {} for each sample's number, or one file. It is checked at once."""

    def __init__(self, out: Path, count: int, overwrite: bool, source: Path) -> None:
        is_folder = NUMBER not in out.name and (out.is_dir() or not out.suffix)
        self.pattern = out / f"sample-{NUMBER}.graphml" if is_folder else out
        self.count, self.overwrite = whole_number("graphs", count, 1, MAX_TREES), overwrite
        one_of("suffix", self.pattern.suffix.lower(), SUFFIXES)
        self.is_one_file = NUMBER not in self.pattern.name
        if not self.is_one_file:
            try:
                self.pattern.parent.mkdir(exist_ok=True)
            except OSError as failure:
                raise InputError(
                    f"The folder {self.pattern.parent} cannot be made: {failure.strerror}."
                ) from None
        for number in range(1 if self.is_one_file else count):
            if (path := self._path(number)).exists() or not number:
                if real_path(path) == real_path(source):
                    raise InputError(f"{path} is the file being read. Choose another with --out.")
                with claiming(path, overwrite):
                    pass

    def _path(self, number: int) -> Path:
        digits = str(number).zfill(len(str(self.count - 1)))
        return self.pattern.with_name(self.pattern.name.replace(NUMBER, digits))

    def write(self, samples: Iterable[Convertible]) -> None:
        if self.is_one_file:
            write_members(samples, self.count, self.pattern, None, self.overwrite)
            return
        for number, sample in enumerate(samples):
            write_members([sample], 1, self._path(number), None, self.overwrite)
