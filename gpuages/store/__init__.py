"""Results files: their format and its migrations, locks, checkpoints, and going on with a job."""
