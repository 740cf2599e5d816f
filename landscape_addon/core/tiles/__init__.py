"""Worlds larger than memory, built block by block on processes or a cluster, and batches that run the same way."""
