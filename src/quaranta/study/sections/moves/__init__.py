"""How people move: flows, supplies of doses, transfers, ageing and staying at home."""
