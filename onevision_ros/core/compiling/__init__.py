"""From plain Python to machine code, by way of CasADi."""
