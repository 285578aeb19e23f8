"""Sharing work among threads or a cluster, and resuming it."""
