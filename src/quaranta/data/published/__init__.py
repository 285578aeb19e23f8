"""Published data that quaranta embeds, downloads or recognises."""
