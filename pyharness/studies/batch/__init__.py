"""Many samples of one case, in worker processes, into a store that loses nothing."""
