"""The study file's text and keys, before any name has a meaning."""
