"""The `plsp` command. Nothing in this package is public: use the command, or the packages below it."""
