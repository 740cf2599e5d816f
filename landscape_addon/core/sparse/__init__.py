"""Terrain as sparse sums of patches from a dictionary (Guérin et al. 2016; Argudo 2018, section 5.1)."""
