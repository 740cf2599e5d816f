"""Loading what steps work with, and keeping it between builds: plant models, exemplars and aerial photos."""
