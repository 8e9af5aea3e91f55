"""The commands, a file for each family. Each imports what it needs when it runs, so that `--help` does not wait."""
