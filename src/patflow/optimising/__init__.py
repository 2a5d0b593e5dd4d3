"""Design a better turbine for a duty. `search/optimisation.py` runs its trials."""
