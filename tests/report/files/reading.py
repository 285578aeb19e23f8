import pandas as pd


def read(path):
    """A CSV file to the last digit, which pandas reads unasked only from 3.1."""
    exactly = {"float_precision": "round_trip"} if pd.__version__.startswith("3.0.") else {}
    return pd.read_csv(path, **exactly)
