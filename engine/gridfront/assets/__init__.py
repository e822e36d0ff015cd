"""The kinds of asset, one folder each. docs/architecture.md says what a folder holds."""
