"""What build.py runs. Not part of the add-on."""
