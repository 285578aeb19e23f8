"""`quaranta.delays`: how far each region runs behind another."""
