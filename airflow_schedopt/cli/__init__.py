"""The `schedopt` command."""
