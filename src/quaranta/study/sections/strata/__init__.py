"""The expansion pass: stages and strata written out as plain compartments, flows and parameters."""
