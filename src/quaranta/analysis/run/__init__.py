"""`quaranta.run`: a study's scenarios."""
