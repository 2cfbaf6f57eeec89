"""Long jobs: trees streamed in batches and slices, over any workers, with checkpoints."""
