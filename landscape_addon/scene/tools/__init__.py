"""What the modal tools and hand work do to a landscape."""
