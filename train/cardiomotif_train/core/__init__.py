"""What every subject stands on: the contract of a block, metrics, progress and TOML files."""
