"""The one reader of fleet sheets and inspection logs, for batches and studies."""
