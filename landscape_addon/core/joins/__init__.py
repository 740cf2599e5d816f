"""What steps need of two features at once. The feature folders themselves never import each other."""
