"""The command line on simulated GPUs, through real CuPy: `python -m tests.gpu doctor`.

SIMULATED_GPU may hold fields of `Hardware` as JSON.
"""

import json
import os

from gpuages.cli.main import main
from tests.gpu.installation import simulated_gpu

with simulated_gpu(pooled=True, **json.loads(os.environ.get("SIMULATED_GPU", "{}"))):
    main()
