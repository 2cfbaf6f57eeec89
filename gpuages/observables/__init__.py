"""What can be measured, and how. Importing the entries puts them in the table."""

from gpuages.observables import graphs, trees

__all__ = ["graphs", "trees"]
