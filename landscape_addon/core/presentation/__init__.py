"""How a built world is shown. Nothing here changes its layout."""
