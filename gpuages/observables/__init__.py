"""What can be measured, and how. Importing the entries puts them in the table."""

from gpuages.observables import trees

__all__ = ["trees"]
