"""Where the trainer's work is done and kept: a cache on disk, processes, or a cluster."""
