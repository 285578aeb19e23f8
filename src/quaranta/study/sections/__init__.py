"""Each section of the study file, resolved into its explicit form."""
