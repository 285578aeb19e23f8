"""Who lives where, who meets whom, and who travels."""
