"""Many samples of one case, computed in worker processes and stored so that a batch can resume.

- `driver` has `batch`, and `result` has `read_batch` and the `Batch` that it returns.
- `request` checks the arguments, and `samples` makes the table of samples.
- `job` says what the workers do with each sample.
- `store` keeps the results on disk, and `identity` decides whether a store may be resumed.
- `table` joins samples and results into a DataFrame.
"""
